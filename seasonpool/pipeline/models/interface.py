"""The public interface for a model of one's own. It is promised to stay, so it shows nothing of the internals."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

import polars as pl


class Model(ABC):
    """The base class of a plug-in model. Name a subclass as `module:Name` wherever a model is asked for.

    The arguments of its constructor are its `model_options`. A new instance is made for each call, so nothing that it
    remembers can reach a hold-out. A large panel arrives in several calls, each with some of the series.

    Example:
        >>> class Last(Model):
        ...     def forecast(self, history, horizon, future):
        ...         return future.join(history.group_by("unique_id").agg(forecast=pl.col("y").last()), on="unique_id")
    """

    @abstractmethod
    def forecast(self, history: pl.DataFrame, horizon: int, future: pl.DataFrame) -> pl.DataFrame:
        """Forecast every row of `future`.

        Args:
            history: `unique_id, ds, y, y_filled`, then the attributes and the drivers, sorted by id and date. Each
                series has a row for every period from its first value to the cut-off. `y` is cleaned demand. Where it
                was missing or hidden, as in a stock-out, it is interpolated, and `y_filled` is true.
            horizon: The number of periods to forecast.
            future: `unique_id, ds`, the attributes and the planned drivers, for those periods. A driver is null where
                it is not known.

        Returns:
            `unique_id, ds, forecast` in any order of rows, where `forecast` is the expected demand. With a column
            `std`, the standard deviation, the prediction intervals follow from it. Without, they come from the
            model's errors on the hold-outs.
        """

    def refusals(self, history: pl.DataFrame) -> Mapping[str, Iterable[str]]:
        """Return the ids of the series that this model cannot forecast, under each cause in words for the user.

        Those series go to a fallback, and `forecast` does not see them. By default, none is refused.
        """
        return {}
