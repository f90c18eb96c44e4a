"""How the current year stands against its budget: sales to date plus forecast."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from forecasting.core.arrays import Dates
from seasonpool.domain.budget import Budget
from seasonpool.domain.release import Readable
from seasonpool.pipeline.tables.subsets import Selection
from seasonpool.planning.aggregation.stored import subset_sales
from seasonpool.planning.finance.budgets.gap import budget_of
from seasonpool.planning.finance.budgets.matching import plan_edges, shares_by_days


@dataclass(frozen=True)
class YearAgainstBudget:
    """The days from `first` to `last` are those of the year that both the budget and the plan cover."""

    name: str  # such as "2025", or "2025/26" for a fiscal year
    first: date
    last: date
    sold: float
    forecast: float
    budget: float
    whole_year: float | None  # the budget of the whole year, if it has one
    horizon_ends_early: bool  # whether the forecast stops before the year does

    @property
    def gap(self) -> float:
        return self.sold + self.forecast - self.budget


def year_against(budget: Budget, release: Readable, selection: Selection) -> YearAgainstBudget | None:
    """Compare one subset with its budget, in the year in which the forecast begins. None if that cannot be done."""
    edges, length = plan_edges(release), release.summary.periods
    year = _year_around(edges[length], budget)
    days = np.array([max(year[0], edges[0], budget.edges[0]), min(year[1], edges[-1], budget.edges[-1])])
    if days[0] >= days[1]:
        return None
    same_days, whole_year = (
        budget_of(budget, release, selection, span, lambda _: None).item() for span in (days, year)
    )
    if np.isnan(same_days):
        return None
    shares, (start, end) = shares_by_days(days, edges)[0], (year - [0, 1]).tolist()
    return YearAgainstBudget(
        name=str(start.year) if start.year == end.year else f"{start.year}/{end:%y}",
        first=days[0].item(),
        last=(days[1] - 1).item(),
        sold=float(np.nan_to_num(subset_sales(release, selection)[0]) @ shares[:length]),
        forecast=float(np.nansum(release.final()[selection.rows], 0) @ shares[length:]),
        budget=same_days,
        whole_year=None if np.isnan(whole_year) else whole_year,
        horizon_ends_early=bool(edges[-1] < year[1]),
    )


def _year_around(day: np.datetime64, budget: Budget) -> Dates:
    """Return the edges of the year that holds a day. A budget of whole years shows when the company's year begins."""
    first, end = (budget.edges[[0, -1]]).astype("M8[M]")
    is_whole_years = (budget.edges[[0, -1]] == [first, end]).all() and (end - first).astype(int) % 12 == 0
    start = first if is_whole_years and not budget.frozen else day.astype("M8[Y]").astype("M8[M]")
    start += (day.astype("M8[M]") - start).astype(int) // 12 * 12
    return np.array([start, start + 12]).astype("M8[D]")
