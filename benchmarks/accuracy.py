"""The error of `auto` beside that of statsforecast's models, on two hold-outs of each tidy Parquet panel in a folder.

python -m benchmarks.accuracy DATA [--command .venv/bin/seasonpool] [--cache FOLDER] [--write]

Run it in the environment with the peer libraries, which `make bench` creates. The peers take most of the time, so
`--cache` keeps their forecasts for the next run.
"""

import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Memory

from benchmarks.holdouts import spans
from benchmarks.panels import VN2_IN_STOCK, panel_files
from benchmarks.tables import ManualTable, Row, new_parser, parse
from forecasting.core.arrays import Floats, mean, sample
from forecasting.core.calendar import Frequency
from forecasting.evaluation.metrics import DECILES, Scales, rmsse

COVERAGE = "Coverage of 80%, 95%"
SUMMARY = ManualTable(
    "benchmarks.accuracy",
    "summary",
    (
        "Hold-outs",
        "Error over the best peer's",
        "Over AutoETS's",
        "Over seasonal naive's",
        "Quantile loss over the best peer's",
        "Mean absolute bias",
        COVERAGE,
    ),
)
EACH = ManualTable(
    "benchmarks.accuracy",
    "each hold-out",
    ("Panel", "Cut-off", "Kind", "Best peer", "Error ratio", "Quantile ratio", "Bias", COVERAGE),
)
MAX_SERIES = 400  # the most series that `auto` is given
SCORED = 30  # the most series that are scored
SPARSE = 0.05  # a hold-out is sparse if more than this share of its history is zeros
STEPS = {Frequency.DAILY: "D", Frequency.WEEKLY: "7D", Frequency.MONTHLY: "MS", Frequency.QUARTERLY: "3MS"}
LEVELS = [20, 40, 60, 80]
PEER_DECILES = [*(f"lo-{level}" for level in LEVELS[::-1]), "mean", *(f"hi-{level}" for level in LEVELS)]
Forecasts = dict[str, Floats]


@dataclass(frozen=True)
class Holdout:
    panel: str
    frequency: Frequency
    sales: pd.DataFrame  # the tidy table that `auto` is given
    history: pd.DataFrame  # a row for each scored series, and a column for each date
    actual: Floats


def holdouts(path: Path) -> Iterator[Holdout]:
    sales = pd.read_parquet(path).astype({"ds": "datetime64[ns]"})
    sales = sales.drop(columns=sales.select_dtypes(["number", "bool"]).columns.drop("y"))
    table = sales.pivot(index="unique_id", columns="ds", values="y").astype(float)
    days = table.columns.diff().median().days
    frequency = min(STEPS, key=lambda each: abs(each.year * days - 365))
    table = table.reindex(columns=pd.date_range(*table.columns[[0, -1]], freq=STEPS[frequency]))
    table = table.iloc[sample(np.arange(len(table)), MAX_SERIES)]
    for start, stop in spans(table.shape[1], frequency):
        history, future = table.iloc[:, start:stop], table.iloc[:, stop : stop + frequency.horizon]
        usable = (history.notna().mean(axis=1) > 0.9) & history.iloc[:, -1].notna() & future.notna().any(axis=1)
        rows = sample(np.flatnonzero(usable & np.isfinite(Scales.of(history.to_numpy()).absolute)), SCORED)
        if len(rows):
            seen = sales[sales["ds"].isin(history.columns) & sales["unique_id"].isin(table.index)]
            yield Holdout(path.stem, frequency, seen, history.iloc[rows], future.iloc[rows].to_numpy())


def our_forecasts(command: str, holdout: Holdout) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "sales.parquet"), Path(folder, "forecasts.parquet")
        holdout.sales.to_parquet(given, index=False)
        call = [command, "forecast", given, "--out", found, "--quantiles", ",".join(map(str, DECILES))]
        subprocess.run(call, check=True, capture_output=True)
        return pd.read_parquet(found).pivot(index="unique_id", columns="ds").loc[holdout.history.index]


def peer_forecasts(history: Floats, season: int, horizon: int) -> tuple[Forecasts, Forecasts]:
    """Return each peer's means, and its deciles if they are quick to get. Gaps are interpolated: no peer takes them."""
    from statsforecast.models import IMAPA, MSTL, AutoCES, AutoETS, AutoTheta, SeasonalNaive

    filled = pd.DataFrame(history).interpolate(axis=1, limit_direction="both").to_numpy()
    means, deciles = {}, {}
    for peer in (AutoETS, AutoTheta, MSTL, SeasonalNaive):
        found = [peer(season).forecast(y, horizon, level=LEVELS) for y in filled]
        means[peer.__name__] = np.array([each["mean"] for each in found])
        deciles[peer.__name__] = np.array([[each[name] for each in found] for name in PEER_DECILES])
    means["AutoCES"] = np.array([AutoCES(season).forecast(y, horizon)["mean"] for y in filled])
    means["Median of four"] = np.median([means[name] for name in ("AutoETS", "AutoTheta", "MSTL", "AutoCES")], axis=0)
    if (history == 0).mean() > SPARSE:
        means["IMAPA"] = np.array([IMAPA().forecast(y.clip(0), horizon)["mean"] for y in filled])
    return means, deciles


def scored(holdout: Holdout, command: str, peers: Callable[..., tuple[Forecasts, Forecasts]]) -> dict[str, object]:
    history, actual = holdout.history.to_numpy(), holdout.actual
    scales, shares = Scales.of(history), np.array(DECILES)[:, None, None]

    def point(found: Floats) -> float:
        return float(rmsse(actual, found.clip(0), scales).mean())

    def pinball(found: Floats) -> float:
        miss = actual - found.clip(0)
        return float((mean((2 * miss * (shares - (miss < 0))).mean(0)) / scales.absolute).mean())

    ours = our_forecasts(command, holdout)
    means, deciles = peers(history, holdout.frequency.season, holdout.frequency.horizon)
    errors, forecast = {name: point(found) for name, found in means.items()}, ours["forecast"].to_numpy()
    inside = {level: (ours[f"lo_{level}"] <= actual) & (actual <= ours[f"hi_{level}"]) for level in ("80", "95")}
    scaled_error, scaled_sales = (values / scales.absolute[:, None] for values in (forecast - actual, actual))
    return {
        "panel": holdout.panel,
        "cut-off": holdout.history.columns[-1].date(),
        "kind": "sparse" if (history == 0).mean() > SPARSE else "dense",
        "best peer": min(errors, key=errors.__getitem__),
        "point": point(forecast) / min(errors.values()),
        "quantile": pinball(np.array([ours[f"q_{10 * n}"] for n in range(1, 10)]))
        / min(map(pinball, deciles.values())),
        **{name: point(forecast) / errors[name] for name in ("AutoETS", "SeasonalNaive")},
        "bias": np.nansum(scaled_error) / np.nansum(scaled_sales),
        **{level: marks.to_numpy()[~np.isnan(actual)].mean() for level, marks in inside.items()},
    }


def holdout_row(score: dict) -> Row:
    peer = score["best peer"].replace("SeasonalNaive", "Seasonal naive")
    ratios = (f"{score[name]:.2f}" for name in ("point", "quantile"))
    coverage = f"{100 * score['80']:.0f}, {100 * score['95']:.0f}"
    return [f"`{score['panel']}`", score["cut-off"], score["kind"], peer, *ratios, f"{score['bias']:+.0%}", coverage]


def summary_row(label: str, scores: pd.DataFrame) -> Row:
    """Average the ratios geometrically, and the absolute bias and the coverage arithmetically."""
    ratios = np.exp(np.log(scores[["point", "AutoETS", "SeasonalNaive", "quantile"]]).mean())
    coverage = f"{100 * scores['80'].mean():.0f}, {100 * scores['95'].mean():.0f}"
    return [label, *(f"{ratio:.3f}" for ratio in ratios), f"{scores['bias'].abs().mean():.1%}", coverage]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--command", default="seasonpool")
    parser.add_argument("--cache", type=Path)
    args = parse(parser)
    warnings.simplefilter("ignore")
    peers = Memory(args.cache, verbose=0).cache(peer_forecasts)
    paths = panel_files(args.data, args.write, without=VN2_IN_STOCK)
    scores = pd.DataFrame(scored(holdout, args.command, peers) for path in paths for holdout in holdouts(path))
    EACH.show(map(holdout_row, scores.to_dict("records")), args.write)
    kinds = [summary_row(f"{len(rows)} {kind}", rows) for kind, rows in scores.groupby("kind")]
    SUMMARY.show([*kinds, summary_row("All", scores)], args.write)


if __name__ == "__main__":
    main()
