"""Count the simulated items whose horizon total is more than twice or under half the truth, by what happened to them.

python -m benchmarks.blunders [--series N] [--seeds 100,101,102] [--models auto,seasonal-naive]
"""

import argparse
from itertools import product

import polars as pl

from forecasting.core.arrays import Floats
from forecasting.core.calendar import Frequency
from forecasting.core.panel import Panel
from forecasting.simulation.awkward_items import simulate_lives
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.one_shot import forecast_only

FREQUENCIES = (Frequency.DAILY, Frequency.WEEKLY, Frequency.MONTHLY)


def forecast(panel: Panel, model: str) -> Floats:
    items = pl.DataFrame({"unique_id": [f"{row:06}" for row in range(panel.size)], **panel.attributes}).cast(pl.String)
    table, _ = forecast_only(Sales(items, panel, {}), Settings(model=model, workers=1))
    return table["forecast"].to_numpy().reshape(panel.size, -1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--series", type=int, default=2700, help="at each frequency, for each seed")
    parser.add_argument("--seeds", default="100,101,102", help="each draws a panel with its own calendar and seasons")
    parser.add_argument("--models", default="auto,seasonal-naive")
    args = parser.parse_args()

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
    print(f"| | Items | {' | '.join(blunders)} |\n" + "| --- " * (2 + len(blunders)) + "|")
    for by in ("kind", "frequency", "seed", "all"):
        for name, count, *counts in items.group_by(by, maintain_order=True).agg(pl.sum("items", *blunders)).rows():
            print(f"| {name} | {count:,} | {' | '.join(f'{each / count:.2%}' for each in counts)} |")


if __name__ == "__main__":
    main()
