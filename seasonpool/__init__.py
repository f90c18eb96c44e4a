"""Demand forecasts that pool seasonality across items and add up for any subset.

The names in `__all__` are the whole public interface. `flows` and `forecasting` are how it is built, and may change.
"""

from flows.api import forecast, read, simulate
from flows.errors import InputError

__all__ = [
    "InputError",
    "forecast",
    "read",
    "simulate",
]
