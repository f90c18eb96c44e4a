"""Demand forecasts that pool seasonality across items and add up for any subset.

The names in `__all__` are the whole public interface. `flows` and `forecasting` are how it is built, and may change.
"""

from flows.aggregation.api import aggregate
from flows.api import forecast, read, simulate
from flows.errors import InputError
from flows.operations.api import export, releases, rollback, run
from flows.operations.errors import HeldError
from flows.report.api import plot, report
from flows.report.figure import Figure

__all__ = [
    "Figure",
    "HeldError",
    "InputError",
    "aggregate",
    "export",
    "forecast",
    "plot",
    "read",
    "releases",
    "report",
    "rollback",
    "run",
    "simulate",
]
