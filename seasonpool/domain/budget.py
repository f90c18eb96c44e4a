"""A budget: numbers that stand beside the plan, and never change it."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

import polars as pl

from forecasting.core.arrays import Dates, Floats

DEFAULT_NAME = "budget"


@dataclass(frozen=True, eq=False, kw_only=True)
class Budget:
    """Amounts for some lines over consecutive periods.

    Attributes:
        lines: A row for each line, with the attribute values (or the `unique_id`) that select its items. With no
            columns, the budget has one line, which is the total of all items.
        edges: The first day of each period, and then the day after the last period, (periods + 1,).
        amounts: For each measure, (lines, periods). A period that the budget skips is NaN in every line.
        unit: What one period is called, such as "month".
        source: The file that was imported, or the release that was frozen.
        frozen: Whether this is a frozen plan. That is complete, so an item with no line was planned to sell nothing.
        version: Counts the budgets that have had this name, from 1.
    """

    lines: pl.DataFrame
    edges: Dates
    amounts: dict[str, Floats]
    unit: str
    source: str
    frozen: bool = False
    name: str = DEFAULT_NAME
    version: int = 1
    saved: datetime = field(default_factory=lambda: datetime.now(UTC).replace(microsecond=0))

    @property
    def measure(self) -> str:
        """The measure of an imported budget; units for a frozen plan, which has the others too."""
        return next(iter(self.amounts))

    @property
    def level(self) -> str:
        """What the lines are, such as "category and store"."""
        return " and ".join("item" if name == "unique_id" else name for name in self.lines.columns) or "total"
