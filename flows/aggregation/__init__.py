"""The forecast of any subset of a release, with no refit of its items."""

from flows.aggregation.query import aggregate

__all__ = ["aggregate"]
