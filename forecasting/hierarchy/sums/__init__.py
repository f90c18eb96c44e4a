"""Sums of forecasts over any subset of series and any span of periods, and how uncertain they are.

- `subsets` and `spans`: what is summed, as matrices.
- `errors`: samples of each series' past errors over a horizon.
- `covariance`: the correlation learnt from those samples, and the variance of a sum under it.
- `coverage`: calibrates the prediction intervals of sums on the hold-outs.
- `rules`: simpler published rules for a sum's variance and limits.
"""
