"""The share of simulated awkward items whose forecast is a blunder, by the kind of item and by frequency.

python -m benchmarks.blunders [--series N] [--seeds 100,101,102] [--models auto,seasonal-naive] [--write]

A blunder is a forecast whose total over the horizon is more than twice or under half of the true mean.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import polars as pl

from benchmarks.tables import ManualTable, Row, new_parser, parse, print_table
from forecasting.core.arrays import Floats
from forecasting.core.calendar import Frequency
from forecasting.core.panel import Panel
from forecasting.simulation.awkward_items import simulate_lives
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.one_shot import forecast_only

TABLE = ManualTable("benchmarks.blunders", "blunders", ("", "Items", "auto", "seasonal-naive"))
FREQUENCIES = (Frequency.DAILY, Frequency.WEEKLY, Frequency.MONTHLY)


def forecast(panel: Panel, model: str) -> Floats:
    items = pl.DataFrame({"unique_id": [f"{row:06}" for row in range(panel.size)], **panel.attributes}).cast(pl.String)
    table, _ = forecast_only(Sales(items, panel, {}), Settings(model=model, workers=1))
    return table["forecast"].to_numpy().reshape(panel.size, -1)


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--series", type=int, default=2700, help="items for each frequency and seed")
    parser.add_argument("--seeds", default="100,101,102", help="each draws a panel with its own calendar and seasons")
    parser.add_argument("--models", default="auto,seasonal-naive")
    args = parse(parser)

    tables = []
    for frequency, seed in product(FREQUENCIES, args.seeds.split(",")):
        lives = simulate_lives(args.series, frequency, int(seed))
        blunders = {model: lives.blunders(forecast(lives.panel, model)) for model in args.models.split(",")}
        facts = {
            "kind": lives.kinds.tolist(),
            "frequency": frequency.value,
            "seed": f"seed {seed}",
            "items": lives.shown * 1,
        }
        tables.append(pl.DataFrame(facts | blunders))
    items = pl.concat(tables).with_columns(all=pl.lit("all"))

    def rows(*columns: str) -> Iterator[Row]:
        for by in columns:
            for name, count, *counts in items.group_by(by, maintain_order=True).agg(pl.sum("items", *blunders)).rows():
                yield [name, f"{count:,}", *(f"{each / count:.2%}" for each in counts)]

    table = replace(TABLE, header=("", "Items", *blunders))
    table.show(rows("kind", "frequency", "all"), args.write)
    print_table(table.header, rows("seed"))


if __name__ == "__main__":
    main()
