"""The interface that every model shares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from forecasting.core.arrays import Floats, Mask
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel


@dataclass(frozen=True)
class Model(ABC):
    """An immutable specification of a model. Its dataclass fields are the options that users can set.

    A large panel is fitted in chunks: `learn` sees a sample once, then `fit` sees each chunk. A series' result may
    depend on the rest of its chunk only through its seasonal group, and only if `pools_groups` is set.

    Attributes:
        name: The name by which users choose the model.
        pools_groups: Whether the series of a seasonal group are fitted together.
        learns_effects: Whether the model estimates the effects of both drivers and events.
        learns_events: Whether the model estimates the effects of events, though not of drivers.
        learns_from: The largest number of series that `learn` is shown.
        twin: The name of the unpooled model against which the benefit of pooling is measured.
        reads_names: Whether the model needs the panel's `names`.
        may_lack_std: Whether the model may give means alone, so that its prediction intervals need hold-outs.
    """

    name: ClassVar[str]
    pools_groups: ClassVar[bool] = False
    learns_effects: ClassVar[bool] = False
    learns_events: ClassVar[bool] = False
    learns_from: ClassVar[int] = 0
    twin: ClassVar[str | None] = None
    reads_names: ClassVar[bool] = False
    may_lack_std: ClassVar[bool] = False

    def suits(self, panel: Panel) -> bool:
        """Return whether the model is worth its cost in a blend for `panel`. A model that a user names always runs."""
        return True

    def refusals(self, panel: Panel) -> dict[str, Mask]:
        """Find the series that this model cannot fit. They go to a fallback.

        Args:
            panel: The series to be fitted.

        Returns:
            For each cause, in words for the user, the mask of the series that it applies to, (n,).
        """
        return {}

    def learn(self, panel: Panel) -> Self:
        """Estimate what the whole panel shares, such as a prior.

        Args:
            panel: A sample of at most `learns_from` series.

        Returns:
            A copy of the model that holds those estimates, or the model itself if it has nothing to learn.
        """
        return self

    @abstractmethod
    def fit(self, panel: Panel) -> "Fitted":
        """Estimate the model for each series.

        Args:
            panel: Series that have at least one observation, and that the model has not refused.

        Returns:
            The fitted model.
        """


@dataclass(frozen=True, eq=False)
class Fitted(ABC):
    """A model estimated on a panel. Every result is in the units of the sales, with one row for each series."""

    panel: Panel

    @abstractmethod
    def forecast(self, horizon: int) -> Forecast:
        """Forecast the periods that follow the history.

        Args:
            horizon: The number of periods to forecast.

        Returns:
            The distribution of sales, whose mean and standard deviation are (n, horizon).
        """

    @abstractmethod
    def one_step(self) -> Floats:
        """Return each past period's prediction from the periods before it, (n, T); NaN where there is none yet."""

    @abstractmethod
    def update(self, panel: Panel) -> "Fitted":
        """Take in new observations, without estimating the parameters again.

        Args:
            panel: The same series in the same order, with a longer history.

        Returns:
            A fitted model that forecasts from the end of `panel`.
        """

    def lacks_std(self) -> bool:
        """Return whether the std of the forecast was only a stand-in, because the model gave means alone."""
        return False

    def residuals(self) -> Floats:
        """Return the one-step errors, (n, T)."""
        return self.panel.y - self.one_step()

    def components(self) -> dict[str, Floats]:
        """Return `level`, `season` and any other parts, each (n, T), which add up to `y` less a remainder."""
        return {}

    def diagnostics(self) -> dict[str, Floats]:
        """Return what was estimated, such as noise ratios or the number of harmonics, each (n,)."""
        return {}
