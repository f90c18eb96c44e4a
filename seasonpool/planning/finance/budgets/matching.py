"""Match a budget to a release: its lines to series, and its periods to days."""

import numpy as np
import polars as pl

from forecasting.core.arrays import Dates, Floats, Ints
from seasonpool.domain.budget import Budget
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable
from seasonpool.domain.wording import counted
from seasonpool.ingestion.text.names import listing, lookup
from seasonpool.planning.finance.classes import selectable_items

NO_LINE = -1
LINE = " line"  # an attribute's name never begins with a space


def keys_of_series(budget: Budget, release: Readable) -> pl.DataFrame:
    """Return each series' values of the budget's attributes, whose names may since have changed their letter case."""
    items = selectable_items(release, budget.lines.columns)
    found = {key: lookup(key, items.columns) for key in budget.lines.columns}
    if lost := [key for key, column in found.items() if column is None]:
        raise InputError(
            f"The items no longer have {listing(lost)}, which the budget '{budget.name}' is by. Run with that "
            "attribute, or import the budget again."
        )
    return items.select(pl.col(column).alias(key) for key, column in found.items() if column)


def lines_of_series(budget: Budget, release: Readable) -> Ints:
    """Return the line that each series belongs to, or NO_LINE. Attributes are taken as the release has them."""
    if not (keys := budget.lines.columns):
        return np.zeros(len(release.ids), int)
    numbered = budget.lines.with_row_index(LINE)
    found = keys_of_series(budget, release).join(numbered, on=keys, how="left", nulls_equal=True, maintain_order="left")
    return found[LINE].cast(pl.Int64).fill_null(NO_LINE).to_numpy()


def unmatched_note(budget: Budget, lines: Ints, measure: str) -> list[str]:
    """Return a sentence that names the lines that have no series, if there are any."""
    idle = np.bincount(lines[lines != NO_LINE], minlength=len(budget.amounts[measure])) == 0
    if not idle.any():
        return []
    return [
        f"No item matches {counted(int(idle.sum()), 'line')} of the budget '{budget.name}', so comparisons leave out "
        f"{np.nansum(budget.amounts[measure][idle]):,.0f} in {measure}: {named(budget.lines.filter(idle))}."
    ]


def other_measure(budget: Budget, measure: str) -> str:
    """Return a sentence that says that a budget lacks a measure."""
    return (
        f"The budget '{budget.name}' is in {' and '.join(budget.amounts)}, so it has no figures in {measure}. "
        f"To see it, choose [[measure={budget.measure}]]."
    )


def named(keys: pl.DataFrame) -> str:
    """Return the first few distinct rows of attribute values, for a message."""
    texts = keys.select(pl.concat_str(pl.all().fill_null("(blank)"), separator="/")).to_series()
    return listing(texts.unique(maintain_order=True), 8)


def overlap(spans: Dates, periods: Dates) -> Ints:
    """Return the days that each span shares with each period, (spans, periods). Both are given by their edges."""
    ends, starts = np.minimum(spans[1:, None], periods[1:]), np.maximum(spans[:-1, None], periods[:-1])
    return (ends - starts).astype(int).clip(0)


def shares_by_days(spans: Dates, periods: Dates) -> Floats:
    """Return the share of each period that lies in each span, (spans, periods)."""
    return overlap(spans, periods) / np.diff(periods).astype(int)


def plan_edges(release: Readable) -> Dates:
    """Return the edges of a release's periods, from the first of its sales to the last that it forecasts."""
    first, last = release.summary.calendar.bounds(release.summary.periods + release.summary.horizon)
    return np.append(first, last[-1] + 1)
