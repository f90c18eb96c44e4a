"""The interface that every model shares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from forecasting.core.arrays import Floats, Mask
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel


@dataclass(frozen=True)
class Model(ABC):
    """An immutable specification. Its fields are the options that users can set.

    A large panel is fitted in chunks: `learn` sees a sample once, then `fit` sees each chunk. A series' result may
    depend on the rest of its chunk only through its group, and only if `pools_groups` is set.
    """

    name: ClassVar[str]
    pools_groups: ClassVar[bool] = False
    learns_effects: ClassVar[bool] = False  # of drivers and events
    learns_events: ClassVar[bool] = False  # their effects, though not those of drivers
    learns_from: ClassVar[int] = 0  # the most series that `learn` is shown
    twin: ClassVar[str | None] = None  # the unpooled model against which the benefit of pooling is measured

    def suits(self, panel: Panel) -> bool:
        """Return whether this model is worth its cost in a blend for this panel. A model that is named always runs."""
        return True

    def refusals(self, panel: Panel) -> dict[str, Mask]:
        """Return the series that this model cannot take, by cause. They go to a named fallback."""
        return {}

    def learn(self, panel: Panel) -> Self:
        """Return this model with whatever the whole panel shares, such as a prior, estimated and fixed."""
        return self

    @abstractmethod
    def fit(self, panel: Panel) -> "Fitted":
        """Estimate the model on series that have at least one observation and that it has not refused."""


@dataclass(frozen=True, eq=False)
class Fitted(ABC):
    """A model estimated on a panel. Every result is in the user's units, one row to a series."""

    panel: Panel

    @abstractmethod
    def forecast(self, horizon: int) -> Forecast:
        """Return the distribution of the next `horizon` periods."""

    @abstractmethod
    def one_step(self) -> Floats:
        """Return each past period's prediction from the periods before it, (n, T); NaN where there is none yet."""

    @abstractmethod
    def update(self, panel: Panel) -> "Fitted":
        """Take a longer history of the same series, without estimating the parameters again."""

    def residuals(self) -> Floats:
        """Return the one-step errors, (n, T)."""
        return self.panel.y - self.one_step()

    def components(self) -> dict[str, Floats]:
        """Return `level`, `season` and any other parts, each (n, T), which add up to `y` less a remainder."""
        return {}

    def diagnostics(self) -> dict[str, Floats]:
        """Return what was estimated, such as noise ratios or the number of harmonics, each (n,)."""
        return {}
