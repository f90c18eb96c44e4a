"""The forecast of any subset of a release, with no refit of its items."""

from seasonpool.planning.aggregation.query import aggregate

__all__ = ["aggregate"]
