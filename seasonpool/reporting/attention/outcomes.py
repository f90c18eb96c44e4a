"""Missed: the latest sales were far from what had been published for them."""

import math

import polars as pl

from seasonpool.domain.wording import counted
from seasonpool.reporting.attention.flags import ITEM, Flag, Row, at_each_level
from seasonpool.reporting.view import KEYS, View
from seasonpool.reporting.words import amount, change, period
from seasonpool.storage.store import Release

DEVIATIONS = 3  # the standard deviations by which sales must miss their forecast


def missed(view: View, earlier: Release) -> list[Flag]:
    """Compare the sales that have come since the release `earlier` with what it published. `view` is the baseline."""
    cells = _cells(view, earlier)
    if cells.is_empty():
        return []
    days, unit = cells["ds"].unique().sort(), view.frequency.unit
    span = (
        f"the {unit} of {period(days[0], view.frequency)}" if len(days) == 1 else f"the last {counted(len(days), unit)}"
    )

    def sentence(row: Row) -> str:
        gap = f" ({change(row['sold'] / row['expected'] - 1)})" if row["expected"] >= 1 else ""
        text = f"Sold {amount(row['sold'])} in {span}, against a forecast of {amount(row['expected'])}{gap}."
        if not math.isclose(row["expected"], row["baseline"]):
            text += f" That forecast was overridden: the model alone had {amount(row['baseline'])}."
        if row["outliers"]:
            text += f" Of those sales, {amount(row['outliers'])} were set aside as far too large."
        return text

    items = cells.drop("ds").group_by(ITEM).sum().join(view.facts.select(ITEM, ahead="forecast"), on=ITEM)
    sold, expected = pl.col("sold"), pl.col("expected")
    miss = (sold - expected).abs()
    stake = pl.col("ahead") * miss / pl.max_horizontal(sold.abs(), expected.abs())  # as if it went on missing so
    flags = []
    for attribute, sums, least in at_each_level(view, items):
        large = sums.filter(miss > least * expected.abs(), miss > DEVIATIONS * pl.col("variance").sqrt())
        flags.append(Flag("Missed", large.with_columns(stake=stake, occasion=days[-1]), sentence, attribute))
    return flags


def _cells(view: View, earlier: Release) -> pl.DataFrame:
    """Return each forecast of `earlier` whose sales are now known. Sales include outliers, as in `aggregate`."""
    due = pl.col("ds").is_between(earlier.summary.last, view.summary.last, closed="right")
    sales = view.results.recorded_sales.filter(due).rename({"y": "sold"})
    model = earlier.without_overrides().forecasts.filter(due).select(*KEYS, baseline="forecast", model_std="std")
    published = earlier.forecasts.filter(due).select(*KEYS, "std", expected="forecast")
    cells = sales.join(published, on=KEYS).join(model, on=KEYS).join(view.results.outliers, on=KEYS, how="left")
    # An override that raises a forecast widens its `std` too, which would excuse the override's own miss.
    variance = pl.min_horizontal("std", "model_std") ** 2
    return cells.select(*KEYS, "sold", "expected", "baseline", variance=variance, outliers="y").collect()
