"""The maths of seasonpool: arrays in, arrays out. Nothing here reads a file or knows an item's name.

In the order in which a run uses them:

- `core`: the panel, its calendar and the forecast distribution, which all other packages share.
- `cleaning`: finds the periods that do not show ordinary demand, and hides them from the models.
- `grouping`: finds the series that share a seasonal pattern.
- `models`: the forecasting models.
- `ensemble`: runs the models, blends them and calibrates their prediction intervals.
- `evaluation`: hold-outs and error measures.
- `lifecycle`: forecasts for launches, successors and items that end.
- `hierarchy`: sums of forecasts, and reconciliation.
- `inventory`: from a forecast to an order.
- `simulation`: simulated sales, for tests and trials.

Array shapes are written with n for the number of series, T for the periods of history and H for the horizon. Sales are
in the user's own units per period, and durations are in periods unless another unit is given. Periods are numbered from
0, and a `stop` is the period after the last. NaN is a missing value (a gap), which is not a zero.
"""
