"""Find the series that are only totals of other series, which would count sales twice."""

import re

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Mask
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.series.items import BLANK
from seasonpool.ingestion.text.names import TOTAL, TOTAL_WORD, VOCABULARY, listing, words
from seasonpool.ingestion.text.vocabulary import EVERYTHING


def find_totals(items: pl.DataFrame, id_count: int, y: Floats, reading: Reading) -> Mask:
    """Return a mask of the series that are both named like a total, or unnamed, and equal to the sum of others."""
    parts = items[:, 1 : id_count + 1] if id_count > 1 else items.select(pl.col("unique_id").replace(BLANK, None))
    called = parts.select(pl.any_horizontal(pl.all().str.contains(TOTAL).fill_null(True))).to_series().to_numpy()
    totals = np.zeros(items.height, bool)
    for row in np.flatnonzero(called)[:1000]:
        members = ~called
        for column, label in zip(parts, parts.row(row), strict=True):
            members = members & _summed_by(label, column, items)
        sums, seen = np.nansum(y[members], axis=0), ~np.isnan(y[row])
        enough = members.sum() >= (1 if any(re.search(TOTAL, label or "") for label in parts.row(row)) else 2)
        totals[row] = enough and np.any(y[row, seen]) and np.allclose(y[row, seen], sums[seen], rtol=0.005)
    reading.set_aside(
        int(totals.sum()), "series", f"totals of other series ({listing(items['unique_id'].filter(totals), 3)})"
    )
    return totals


def _summed_by(label: str | None, column: pl.Series, items: pl.DataFrame) -> Mask:
    """Return a mask of the series that a label would total.

    `Fruit Total` covers the series of `Fruit`, and `Total` covers all. `Colgate Total` covers none: it is an item.
    """
    rest = re.sub(rf"(?i)\W*\b{TOTAL_WORD}\b\W*", " ", label or "").strip()
    if rest == label:
        return (column == label).fill_null(False).to_numpy()
    for grouping in (column, *items[:, 1:]):
        if (group := (grouping == rest).fill_null(False).to_numpy()).any():
            return group
    everything = {*VOCABULARY["item"], *VOCABULARY["place"], *VOCABULARY["value"], *EVERYTHING.split()}
    return np.full(items.height, all({word, word.removesuffix("s")} & everything for word in words(rest)))
