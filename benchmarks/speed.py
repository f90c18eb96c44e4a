"""CPU time for each series of a weekly panel: our whole `forecast` process beside the peers' fits.

python -m benchmarks.speed DATA [--command .venv/bin/seasonpool]
"""

import argparse
import logging
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.measure import REPEATS, measure

PANEL, HORIZON = "weekly_walmart_store_dept.parquet", 13
HARMONICS = 16  # the median number that `ts` keeps on this panel
PAIRS = (("auto", "AutoETS"), ("pooled", "AutoCES"), ("ts", "UnobservedComponents"), ("hw", "ExponentialSmoothing"))


def local_peers() -> dict[str, Callable[[pd.DataFrame], object]]:
    from prophet import Prophet
    from statsforecast.models import AutoCES, AutoETS
    from statsmodels.tsa.api import ExponentialSmoothing, UnobservedComponents

    def structural(sales: pd.DataFrame) -> object:
        season = [{"period": 365.2425 / 7, "harmonics": HARMONICS}]
        logs = np.log(sales["y"].to_numpy())
        model = UnobservedComponents(logs, "llevel", freq_seasonal=season, stochastic_freq_seasonal=[False])
        return model.fit(disp=False).forecast(HORIZON)

    def smoothing(sales: pd.DataFrame) -> object:
        model = ExponentialSmoothing(sales["y"].to_numpy(), "add", True, "mul", seasonal_periods=52)
        return model.fit().forecast(HORIZON)

    def prophet(sales: pd.DataFrame) -> object:
        model = Prophet(seasonality_mode="multiplicative").fit(sales[["ds", "y"]])
        return model.predict(model.make_future_dataframe(HORIZON, "7D", include_history=False))

    return {
        "AutoETS": lambda sales: AutoETS(52).forecast(sales["y"].to_numpy(), HORIZON),
        "AutoCES": lambda sales: AutoCES(52).forecast(sales["y"].to_numpy(), HORIZON),
        "UnobservedComponents": structural,
        "ExponentialSmoothing": smoothing,
        "Prophet": prophet,
    }


def lightgbm(sales: pd.DataFrame) -> object:
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast

    trees = LGBMRegressor(n_estimators=300, n_jobs=1, verbose=-1)
    model = MLForecast([trees], "W-FRI", lags=[1, 2, 3, 4, 13, 26, 52], date_features=["week", "month"])
    return model.fit(sales[["unique_id", "ds", "y"]], dropna=False).predict(HORIZON)


def milliseconds(fit: Callable[[pd.DataFrame], object], warm_up: pd.DataFrame, parts: list[pd.DataFrame]) -> float:
    """Return the CPU time for each series, that of child processes included."""
    import psutil

    fit(warm_up)
    with threadpool_limits(1):  # it reaches only the libraries that are loaded, so it follows the warm-up
        started = sum(psutil.Process().cpu_times()[:4])
        for part in parts:
            fit(part)
        spent = sum(psutil.Process().cpu_times()[:4]) - started
    return 1000 * spent / sum(part["unique_id"].nunique() for part in parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {PANEL}")
    parser.add_argument("--command", default="seasonpool")
    parser.add_argument("--sample", type=int, default=30, help="series on which the local peers are timed")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)

    sales = pd.read_parquet(args.data / PANEL).astype({"ds": "datetime64[ns]"})
    count = sales["unique_id"].nunique()
    whole = sales[sales["y"].gt(0).groupby(sales["unique_id"]).transform("sum") == sales["ds"].nunique()]
    each = [part for _, part in whole.groupby("unique_id")]  # the peers take no gaps
    sample = [each[row] for row in np.random.default_rng(0).permutation(len(each))[: args.sample]]

    with tempfile.TemporaryDirectory() as folder:
        call = (args.command, "forecast", args.data / PANEL, "--horizon", HORIZON, "--out", Path(folder, "f.parquet"))

        def ours(model: str) -> float:
            return 1000 * measure(*call, "--model", model, "--workers", 1).cpu / count

        timers = {name: partial(milliseconds, fit, each[0], sample) for name, fit in local_peers().items()}
        timers["LightGBM"] = partial(milliseconds, lightgbm, each[0], [whole])
        timers |= {model: partial(ours, model) for model, _ in PAIRS}
        rounds = [{name: timer() for name, timer in timers.items()} for _ in range(REPEATS)]
        costs = {name: min(own[name] for own in rounds) for name in timers}

        print("| Ours | ms | Peer | ms | Times cheaper |\n| --- | --- | --- | --- | --- |")
        for model, peer in (*PAIRS, ("auto", "Prophet"), ("pooled", "LightGBM")):
            print(f"| `{model}` | {costs[model]:.2f} | {peer} | {costs[peer]:.2f} | {costs[peer] / costs[model]:.1f} |")
        for workers in (1, 2):
            cost = min(measure(*call, "--workers", workers) for _ in range(REPEATS))
            print(f"auto on {workers} worker(s): {cost.wall:.1f} s, {cost.cpu:.1f} s of CPU, {cost.memory:.2f} GB")
        sample_file = Path(__file__).parents[1] / "seasonpool/samples/txhousing.csv"
        for label, words in (("--help", ["--help"]), ("the sample", ["forecast", sample_file, "--out", call[-1]])):
            print(f"{label}: {min(measure(args.command, *words).wall for _ in range(REPEATS)):.2f} s")


if __name__ == "__main__":
    main()
