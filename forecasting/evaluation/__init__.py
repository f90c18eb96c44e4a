"""Measuring forecasts against what happened.

- `backtest`: where to put the cut-offs, and what each hold-out keeps.
- `metrics`: error measures, such as MASE and the coverage of prediction intervals.
- `bootstrap`: one model's gain over another, with a confidence interval.
- `residuals`: tests for autocorrelation that a model has left.
"""
