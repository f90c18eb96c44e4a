"""Why this number? Second half: the items that the page carries, for its search and its charts.

The items are packed in compressed blocks. The browser unpacks a block only when the reader opens one of its items.
"""

import gzip
from base64 import b64encode
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import Any

import polars as pl
import polars.selectors as cs

from seasonpool.domain.release import Tables
from seasonpool.reporting.charts.base import Spec, plain
from seasonpool.reporting.charts.groups import pattern_spec, swing
from seasonpool.reporting.charts.timeline import NEGLIGIBLE, PART_NOTES, forecast_spec, part_name, part_spec
from seasonpool.reporting.sections.story import stories
from seasonpool.reporting.view import View, of_items
from seasonpool.reporting.words import amount, change, percent, period

MAX_ITEMS = 5000
MAX_BYTES = 8_000_000
MAX_HISTORY = 780
MAX_ATTRIBUTES, LONGEST_VALUE = 8, 60
BLOCK = 50  # items that are compressed together
BATCH = 1000  # items whose details are worked out at once


@dataclass(frozen=True)
class CarriedItems:
    ids: set[str]
    attributes: list[str]
    data: dict[str, Any]  # what items.js reads


def answer(view: View, flagged: list[str]) -> CarriedItems:
    """Alternate between the `flagged` items and the largest ones, until the page is full."""
    by_turns = chain.from_iterable(zip_longest(flagged, view.facts["unique_id"].head(MAX_ITEMS)))
    known = set(view.items["unique_id"])
    wanted = [item for item in dict.fromkeys(by_turns) if item in known][:MAX_ITEMS]
    history = min(view.length, max(view.recent, MAX_HISTORY))
    blocks = _blocks(view, wanted, history)
    ids = wanted[: BLOCK * len(blocks)]
    attributes = view.items.columns[1 : MAX_ATTRIBUTES + 1]
    data = {
        "rows": _index(view, ids, attributes).to_dicts(),
        "blocks": blocks,
        "block": BLOCK,
        "periods": plain(view.periods.tail(history + view.horizon).select("ds", "event")).to_dict(as_series=False),
        "ahead": [period(day, view.frequency) for day in view.periods["ds"].tail(view.horizon)],
        "unit": view.frequency.unit,
        "recent": view.recent + view.horizon,
        "horizon": view.horizon,
        "negligible": NEGLIGIBLE,
        "total": view.items.height,
        "attributes": attributes,
        "patterns": _patterns(view, ids),
        "specs": _specs(view),
        "parts": [
            {
                "name": name,
                "title": part_name(name),
                "note": PART_NOTES.get(name, ""),
                "spec": part_spec(view.frequency, name),
            }
            for name in view.parts
        ],
    }
    return CarriedItems(set(ids), attributes, data)


def _patterns(view: View, ids: list[str]) -> list[tuple[str, list[float]]]:
    groups = view.results.groups.join(of_items(view.results.series.lazy(), ids), on="group", how="semi").collect()
    return list(zip(groups["group"], swing(groups["pattern"].to_numpy()).round(3).tolist(), strict=True))


def _specs(view: View) -> dict[str, Spec]:
    """Return the charts that the browser fills with an item's numbers."""
    optional = {"event": view.periods["event"].count(), "holdout": len(view.summary.cutoffs)}
    optional |= dict.fromkeys(("used", "corrected"), view.results.has(Tables.adjustments))
    shown = {"y", "year_earlier", *view.future, *(name for name, present in optional.items() if present)}
    return {
        "forecast": forecast_spec(view.frequency, shown),
        "outliers": forecast_spec(view.frequency, shown | {"outlier"}),
        "pattern": pattern_spec(view.frequency, "This item", "Its group", legend=view.items.height > 1),
    }


def _index(view: View, ids: list[str], attributes: list[str]) -> pl.DataFrame:
    """Return what the list of items shows, in the order of the blocks."""
    texts = [view.items[name].str.slice(0, LONGEST_VALUE).fill_null("") for name in attributes]
    values = pl.concat_list(texts) if texts else pl.lit([], pl.List(pl.String))
    rows = pl.DataFrame({"unique_id": ids})
    for table in (view.facts, view.items.select("unique_id", values=values)):
        rows = rows.join(table, on="unique_id", how="left", maintain_order="left")
    numbers = rows.select("forecast", "change", "wape")
    shown = pl.Series([[amount(total), change(ratio), percent(error)] for total, ratio, error in numbers.iter_rows()])
    return plain(rows.select("values", "group", *numbers.columns, id="unique_id", shown=shown))


def _blocks(view: View, ids: list[str], history: int) -> list[str]:
    blocks: list[str] = []
    room = MAX_BYTES
    for start in range(0, len(ids), BATCH):
        for block in _details(view, ids[start : start + BATCH], history).iter_slices(BLOCK):
            packed = b64encode(gzip.compress(block.write_json().encode(), 6, mtime=0)).decode()
            if (room := room - len(packed)) < 0 and blocks:
                return blocks
            blocks.append(packed)
    return blocks


def _details(view: View, ids: list[str], history: int) -> pl.DataFrame:
    """Return a row for each item: its `timeline` as lists, its profile, and its story."""
    timelines = view.item_timelines(ids, history)
    numbers = _rounded(timelines.drop("ds", "event"), ["holdout", *view.parts])
    lists = numbers.group_by("unique_id", maintain_order=True).agg(pl.all())
    details = lists.select("unique_id", timeline=pl.struct(pl.exclude("unique_id")))
    profiles = of_items(view.results.profiles.lazy(), ids).collect()
    profiles = profiles.with_columns(profile=swing(profiles["profile"].to_numpy().astype(float)).round(3))
    for table in (profiles, stories(view, timelines)):
        details = details.join(table, on="unique_id", how="left", maintain_order="left")
    return details.drop("unique_id")


def _rounded(timelines: pl.DataFrame, estimates: list[str]) -> pl.DataFrame:
    """Round to the digits that a tooltip shows, and round the `estimates` to about a thousandth of the mean sales."""
    step = 10.0 ** (pl.col("y").abs().mean().over("unique_id").log10().round() - 3)
    coarse = plain(timelines).with_columns(
        ((pl.col(name) / step).round() * step).fill_nan(None).alias(name) for name in estimates
    )
    return coarse.with_columns(
        pl.when(cs.float().abs() >= 100).then(cs.float().round()).otherwise(cs.float().round_sig_figs(3))
    )
