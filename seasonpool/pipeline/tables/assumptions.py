"""What a run assumed where the sales alone could not say, and how a planner can overrule it."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from forecasting.cleaning.screening import Screening
from forecasting.core.arrays import Ints, Mask, first_true, last_true, runs
from forecasting.models.pooled.drivers import Driver
from seasonpool.domain.release import Tables
from seasonpool.domain.release.summary import Assumption
from seasonpool.domain.sales import Sales

WEEKDAYS = np.array(["Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays"])
EXAMPLES = 3
OVERRIDE = "[[seasonpool override add]]"
NOT_OUT = (
    "If the item was on sale, say so with [[in_stock]] or a correction of 0. "
    "If it has ended, give its end date in [[lifecycle]]."
)


class Findings:
    """What screening found, with helpers that turn it into rows of the table `assumptions`."""

    def __init__(self, sales: Sales, screening: Screening, horizon: int) -> None:
        self.ids, self.panel, self.screening = sales.items["unique_id"], sales.panel, screening
        self.dates = sales.panel.calendar.dates(sales.panel.length + horizon)

    def table(self, kind: str, rows: Ints, start: Ints, end: Ints, text: str | list[str], remedy: str) -> pl.DataFrame:
        """Return an assumption for each series in `rows`, from period `start` to period `end`, both included."""
        spans = pl.DataFrame({"unique_id": self.ids.gather(rows), "start": self.dates[start], "end": self.dates[end]})
        words = pl.lit(text) if isinstance(text, str) else pl.Series(text, dtype=pl.String)
        return spans.with_columns(kind=pl.lit(kind), text=words, remedy=pl.lit(remedy)).select(
            *Tables.assumptions.columns
        )

    def spanning(self, kind: str, cells: Mask, text: str | list[str], remedy: str, offset: int = 0) -> pl.DataFrame:
        """Return an assumption for each series with any true `cells`, from its first true period to its last.

        The first column of `cells` is period `offset`.
        """
        rows = np.flatnonzero(cells.any(1))
        return self.table(kind, rows, offset + first_true(cells[rows]), offset + last_true(cells[rows]), text, remedy)


def assumption_table(sales: Sales, screening: Screening, horizon: int) -> pl.DataFrame:
    """Return a row for each assumption about a series: its kind, dates, explanation and remedy."""
    findings = Findings(sales, screening, horizon)
    table = pl.concat(
        [pl.DataFrame(schema=Tables.assumptions.schema), *(table for kind in KINDS for table in kind(findings))]
    )
    if lifecycle := sales.lifecycle:  # nothing is assumed of an item that is known to have ended
        ended = findings.ids.gather(lifecycle.rows[lifecycle.end < sales.panel.length])
        table = table.filter(~pl.col("unique_id").is_in(ended.implode()))
    return table


def assumption_summary(table: pl.DataFrame) -> list[Assumption]:
    """Return one entry for each kind of assumption and remedy, showing its most common dates and text."""
    brief = []
    for (kind, remedy), lines in table.group_by("kind", "remedy", maintain_order=True):
        ids = lines["unique_id"].unique(maintain_order=True)
        alike = lines.group_by("start", "end", "text", maintain_order=True).agg("unique_id")
        start, end, text, examples = alike.row(alike["unique_id"].list.len().arg_max() or 0)
        brief.append(Assumption(kind, len(ids), examples[:EXAMPLES], start, end, text, remedy))
    return brief


def _shocks(found: Findings) -> Iterator[pl.DataFrame]:
    rows, start, stop = runs(found.screening.shocks)
    text = "Sales were unlike the same time of other years and then recovered, so the forecast does not repeat this."
    remedy = "If it will recur, list its days, past and future, in [[events]]."
    yield found.table("Shock", rows, start, stop - 1, text, remedy)


def _shared_outages(found: Findings) -> Iterator[pl.DataFrame]:
    first = max(2 * found.panel.length - len(found.dates), 0)
    outages = found.screening.outages
    left = outages.shared[:, first:]
    for attribute, cells in outages.sharers.items():  # the whole panel comes first, so no zero is listed twice
        others = "any series" if attribute is None else f"any series with the same '{attribute}'"
        text = f"Nothing sold in {others}, so those zeros are not treated as demand."
        yield found.spanning("Shared outage", left & cells[:, first:], text, NOT_OUT, first)
        left = left & ~cells[:, first:]


def _outages(found: Findings) -> Iterator[pl.DataFrame]:
    """List each series' latest stock-out, if it is still going on or ended within the last `horizon` periods."""
    spells, length = found.screening.outages.spells, found.panel.length
    latest = spells.take((np.diff(spells.row, append=-1) != 0) & (spells.stop > length - (len(found.dates) - length)))
    for kind, chosen, text in (
        (
            "Out of stock",
            latest.ongoing,
            "It has gone unusually long without a sale, so it is taken to be out of stock, and may return.",
        ),
        (
            "Past outage",
            ~latest.ongoing,
            "It went unusually long without a sale, so those zeros are treated as a stock-out, not as demand.",
        ),
    ):
        yield found.table(kind, latest.row[chosen], latest.start[chosen], latest.stop[chosen] - 1, text, NOT_OUT)


def _closures(found: Findings) -> Iterator[pl.DataFrame]:
    if (closures := found.screening.closures) is None:
        return
    future = found.dates[found.panel.length :]
    closed = found.screening.closed_by_habit(len(future)) & found.screening.selling[:, None]
    texts = []
    for weekdays, days in zip(closures.weekdays[closed.any(1)], closed[closed.any(1)], strict=True):
        others = future[days & ~np.is_busday(future, weekmask=weekdays)] if weekdays.any() else future[days]
        names = [*WEEKDAYS[weekdays], *others[:EXAMPLES].astype(str), *["more days"] * (len(others) > EXAMPLES)]
        texts.append(f"Taken to be closed on {', '.join(names)}, since nothing sells on such days.")
    remedy = f"If it will be open, set those days with {OVERRIDE}."
    yield found.spanning("Closure", closed, texts, remedy, found.panel.length)


def _planned_closures(found: Findings) -> Iterator[pl.DataFrame]:
    if (planned := found.screening.planned) is None:
        return
    for name, values in planned.values.items():
        closed = planned.closes(name, len(found.dates) - found.panel.length) & found.screening.selling[:, None]
        state = f"'{name}' is {' or '.join(f'{value:g}' for value in values)}"
        text = f"Taken to be closed where {state} in the plan, since nothing sells when {state}."
        remedy = f"If it will be open, change the plan for '{name}'."
        yield found.spanning("Closure", closed, text, remedy, found.panel.length)


def _first_seasons(found: Findings) -> Iterator[pl.DataFrame]:
    seasons = found.screening.first_seasons
    text = f"It sold only in this span, and is given a {seasons.chance:.0%} chance of selling as much a year later."
    remedy = f"If it has ended, give its end date in [[lifecycle]]. If it will return, say so with {OVERRIDE}."
    yield found.spanning("One season", (found.panel.y > 0) & seasons.awaited[:, None], text, remedy)


def _drivers(found: Findings) -> Iterator[pl.DataFrame]:
    panel = found.screening.panel  # as the models see it, without the driver values that mean "closed"
    for name in panel.drivers:
        driver = Driver.learn(panel, name)
        beyond = driver.beyond_history(panel, len(found.dates)) & found.screening.needs_model[:, None]
        if driver.varies:
            text = f"The plan for '{name}' is outside its history, so it counts only as far as past changes went."
        else:
            text = f"'{name}' never varied, or too little to learn from, so a plan outside its history has no effect."
        remedy = f"Add the effect of '{name}' that you expect with {OVERRIDE}."
        yield found.spanning("Driver", beyond, text, remedy, panel.length)


KINDS: tuple[Callable[[Findings], Iterator[pl.DataFrame]], ...] = (
    _outages,
    _shared_outages,
    _shocks,
    _closures,
    _planned_closures,
    _first_seasons,
    _drivers,
)
