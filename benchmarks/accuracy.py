"""`auto` beside statsforecast, on two hold-outs of every tidy Parquet panel in a folder.

python -m benchmarks.accuracy DATA [--command .venv/bin/seasonpool]

It runs in the peers' environment, which `make bench` makes.
"""

import argparse
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from statsforecast.models import MSTL, AutoCES, AutoETS, AutoTheta, SeasonalNaive

from benchmarks.holdouts import error, spans
from forecasting.arrays import Floats, sample
from forecasting.calendar import Frequency
from forecasting.evaluation.metrics import Scales

SCORED = 50  # series
STEPS = {Frequency.DAILY: "D", Frequency.WEEKLY: "7D", Frequency.MONTHLY: "MS", Frequency.QUARTERLY: "3MS"}


def our_forecasts(command: str, sales: pd.DataFrame, horizon: int) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "sales.parquet"), Path(folder, "forecasts.parquet")
        sales.drop(columns=sales.select_dtypes("number").columns.drop("y")).to_parquet(given, index=False)
        call = [command, "forecast", given, "--horizon", str(horizon), "--out", found]
        subprocess.run(call, check=True, capture_output=True)
        return pd.read_parquet(found).pivot(index="unique_id", columns="ds")


def peer_forecasts(history: pd.DataFrame, frequency: Frequency) -> dict[str, Floats]:
    """The peers take no gaps, so theirs are interpolated."""
    filled = history.interpolate(axis=1, limit_direction="both").to_numpy()
    found = {
        peer.__name__: np.array([peer(frequency.season).forecast(y, frequency.horizon)["mean"] for y in filled])
        for peer in (AutoETS, AutoTheta, MSTL, AutoCES, SeasonalNaive)
    }
    found["Median of four"] = np.median(list(found.values())[:4], axis=0)
    return {name: np.maximum(forecast, 0) for name, forecast in found.items()}


def trials(path: Path, command: str) -> Iterator[dict[str, object]]:
    sales = pd.read_parquet(path).astype({"ds": "datetime64[ns]"})
    table = sales.pivot(index="unique_id", columns="ds", values="y").astype(float)
    days = table.columns.diff().median().days
    frequency = min(Frequency, key=lambda each: abs(each.year * days - 365))
    table = table.reindex(columns=pd.date_range(*table.columns[[0, -1]], freq=STEPS[frequency]))
    for start, stop in spans(table.shape[1], frequency):
        history, future = table.iloc[:, start:stop], table.iloc[:, stop : stop + frequency.horizon]
        usable = (history.notna().mean(axis=1) > 0.9) & history.iloc[:, -1].notna() & future.notna().any(axis=1)
        rows = sample(np.flatnonzero(usable & np.isfinite(Scales.of(history.to_numpy()).absolute)), SCORED)
        if not len(rows):
            continue
        ours = our_forecasts(command, sales[sales["ds"].isin(history.columns)], frequency.horizon)
        history, actual, ours = history.iloc[rows], future.iloc[rows].to_numpy(), ours.loc[table.index[rows]]
        scales, seen = Scales.of(history.to_numpy()), ~np.isnan(actual)
        peers = {name: error(actual, found, scales) for name, found in peer_forecasts(history, frequency).items()}
        best = min(peers, key=peers.__getitem__)
        inside = {level: (ours[f"lo_{level}"] <= actual) & (actual <= ours[f"hi_{level}"]) for level in ("80", "95")}
        yield {
            "panel": path.stem,
            "cut-off": history.columns[-1].date(),
            "series": len(rows),
            "best peer": best,
            "ratio": error(actual, ours["forecast"].to_numpy(), scales) / peers[best],
            **{level: marks.to_numpy()[seen].mean() for level, marks in inside.items()},
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--command", default="seasonpool")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    table = pd.DataFrame(row for path in sorted(args.data.glob("*.parquet")) for row in trials(path, args.command))
    print(table.round(3).to_string(index=False))
    print(f"Error over the best peer's: {np.exp(np.log(table['ratio']).mean()):.3f} on {len(table)} hold-outs")
    print(f"The 80% and 95% limits cover {table['80'].mean():.0%} and {table['95'].mean():.0%}")


if __name__ == "__main__":
    main()
