"""How long a question takes in money, against the same question in units, on a simulated release.

    python -m benchmarks.money [--series 100000] [--write]

The times are CPU seconds inside one process. A command's start-up would add the same to each, and flatter the ratio.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from benchmarks.aggregation import run
from benchmarks.measure import REPEATS
from benchmarks.tables import ManualTable, Row, figure, new_parser, parse
from seasonpool.domain.release import Results, Tables
from seasonpool.domain.settings import Settings, load_settings
from seasonpool.ingestion.samples import simulated_sales
from seasonpool.services.aggregates import aggregate
from seasonpool.services.releases import export
from seasonpool.services.workspace import Workspace
from seasonpool.storage.store import publish

MEASURES = ("units", "revenue", "cost", "margin")
TABLE = ManualTable("benchmarks.money", "speed", ("Question", *map(str.capitalize, MEASURES), "Slowest over units"))
QUESTIONS: dict[str, Callable[..., object]] = {
    "`export` to a Parquet file": lambda workspace, measure: export(
        workspace, measure=measure, out=workspace.home.parent / "plan.parquet"
    ),
    "`aggregate` of the whole panel": aggregate,
    "`--where` on one attribute, `--by` another": partial(aggregate, where="category = 'category-03'", by="region"),
    "`--by` three attributes, `--every month`": partial(aggregate, by="category,brand,region", every="month"),
    "`--by unique_id`": partial(aggregate, by="unique_id"),
    "`--by` one attribute, `--history`": partial(aggregate, by="category", history=True),
}


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--series", type=int, default=100_000)
    args = parse(parser)
    with tempfile.TemporaryDirectory() as folder:
        settings = load_settings(model="seasonal-naive", holdouts=1, home=f"{folder}/home")
        publish(with_prices(run(simulated_sales(args.series, 80), settings)), settings.home, settings)
        TABLE.show(time_questions(settings), args.write)


def with_prices(results: Results) -> Results:
    """Add an item list, and a price driver for every past and future period. About one margin in ten is negative."""
    random, size = np.random.default_rng(0), results.summary.series
    price = random.lognormal(1, 1, size).round(2) + 0.01
    listed = pl.DataFrame({"item": results.ids, "price": price, "cost": price * random.uniform(0.4, 1.05, size)})
    item_list = pl.concat([pl.DataFrame(schema=Tables.item_list.schema), listed], how="diagonal")
    cells = pl.concat([results.sales, results.forecasts.select("unique_id", "ds")], how="diagonal")
    sales = cells.join(listed.lazy().select(unique_id="item", charged="price"), on="unique_id")
    on_offer = pl.col("ds").dt.week() % 6 == 0
    sales = sales.with_columns(pl.col("charged") * (1 - 0.2 * on_offer)).sort("unique_id", "ds")
    summary = replace(results.summary, reading=results.summary.reading | {"business": {"price": "charged"}})
    return replace(results.with_tables({Tables.item_list: item_list, Tables.sales: sales}), summary=summary)


def time_questions(settings: Settings) -> Iterator[Row]:
    def seconds(ask: Callable[..., object], measure: str) -> float:
        started = time.process_time()
        ask(Workspace(settings), measure=measure)
        return time.process_time() - started

    for name, ask in QUESTIONS.items():
        times = [min(seconds(ask, measure) for _ in range(REPEATS)) for measure in MEASURES]
        yield [name, *map(figure, times), figure(max(times[1:]) / times[0])]


if __name__ == "__main__":
    main()
