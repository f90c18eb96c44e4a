"""The pooled model: the data decides how much each series borrows from the panel, its cluster and its attributes.

`model` puts the parts together: `transform` (the scale), `design`, `drivers` and `peers` (the columns), `dynamics` (the
Kalman filter), `hierarchy` (the coefficients' prior) and `regression` (the estimation that joins those two).
"""
