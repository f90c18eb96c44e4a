"""CPU time for each series: our whole `forecast` process beside the peers' fits, on weekly and on daily sales.

python -m benchmarks.speed DATA [weekly] [daily] [commands] [--command .venv/bin/seasonpool]
"""

import argparse
import logging
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.measure import REPEATS, measure

PANEL, HORIZON = "weekly_walmart_store_dept.parquet", 13
DAILY_PANEL, DAILY_HORIZON, DAILY_ITEMS, DAYS = "daily_m5_items.parquet", 28, 3000, 1095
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


def ours(args: argparse.Namespace, sales: Path, horizon: int, model: str) -> float:
    """Return the CPU time for each series, in milliseconds."""
    options = ("--horizon", horizon, "--model", model, "--workers", 1, "--out", args.folder / "f.parquet")
    count = pd.read_parquet(sales, columns=["unique_id"])["unique_id"].nunique()
    return 1000 * measure(args.command, "forecast", sales, *options).cpu / count


def some_series(sales: pd.DataFrame, count: int) -> list[pd.DataFrame]:
    each = [part for _, part in sales.groupby("unique_id", observed=True)]
    return [each[row] for row in np.random.default_rng(0).permutation(len(each))[:count]]


def compare(timers: Mapping[str, Callable[[], float]], pairs: Sequence[tuple[str, str]], repeats: int) -> None:
    """The timers take turns, so that a change in the machine's speed reaches them all."""
    rounds = [{name: timer() for name, timer in timers.items()} for _ in range(repeats)]
    costs = {name: min(each[name] for each in rounds) for name in timers}
    print("| Ours | ms | Peer | ms | Times cheaper |\n| --- | --- | --- | --- | --- |")
    for model, peer in pairs:
        print(f"| `{model}` | {costs[model]:.2f} | {peer} | {costs[peer]:.2f} | {costs[peer] / costs[model]:.1f} |")


def weekly(args: argparse.Namespace) -> None:
    sales = pd.read_parquet(args.data / PANEL).astype({"ds": "datetime64[ns]"})
    whole = sales[sales["y"].gt(0).groupby(sales["unique_id"]).transform("sum") == sales["ds"].nunique()]
    sample = some_series(whole, args.sample)  # the peers take no gaps
    timers = {name: partial(milliseconds, fit, sample[0], sample) for name, fit in local_peers().items()}
    timers["LightGBM"] = partial(milliseconds, lightgbm, sample[0], [whole])
    timers |= {model: partial(ours, args, args.data / PANEL, HORIZON, model) for model, _ in PAIRS}
    compare(timers, (*PAIRS, ("auto", "Prophet"), ("pooled", "LightGBM")), args.repeats)


def thinned(sales: pd.DataFrame, items: int) -> pd.DataFrame:
    """Repeat the panel up to about `items` series. Each copy keeps a smaller share of the units, drawn at random."""
    copies, rng = max(round(items / sales["unique_id"].nunique()), 1), np.random.default_rng(0)
    names, units = sales["unique_id"].astype(str), sales["y"].fillna(0).astype(int)
    shares = np.linspace(1, 0.3, copies)
    return pd.concat(
        sales.assign(unique_id=names + f"-{copy}", y=rng.binomial(units, share).astype(float))
        for copy, share in enumerate(shares)
    )


def daily(args: argparse.Namespace) -> None:
    from statsforecast.models import AutoETS

    def smoothing(sales: pd.DataFrame) -> object:
        return AutoETS(7).forecast(sales["y"].to_numpy(), DAILY_HORIZON)

    sales = pd.read_parquet(args.data / DAILY_PANEL).astype({"ds": "datetime64[ns]"})
    attributes = [name for name in sales.columns if name.endswith("_id")]
    sales = sales.loc[sales["ds"] > sales["ds"].max() - pd.Timedelta(days=DAYS), [*attributes, "ds", "y"]]
    sales, path = thinned(sales.sort_values("ds", kind="stable"), DAILY_ITEMS), args.folder / "daily.parquet"
    sales.to_parquet(path, index=False)
    sample = some_series(sales, args.sample)
    timers = {"AutoETS": partial(milliseconds, smoothing, sample[0], sample)}
    timers |= {model: partial(ours, args, path, DAILY_HORIZON, model) for model in ("auto", "pooled")}
    print(f"{sales['unique_id'].nunique():,} daily items")
    compare(timers, (("auto", "AutoETS"), ("pooled", "AutoETS")), args.repeats)


def commands(args: argparse.Namespace) -> None:
    out, sample = args.folder / "f.parquet", Path(__file__).parents[1] / "seasonpool/ingestion/samples/txhousing.csv"
    whole = ("forecast", args.data / PANEL, "--horizon", HORIZON, "--out", out, "--workers")
    for label, words in (
        ("--help", ("--help",)),
        ("the sample", ("forecast", sample, "--out", out)),
        ("the weekly panel, one worker", (*whole, 1)),
        ("the weekly panel, two workers", (*whole, 2)),
    ):
        cost = min(measure(args.command, *words) for _ in range(args.repeats))
        print(f"{label}: {cost.wall:.2f} s, {cost.cpu:.2f} s of CPU, {cost.memory:.2f} GB")


def main() -> None:
    parts = {part.__name__: part for part in (weekly, daily, commands)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {PANEL} and {DAILY_PANEL}")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--command", default="seasonpool")
    parser.add_argument("--sample", type=int, default=30, help="series on which the local peers are timed")
    parser.add_argument("--repeats", type=int, default=REPEATS)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        args.folder = Path(folder)
        for name in args.parts or parts:
            parts[name](args)


if __name__ == "__main__":
    main()
