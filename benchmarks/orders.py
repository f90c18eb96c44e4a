"""The time that `seasonpool orders` takes on a large simulated release, with open orders and packs.

python -m benchmarks.orders [--series 100000]
"""

import argparse
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

import numpy as np

from benchmarks.aggregation import run
from benchmarks.measure import measure
from seasonpool.domain.settings import load_settings
from seasonpool.ingestion.samples import simulated_sales
from seasonpool.storage.store import publish


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100_000)
    size, rng = parser.parse_args().series, np.random.default_rng(0)
    settings = load_settings(model="seasonal-naive", holdouts=1)
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        release = publish(run(simulated_sales(size, 80), settings), home, settings)
        first = release.forecasts.collect().unique("unique_id", keep="first", maintain_order=True)
        ids, weekly = first.select("unique_id"), first["forecast"].to_numpy()
        stock = ids.with_columns(
            on_hand=np.round(weekly * rng.uniform(0, 3, size)),
            lead_time=rng.integers(1, 5, size),
            pack=rng.choice([1, 6, 12], size),
        )
        stock.write_csv(home / "stock.csv")
        ids.with_columns(ds=first["ds"][0] + timedelta(weeks=1), quantity=weekly.round()).write_csv(home / "due.csv")
        command = [sys.executable, "-m", "seasonpool", "orders", home / "stock.csv", "--arrivals", home / "due.csv"]
        for ending in ("csv", "xlsx"):
            cost = measure(*command, "--home", home, "--out", home / f"orders.{ending}")
            print(f"{size:,} items to .{ending}: {cost.wall:.1f} s, {cost.cpu:.1f} CPU s, {cost.memory:.1f} GB")


if __name__ == "__main__":
    main()
