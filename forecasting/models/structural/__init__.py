"""Structural models: each series has its own trend, and a group shares one seasonal path.

    y_it = trend_it + x_t' beta_t + noise_it          beta_t = beta_t-1 + drift_t

Every variance is a ratio to that of the noise. `trend` filters one series given the path, `kalman` and `low_rank`
filter the path, and `system` joins them. `members`, `harmonics` and `search` estimate, and `projection` forecasts;
`model` and `multiplicative` are the users' side.
"""
