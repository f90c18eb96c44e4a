"""Structural models: each series has its own trend, and a seasonal group shares one seasonal path.

    y_it = trend_it + x_t' beta_t + noise_it          beta_t = beta_t-1 + drift_t

The seasonal path is x_t' beta_t. Every variance is held as a ratio to the noise variance. `model` and `multiplicative`
hold the models that users name. `trend` filters one series given the path, `kalman` and `low_rank` filter the path, and
`system` joins the two filters. `members`, `harmonics` and `search` estimate the parameters, and `projection` forecasts.
Throughout this package, a group is a seasonal group.
"""
