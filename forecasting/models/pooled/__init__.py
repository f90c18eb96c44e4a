"""The pooled model: the data decides how much each series borrows from the panel, its cluster and its attributes.

Start at `model`, which holds the specification and the fit. `shared` is what the model learns from the whole panel,
starting from the first guesses in `priors`. `transform` puts sales on the model's scale. `terms`, `drivers`, `peaks`,
`declines` and `peers` make the columns of a `design`. `regression` estimates their coefficients, with the Kalman filter
in `dynamics` and the prior in `hierarchy`. `reversion` adjusts the forecast of the level.

In shapes, p is the number of columns, K the number of soft clusters, and G the number of candidate dynamics. V is the
covariance over time of a series' level, AR term and noise.
"""
