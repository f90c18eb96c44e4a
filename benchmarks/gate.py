"""Replay every tidy Parquet panel in a folder through the gate, run by run, and then break its last load.

python -m benchmarks.gate DATA [--runs 52] [--model seasonal-naive] [--only PATTERN]

Each run adds a period, or a week of days, and is judged against the run before it. Hold-outs are left out, so this
measures the checks of the input and of the forecasts' change, not the comparison with seasonal naive.
"""

import argparse
from collections import Counter
from pathlib import Path

import polars as pl

from seasonpool.domain.results import Results
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.gate.verdict import judge
from seasonpool.pipeline.one_shot import forecast_only
from seasonpool.pipeline.stages.ingest import ingest, restore, tidy_table

POOLING = {"model": pl.String, "baseline": pl.String, "measure": pl.String, "benefit": pl.Float64}
Y, DS = pl.col("y"), pl.col("ds")


def loads(table: pl.DataFrame, before: object, step: int) -> dict[str, tuple[pl.DataFrame, bool]]:
    """Return variants of a load, each with whether it should be held. `before` is the last date of the run before."""
    dates, ids = table["ds"].unique().sort(), table["unique_id"].unique().sort()
    return {
        "every row twice": (table.with_columns(Y * 2), True),
        "six runs of history": (table.filter(dates[-6 * step] <= DS), True),
        "new rows times 100": (table.with_columns(pl.when(before < DS).then(Y * 100).otherwise(Y)), True),
        "new rows twice": (table.with_columns(pl.when(before < DS).then(Y * 2).otherwise(Y)), True),
        "in thousands": (table.with_columns(Y / 1000), True),
        "a quarter of the series": (table.filter(pl.col("unique_id").is_in(ids[::4].implode())), len(ids) > 1),
        "all restated by 3%": (table.with_columns(Y * 1.03), False),
        "four runs restated by 20%": (
            table.with_columns(pl.when(dates[-4 * step] <= DS).then(Y * 1.2).otherwise(Y)),
            False,
        ),
    }


def release(sales: Sales, settings: Settings) -> Results:
    """Return as much of a release as the gate reads."""
    forecasts, summary = forecast_only(sales, settings)
    table = tidy_table(sales)
    series = table.group_by("unique_id").agg(first=DS.min())
    return Results(
        summary, {"forecasts": forecasts, "sales": table, "series": series, "pooling": pl.DataFrame(schema=POOLING)}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--runs", type=int, default=52)
    parser.add_argument("--model", default="seasonal-naive")
    parser.add_argument("--only", default="*")
    given = parser.parse_args()
    settings = Settings.model_validate({"model": given.model, "workers": 1})
    replays, right, tried = Counter[str](), Counter[str](), Counter[str]()
    for path in sorted(given.data.glob(f"{given.only}.parquet")):
        whole = ingest(pl.read_parquet(path, columns=["unique_id", "ds", "y"]), settings)
        table, step = tidy_table(whole), 7 if whole.panel.calendar.frequency == "daily" else 1
        ends = table["ds"].unique().sort().reverse()[::step].reverse()
        ends = ends.tail(min(given.runs + 1, len(ends) // 2))
        previous = earlier = None
        for end in ends:
            sales = restore(table.filter(end >= DS), whole.reading, settings)
            results = release(sales, settings)
            if previous:
                reasons = judge(sales, results, previous, settings, False)["reasons"]
                replays.update(runs=1, held=int(bool(reasons)))
                if reasons:
                    print(f"{path.stem} {end}: {' '.join(reasons)}", flush=True)
            earlier, previous = previous, results
        for name, (load, broken) in loads(table, ends[-2], step).items():
            sales = restore(load, whole.reading, settings)
            held = not judge(sales, release(sales, settings), earlier, settings, False)["passed"]
            tried[name] += 1
            right[name] += held == broken
            if held != broken:
                print(f"{path.stem}: '{name}' was {'held' if held else 'published'}", flush=True)
    print(f"\n{replays['held']} of {replays['runs']} real runs were held.")
    for name, count in tried.items():
        print(f"{name}: judged rightly on {right[name]} of {count} panels")


if __name__ == "__main__":
    main()
