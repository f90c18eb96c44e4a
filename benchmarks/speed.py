"""CPU time for each series: our whole `forecast` process beside the fits of other libraries, weekly and daily.

python -m benchmarks.speed DATA [weekly] [daily] [commands] [--command .venv/bin/seasonpool] [--write]
"""

import argparse
import logging
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.measure import measure
from benchmarks.tables import ManualTable, Row, figure, new_parser, parse

PANEL, HORIZON = "weekly_walmart_store_dept.parquet", 13
DAILY_PANEL, DAILY_HORIZON, DAILY_ITEMS, DAYS = "daily_m5_items.parquet", 28, 3000, 1095
HARMONICS = 16  # the median number that `ts` keeps on this panel
COMPARISON = ("Ours", "ms", "Peer", "ms", "Times cheaper")
WEEKLY = ManualTable("benchmarks.speed", "weekly", COMPARISON)
DAILY = ManualTable("benchmarks.speed", "daily", COMPARISON)
COMMANDS = ManualTable("benchmarks.speed", "commands", ("Command", "CPU, s", "Peak memory, GB"))
WEEKLY_PAIRS = (  # our model, the peer, and what the table calls the peer
    ("auto", "AutoETS", "AutoETS (statsforecast)"),
    ("auto", "Prophet", "Prophet"),
    ("pooled", "AutoCES", "AutoCES"),
    ("pooled", "LightGBM", "LightGBM (mlforecast)"),
    ("ts", "UnobservedComponents", f"`UnobservedComponents` (statsmodels), {HARMONICS} harmonics"),
    ("hw", "ExponentialSmoothing", "`ExponentialSmoothing`, damped and multiplicative"),
)
DAILY_PAIRS = (("auto", "AutoETS", "AutoETS, with a season of 7 days"), ("pooled", "AutoETS", "AutoETS"))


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
    with threadpool_limits(1):  # after the warm-up, because it limits only the libraries that are loaded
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


def least_costs(timers: Mapping[str, Callable[[], float]], repeats: int) -> dict[str, float]:
    """Return each timer's least cost. The timers take turns, so that a change in load affects them all."""
    rounds = [{name: timer() for name, timer in timers.items()} for _ in range(repeats)]
    return {name: min(each[name] for each in rounds) for name in timers}


def compared(pairs: Sequence[tuple[str, str, str]], *measurements: dict[str, float]) -> Iterator[Row]:
    """Yield a row for each pair. Where several measurements differ, a cell gives their range."""

    def cell(values: np.ndarray) -> str:
        return " to ".join(dict.fromkeys(map(figure, (values.min(), values.max()))))

    for model, peer, label in pairs:
        own, theirs = (np.array([costs[name] for costs in measurements]) for name in (model, peer))
        yield f"`{model}`", cell(own), label, cell(theirs), cell(theirs / own)


def weekly(args: argparse.Namespace) -> None:
    sales = pd.read_parquet(args.data / PANEL).astype({"ds": "datetime64[ns]"})
    whole = sales[sales["y"].gt(0).groupby(sales["unique_id"]).transform("sum") == sales["ds"].nunique()]
    sample = some_series(whole, args.sample)  # the peers take no gaps
    timers = {name: partial(milliseconds, fit, sample[0], sample) for name, fit in local_peers().items()}
    timers["LightGBM"] = partial(milliseconds, lightgbm, sample[0], [whole])
    timers |= {model: partial(ours, args, args.data / PANEL, HORIZON, model) for model, *_ in WEEKLY_PAIRS}
    WEEKLY.show(compared(WEEKLY_PAIRS, least_costs(timers, args.repeats)), args.write)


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
    DAILY.show(compared(DAILY_PAIRS, *(least_costs(timers, args.repeats) for _ in range(2))), args.write)


def commands(args: argparse.Namespace) -> None:
    out, sample = args.folder / "f.parquet", Path(__file__).parents[1] / "seasonpool/ingestion/samples/txhousing.csv"
    whole = ("forecast", args.data / PANEL, "--horizon", HORIZON, "--out", out, "--workers")
    rows = []
    for label, words in (
        ("`--help`", ("--help",)),
        ("`forecast` on the bundled sample", ("forecast", sample, "--out", out)),
        ("`forecast` on Walmart, one worker", (*whole, 1)),
        ("`forecast` on Walmart, two workers", (*whole, 2)),
    ):
        cost = min(measure(args.command, *words) for _ in range(args.repeats))
        memory = f"{cost.memory:.1f}" if cost.memory else ""  # a quick command ends before its memory is sampled
        rows.append((label, figure(round(cost.cpu, 1)), memory))
    COMMANDS.show(rows, args.write)


def main() -> None:
    parts = {part.__name__: part for part in (weekly, daily, commands)}
    parser = new_parser(__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {PANEL} and {DAILY_PANEL}")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--command", default="seasonpool")
    parser.add_argument("--sample", type=int, default=30, help="series on which the local peers are timed")
    parser.add_argument("--repeats", type=int, default=2, help="runs, of which the quickest counts")
    args = parse(parser)
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        args.folder = Path(folder)
        for name in args.parts or parts:
            parts[name](args)


if __name__ == "__main__":
    main()
