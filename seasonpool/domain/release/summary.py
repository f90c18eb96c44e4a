"""The summary of a run: what it read, what it forecast and how well the forecasts tested."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from forecasting.core.arrays import Dates
from forecasting.core.calendar import Calendar, Frequency
from seasonpool.domain.sales import calendar_of_reading

BENCHMARK = "seasonal-naive"  # the model that every other is compared with


@dataclass(frozen=True)
class Scores:
    """A model's errors on the hold-outs, as `Tables.scores` describes them. None means not measured."""

    mase: float | None = None
    rmsse: float | None = None
    mad: float | None = None
    mse: float | None = None
    mape: float | None = None
    wape: float | None = None
    bias: float | None = None
    coverage_80: float | None = None
    coverage_95: float | None = None
    pinball: float | None = None


@dataclass(frozen=True)
class Fallback:
    """The series that another model forecast in place of the one asked for, for one cause."""

    model: str
    cause: str
    series: int


@dataclass(frozen=True)
class Assumption:
    """One kind of assumption in brief. The examples, the dates and the text are those of its commonest case."""

    kind: str
    series: int
    examples: list[str]
    start: date
    end: date
    text: str
    remedy: str

    @property
    def sentence(self) -> str:
        names = ", ".join(self.examples)
        who = names if self.series == len(self.examples) else f"{self.series:,} series, such as {names}"
        return f"{self.kind} ({who}, {self.start} to {self.end}): {self.text} {self.remedy}"


@dataclass(frozen=True)
class Reconciliation:
    """How the items' forecasts were made to agree with their totals."""

    method: str
    reason: str = ""  # why that method was chosen
    levels: dict[str, dict[str, float | None]] = field(default_factory=dict)  # hold-out errors by level and measure


@dataclass(frozen=True)
class KnowledgeEffect:
    """What the in-stock column, the corrections and the table of launches and ends changed."""

    periods: dict[str, int]  # the number of adjusted periods, by cause
    lost: float  # the demand that found no stock
    sold: float  # the total of the recorded sales
    items: dict[str, int]  # the number of items that borrow their forecast, by source, and that have ended


@dataclass(frozen=True)
class BusinessColumns:
    """Which columns of the sales tie them to the business tables and to money. None means that there is none."""

    ids: list[str] = field(default_factory=list)  # the columns whose values make up an id, joined by "/"
    item: str | None = None  # the column of `Tables.items` that holds the key of the item list
    location: str | None = None  # the column of `Tables.items` that holds the key of the locations
    price: str | None = None  # the driver that is the selling price


@dataclass(frozen=True, kw_only=True)
class Summary:
    reading: dict[str, Any]  # ingestion's own record of how it read the source; `source` and `warnings` come from it
    series: int
    periods: int  # the length of the history
    frequency: Frequency
    label_ends: bool  # whether a period is dated by its last day, and not by its first
    first: date  # the first period of the history
    last: date  # the last period of the history
    horizon: int
    signed: bool  # whether forecasts may be negative
    model: str  # the model that was asked for; see `model_name`
    model_options: list[str] = field(default_factory=list)
    members: list[str] = field(default_factory=list)  # of auto, if they are not the usual ones
    groups: int  # the number of seasonal groups
    states: dict[str, int]  # the number of series in each state, such as active or young
    outliers: int
    assumptions: list[Assumption] = field(default_factory=list)
    fallbacks: list[Fallback]
    cutoffs: list[date]  # the last period of history before each hold-out
    scores: dict[str, Scores]  # by model
    reconciliation: Reconciliation
    knowledge: KnowledgeEffect | None = None
    refits: dict[str, int] = field(default_factory=dict)  # the number of series by model, if some were refitted

    @cached_property
    def calendar(self) -> Calendar:
        dating = {"frequency": self.frequency, "start": self.first, "label_ends": self.label_ends}
        return calendar_of_reading(self.reading | dating)

    @cached_property
    def future_dates(self) -> Dates:
        """The dates of the periods that are forecast."""
        return self.calendar.dates(self.periods + self.horizon)[self.periods :]

    @property
    def source(self) -> str | None:
        """The name of the file, folder or database that the sales came from."""
        return self.reading.get("source")

    @property
    def warnings(self) -> list[str]:
        """What the user should know about the input, a sentence for each point."""
        return self.reading.get("warnings", [])

    @property
    def business(self) -> BusinessColumns:
        return BusinessColumns(**self.reading.get("business", {}))

    @property
    def own_scores(self) -> Scores:
        return self.scores.get(self.model, Scores())

    @property
    def benchmark_scores(self) -> Scores:
        return self.scores.get(BENCHMARK, Scores())

    @property
    def model_name(self) -> str:
        """The models that really ran, such as "auto (hw for 3 series)" after a partial rerun."""
        if len(self.refits) < 2:
            return next(iter(self.refits), self.model)
        others = ", ".join(f"{name} for {count:,} series" for name, count in self.refits.items() if name != self.model)
        return f"{self.model} ({others})" if self.model in self.refits else others
