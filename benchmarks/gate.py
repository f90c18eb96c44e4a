"""How often the gate holds a good run, and how often it misses a broken load, on the Parquet panels in a folder.

python -m benchmarks.gate DATA [--runs 52] [--model seasonal-naive] [--only PATTERN] [--write]

Each panel is replayed run by run. A run adds one period, or one week of days, and is judged against the run before.
The last load is then altered in several ways. There are no hold-outs, so this measures the checks of the input and of
the change in the forecasts, but not the comparison with seasonal naive.
"""

from collections import defaultdict
from pathlib import Path

import polars as pl

from benchmarks.panels import panel_files
from benchmarks.tables import ManualTable, new_parser, parse
from seasonpool.domain.release import Results, Tables
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.gate.verdict import judge
from seasonpool.pipeline.one_shot import forecast_only
from seasonpool.pipeline.stages.ingest import ingest, restore, tidy_table

TABLE = ManualTable("benchmarks.gate", "loads", ("Load", "Held"))
POOLING = {"model": pl.String, "baseline": pl.String, "measure": pl.String, "benefit": pl.Float64}
Y, DS = pl.col("y"), pl.col("ds")


def loads(table: pl.DataFrame, before: object, step: int) -> dict[str, pl.DataFrame]:
    """Return altered copies of a load. `before` is the previous run's last date, and `step` the periods in a run."""
    dates, ids = table["ds"].unique().sort(), table["unique_id"].unique().sort()

    def scaled(rows: pl.Expr, factor: float) -> pl.DataFrame:
        return table.with_columns(pl.when(rows).then(Y * factor).otherwise(Y))

    return {
        "Fault: every row twice": table.with_columns(Y * 2),
        "Fault: history cut to six runs": table.filter(dates[-6 * step] <= DS),
        "Fault: new rows times 100": scaled(before < DS, 100),
        "Fault: sales in thousands": table.with_columns(Y / 1000),
        "Fault: three quarters of the series gone": table.filter(pl.col("unique_id").is_in(ids[::4].implode())),
        "Fault: only the new rows twice": scaled(before < DS, 2),
        "Harmless: everything restated by 3%": table.with_columns(Y * 1.03),
        "Harmless: the last four runs restated by 20%": scaled(dates[-4 * step] <= DS, 1.2),
    }


def share(verdicts: list[bool]) -> str:
    """Say how many of some loads were held."""
    if not any(verdicts):
        return "None"
    return "All" if all(verdicts) else f"{sum(verdicts):,} of {len(verdicts):,}"


def release(sales: Sales, settings: Settings) -> Results:
    """Return as much of a release as the gate reads."""
    forecasts, summary = forecast_only(sales, settings)
    table = tidy_table(sales)
    series = table.group_by("unique_id").agg(first=DS.min())
    return Results(
        summary,
        {
            Tables.forecasts: forecasts,
            Tables.sales: table,
            Tables.series: series,
            Tables.pooling: pl.DataFrame(schema=Tables.pooling.schema),
        },
    )


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--runs", type=int, default=52)
    parser.add_argument("--model", default="seasonal-naive")
    parser.add_argument("--only", default="*")
    given = parse(parser)
    settings = Settings.model_validate({"model": given.model, "workers": 1})
    held: dict[str, list[bool]] = defaultdict(list)
    for path in (path for path in panel_files(given.data, given.write) if path.match(f"{given.only}.parquet")):
        whole = ingest(pl.read_parquet(path, columns=["unique_id", "ds", "y"]), settings)
        table, step = tidy_table(whole), 7 if whole.panel.calendar.frequency == "daily" else 1
        ends = table["ds"].unique().sort().reverse()[::step].reverse()
        ends = ends.tail(min(given.runs + 1, len(ends) // 2))
        previous = earlier = None
        for end in ends:
            sales = restore(table.filter(end >= DS), whole.reading, settings)
            results = release(sales, settings)
            if previous:
                reasons = judge(sales, results, previous, settings, False).reasons
                held["Real runs"].append(bool(reasons))
                if reasons:
                    print(f"{path.stem} {end}: {' '.join(reasons)}", flush=True)
            earlier, previous = previous, results
        for name, load in loads(table, ends[-2], step).items():
            if load.equals(table):
                continue
            sales = restore(load, whole.reading, settings)
            stopped = not judge(sales, release(sales, settings), earlier, settings, False).passed
            held[name].append(stopped)
            if stopped != name.startswith("Fault"):
                print(f"{path.stem}: '{name}' was {'held' if stopped else 'published'}", flush=True)
    TABLE.show(((name, share(verdicts)) for name, verdicts in held.items()), given.write)


if __name__ == "__main__":
    main()
