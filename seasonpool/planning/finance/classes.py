"""The classes `abc`, for how much a series matters, and `xyz`, for how well it can be forecast."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import polars as pl

from seasonpool.domain.release import Readable

ABC_SHARES = {"A": 0.8, "B": 0.95}  # the share of the total that the series up to each class make together
XYZ_ERRORS = {"X": 0.25, "Y": 0.5}  # the largest WAPE on the hold-outs in each class
CLASSES = {"abc": ("A", "B", "C"), "xyz": ("X", "Y", "Z")}

_known: WeakKeyDictionary[Readable, dict[str, pl.Series]] = WeakKeyDictionary()


def class_names(release: Readable) -> list[str]:
    """Return the classes that a release has: those whose name is not taken by an attribute of the user's."""
    taken = [column.casefold() for column in release.items.columns]
    return [name for name in CLASSES if name not in taken]


def selectable_items(release: Readable, question: Iterable[str] = CLASSES) -> pl.DataFrame:
    """Return the items with all that can select them: their attributes, their seasonal group and their classes.

    A class takes a pass over a long table. So it is left null unless one of the texts in `question` mentions it.
    """
    release, asked = release.in_units, " ".join(question).casefold()
    known = _known.setdefault(release, {})
    for name in class_names(release):
        if name in asked and name not in known:
            known[name] = _abc(release) if name == "abc" else _xyz(release)
    return release.grouped_items.with_columns(
        **{name: known.get(name, pl.lit(None, pl.String)) for name in class_names(release)}
    )


def _abc(release: Readable) -> pl.Series:
    """Class the series by their revenue in the last year. One with no known revenue gets its class by units."""
    summary = release.summary
    since = summary.calendar.dates(summary.periods)[-round(summary.frequency.year) :][0].item()
    unpriced = release.recorded_sales.with_columns(revenue=pl.lit(None, pl.Float64))
    year = (release.business.past_revenue if release.knows_money else unpriced).filter(pl.col("ds") >= since)
    revenue = pl.when(pl.col("revenue").count() > 0).then(pl.col("revenue").sum())
    sums = _by_series(release, year.group_by("unique_id").agg(pl.col("y").sum(), revenue))
    by_revenue = pl.when(pl.col("revenue").is_not_null()).then(_pareto("revenue"))
    return sums.select(pl.coalesce(by_revenue, _pareto("y"))).to_series()


def _pareto(column: str) -> pl.Expr:
    """A series is in the first class whose share the larger series have not yet reached."""
    size = pl.col(column).fill_null(0).clip(0)
    place = size.rank("ordinal", descending=True) - 1
    larger = size.sort(descending=True).cum_sum().shift(fill_value=0).gather(place)
    classes = (pl.when(larger < share * size.sum()).then(pl.lit(name)) for name, share in ABC_SHARES.items())
    return pl.coalesce(*classes, pl.lit("C"))


def _xyz(release: Readable) -> pl.Series:
    """Class the series by their error on the hold-outs. One that was not tested, or sold nothing there, is Z."""
    tested = release.backtest.filter(pl.col("model") == release.summary.model)
    wape = (pl.col("forecast") - pl.col("y")).abs().sum() / pl.col("y").abs().sum()
    errors = _by_series(release, tested.group_by("unique_id").agg(wape=wape))
    classes = (pl.when(pl.col("wape") <= limit).then(pl.lit(name)) for name, limit in XYZ_ERRORS.items())
    return errors.select(pl.coalesce(*classes, pl.lit("Z"))).to_series()


def _by_series(release: Readable, rows: pl.LazyFrame) -> pl.DataFrame:
    return release.ids.to_frame().lazy().join(rows, on="unique_id", how="left", maintain_order="left").collect()
