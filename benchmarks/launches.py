"""How well new items are forecast: hide the history of real items, and forecast them through `--lifecycle`.

python -m benchmarks.launches FOLDER [--model pooled] [--write]

FOLDER holds tidy Parquet panels with text attributes. A fifth of each panel's items are treated as new, with no sales
or with only their last three months. They are forecast in these ways:

- "category": the mean forecast of the old items in the same category, which is the attribute that fits those best;
- "attributes": from their attributes alone;
- "like-item": from the old item that shares the most attributes. The factor is 1, so the hidden history is not used;
- "sized": the same with the true factor of the year before, which is the best that a planner could know;
- "own sales": from their last three months, with no `--lifecycle`.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

import seasonpool
from benchmarks.panels import VN2_IN_STOCK, panel_files
from benchmarks.tables import ManualTable, Row, new_parser, parse, print_table
from forecasting.core.arrays import Ints, first_true, mean
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.stages.ingest import ingest, tidy_table

MIN_SERIES, MAX_SERIES = 40, 700
AGES = (0, 1 / 4)  # of the new items, in years
TABLE = ManualTable(
    "benchmarks.launches",
    "methods",
    (
        "Own sales",
        "Forecast from",
        "WAPE over the category's, geometric mean",
        "Median WAPE",
        "Median bias",
        "80% interval held",
    ),
)
ROWS = {  # by the months of own sales and the method
    (0, "category"): "The mean of its category",
    (0, "attributes"): "Attributes",
    (0, "like-item"): "A like-item, factor 1",
    (0, "sized"): "A like-item, true factor",
    (3, "attributes"): "Attributes",
    (3, "like-item"): "A like-item, factor 1",
    (3, "own sales"): "Its own sales, with no `--lifecycle`",
}


def like_items(sales: Sales, new: Ints, old: Ints) -> Ints:
    """Return the old item most like each new one. The rarer a shared attribute value is, the more it counts."""
    likeness = np.zeros((len(new), len(old)))
    for codes in sales.panel.attributes.values():
        rarity = np.log(len(codes) / np.bincount(codes + 1)[codes[new] + 1])
        likeness += (codes[new, None] == codes[old]) * rarity[:, None]
    return old[likeness.argmax(1)]


def category_means(items: pl.DataFrame, forecasts: pl.DataFrame, new: pl.Series) -> pl.DataFrame:
    old = forecasts.filter(~pl.col("unique_id").is_in(new.implode())).select("unique_id", "ds", "forecast")
    old, value = old.join(items, on="unique_id"), pl.col("forecast")

    def misfit(name: str) -> float:
        others = ((value.sum() - value) / (pl.len() - 1)).over(name, "ds").fill_nan(value.mean().over("ds"))
        return old.select((value - others).abs().sum()).item()

    name = min(items.columns[1:], key=misfit)
    cells = items.filter(pl.col("unique_id").is_in(new.implode())).join(
        old.group_by("ds").agg(all=value.mean()), how="cross"
    )
    cells = cells.join(old.group_by(name, "ds").agg(value.mean()), on=[name, "ds"], how="left")
    return cells.select("unique_id", "ds", forecast=pl.coalesce("forecast", "all"))


def trials(path: Path, model: str) -> Iterator[dict[str, object]]:
    sales = ingest(path, Settings())
    panel, frequency = sales.panel, sales.panel.calendar.frequency
    cutoff = panel.length - frequency.horizon
    year = round(frequency.year)
    selling = (mean(panel.y[:, cutoff - year // 4 : cutoff]) > 0) & (first_true(panel.observed) < cutoff - year)
    rows = np.random.default_rng(0).permutation(np.flatnonzero(selling))[:MAX_SERIES]
    if len(rows) < MIN_SERIES or not any(1 < codes.max() + 1 < panel.size for codes in panel.attributes.values()):
        return
    new, old = rows[: len(rows) // 5], rows[len(rows) // 5 :]
    dates, ids = panel.calendar.dates(panel.length).tolist(), sales.items["unique_id"]
    table = tidy_table(sales).filter(pl.col("unique_id").is_in(ids.gather(rows).implode()))
    is_new, day = pl.col("unique_id").is_in(ids.gather(new).implode()), pl.col("ds")
    actual = table.filter(is_new, day >= dates[cutoff]).select("unique_id", "ds", "y")
    donors, size = like_items(sales, new, old), mean(panel.y[:, cutoff - year : cutoff])

    for age in AGES:
        start = dates[cutoff - round(age * year)]
        known = table.filter(
            day.is_between(dates[max(cutoff - 3 * year, 0)], dates[cutoff - 1]), ~is_new | (day >= start)
        )
        launches = sales.items[new].with_columns(start=start)
        told = {"attributes": launches, "like-item": launches.with_columns(like=ids.gather(donors))}
        if not age:
            told["sized"] = told["like-item"].with_columns(factor=np.maximum(size[new] / size[donors], 0))
        forecasts = {
            method: seasonpool.forecast(known, model=model, lifecycle=lifecycle, workers=1)
            for method, lifecycle in (told | ({"own sales": None} if age else {})).items()
        }
        forecasts["category"] = category_means(sales.items, forecasts["attributes"], ids.gather(new))
        for method, forecast in forecasts.items():
            both, y = actual.join(forecast, on=["unique_id", "ds"], how="left"), pl.col("y")
            error = pl.col("forecast").fill_null(0) - y
            inside = y.is_between("lo_80", "hi_80").mean() if "lo_80" in both.columns else pl.lit(None, pl.Float64)
            scores = both.select(wape=error.abs().sum() / y.abs().sum(), bias=error.sum() / y.abs().sum(), in_80=inside)
            yield {"panel": path.stem, "months": round(12 * age), "method": method, **scores.row(0, named=True)}


def summary(scores: pl.DataFrame) -> Iterator[Row]:
    category = pl.col("wape").filter(pl.col("method") == "category").first().over("panel", "months")
    scores = scores.with_columns(ratio=pl.col("wape") / category)
    averages = pl.col("ratio").log().mean().exp(), pl.col("wape", "bias", "in_80").median()
    for (months, method), label in ROWS.items():
        ratio, wape, bias, held = scores.filter(months=months, method=method).select(*averages).row(0)
        cells = "1" if method == "category" else f"{ratio:.2f}", f"{wape:.0%}", f"{bias:+.0%}"
        yield [f"{months} months" if months else "None", label, *cells, "" if held is None else f"{held:.0%}"]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", default="pooled")
    given = parse(parser)
    warnings.simplefilter("ignore", UserWarning)
    paths = panel_files(given.folder, given.write, without=VN2_IN_STOCK)
    scores = pl.DataFrame([row for path in paths for row in trials(path, given.model)])
    by_panel = scores.filter(months=0).pivot("method", index="panel", values="wape")
    print("WAPE of the items with no sales")
    print_table(by_panel.columns, ([name, *(f"{wape:.0%}" for wape in wapes)] for name, *wapes in by_panel.rows()))
    TABLE.show(summary(scores), given.write)


if __name__ == "__main__":
    main()
