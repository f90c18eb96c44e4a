"""The pooled model: the data decides how much each series borrows from the panel, its cluster and its attributes.

- `model` is the specification and the fit; `shared` is what it learns from the panel.
- `transform` is the scale. `terms`, `drivers`, `peaks` and `peers` make the columns of a `design`.
- `regression` estimates, from the Kalman filter in `dynamics` and the prior in `hierarchy`.
- `reversion` adjusts the forecast of the level.
- `priors` is the table of first guesses.
"""
