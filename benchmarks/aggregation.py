"""How well the 80% prediction intervals of sums hold, and how long `seasonpool aggregate` takes.

    python -m benchmarks.aggregation DATA [PANEL ...] [--cutoffs 9] [--model auto] [--items 100000] [--write]

Our intervals are compared with those from the rules of Leonard, Chien, Wang and Li. Each cut-off gets a whole run,
with hold-outs and reconciliation, that sees only the history before it.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
from scipy.sparse import csr_array, vstack

from benchmarks.tables import ManualTable, Row, new_parser, parse
from forecasting.core.arrays import Floats, Mask
from forecasting.core.distribution import Forecast
from forecasting.ensemble.prediction import Detail
from forecasting.hierarchy.reconciliation.hierarchy import split
from forecasting.hierarchy.sums import rules
from forecasting.hierarchy.sums.subsets import observed_sums
from seasonpool.domain.release import Results
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings, load_settings
from seasonpool.ingestion.samples import simulated_sales
from seasonpool.pipeline.stages.cluster import cluster
from seasonpool.pipeline.stages.evaluate import evaluate
from seasonpool.pipeline.stages.fit import combine, fit, horizon_of
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.pipeline.stages.nodes import forecast_sums
from seasonpool.pipeline.stages.prepare import prepare
from seasonpool.pipeline.stages.reconcile import reconcile
from seasonpool.pipeline.tables.tabulate import tabulate
from seasonpool.planning.aggregation.stored import item_correlation, item_forecasts
from seasonpool.storage.store import publish

PANELS = (
    *(f"weekly_{name}" for name in ("walmart_store_dept", "m5_store_dept", "avocado", "vn2", "dominicks_oj")),
    *(f"monthly_{name}" for name in ("aus_retail", "aus_tourism", "stallion")),
)
RULES = ("same", "proportional", "shift", "sum")
LEVEL = 80  # of the prediction intervals, in percent
DRAWS = 12  # random subsets of each size
SPANS, LEVELS = ("period", "horizon"), ("item", "attribute", "random", "total")
COVERAGE = ManualTable(
    "benchmarks.aggregation",
    "coverage",
    ("Panel", "Cut-offs", *map(str.capitalize, LEVELS), *(f"Σ {level}" for level in LEVELS)),
)
BY_RULE = ManualTable("benchmarks.aggregation", "rules", ("Panel", *(f"`{rule}`" for rule in RULES)))
SPEED = ManualTable("benchmarks.aggregation", "speed", ("Question", "Seconds"))
QUESTIONS = {
    "`--where` on two attributes, `--by` one": [
        "--where",
        "category = 'category-03' and region in ('region-01', 'region-02')",
        "--by",
        "region",
    ],
    "The whole panel": [],
    "`--by` three attributes, `--every month`": ["--by", "category,brand,region", "--every", "month"],
    "`--by unique_id`": ["--by", "unique_id"],
    "`--by` one attribute, `--history`": ["--by", "category", "--history"],
}


def run(sales: Sales, settings: Settings) -> Results:
    """Return a run's results, without testing the models that `seasonpool run` adds only for comparison."""
    origin, windows = cluster(sales, settings), evaluate(sales, settings, compare=False)
    prediction = combine(origin, fit(origin, settings, Detail.FITTED), windows, settings)
    reconciled = reconcile(sales, origin, prediction, windows, settings)
    return tabulate(sales, origin, prediction, windows, reconciled, settings)


def subsets_by_level(sales: Sales, scored: Mask) -> dict[str, csr_array]:
    """Return subsets of the `scored` items. The random ones hold 3 items, 10, a tenth and a third."""
    rng, rows = np.random.default_rng(sales.panel.length), np.flatnonzero(scored)
    sizes = np.repeat([3, 10, max(len(rows) // 10, 2), max(len(rows) // 3, 2)], DRAWS)
    drawn = [np.isin(np.arange(len(scored)), rng.permutation(rows)[:size]) for size in sizes]
    levels = {"item": split(np.arange(len(scored)))[rows]}
    if sales.panel.attributes:
        shared = vstack([split(codes) for codes in sales.panel.attributes.values()]).toarray() * scored
        levels["attribute"] = csr_array(shared[shared.sum(1) > 1])
    return levels | {"random": csr_array(np.array(drawn, dtype=float)), "total": csr_array(scored[None] * 1.0)}


def paper_limits(independent: Forecast, own: Forecast) -> dict[str, tuple[Floats, Floats]]:
    """Return the interval under each of the paper's rules. `shift` ignores the variance rule, so it appears once."""
    mean = independent.mean
    stds = {"same": own.std, "proportional": rules.proportional_std(mean, own), "sum": independent.std}
    limits = {name: rules.Shifted.gaussian(Forecast(mean, std)).limits(LEVEL) for name, std in stds.items()}
    return limits | {"shift": rules.Shifted(independent, own).limits(LEVEL)}


def trial(sales: Sales, settings: Settings, length: int) -> Iterator[dict]:
    """Score one cut-off, on the items that had sold before it and have every actual after it."""
    horizon, known = horizon_of(sales.panel, settings), replace(sales, panel=sales.panel.until(length))
    actual, history = sales.panel.y[:, length : length + horizon], known.panel.y
    scored = ~np.isnan(actual).any(1) & (np.nan_to_num(history) != 0).any(1)
    if scored.sum() < 2:
        return
    results = run(known, settings)
    items = item_forecasts(results, np.arange(len(actual)))
    correlation = item_correlation(results, np.arange(len(actual)))
    for level, subsets in subsets_by_level(known, scored).items():
        sums = replace(known.panel, y=observed_sums(subsets, history), attributes={}, drivers={})
        own = items.take(scored) if level == "item" else forecast_sums(sums, settings).forecast
        for span, shares in (("period", np.eye(horizon)), ("horizon", np.ones((1, horizon)))):
            y = subsets @ np.nan_to_num(actual) @ shares.T
            limits = paper_limits(rules.independent_sum(items, shares, subsets), rules.independent_sum(own, shares))
            limits["default"] = correlation.total(items, subsets, shares).limits(LEVEL)
            for rule, (low, high) in limits.items():
                score = high - low + 2 / (1 - LEVEL / 100) * (np.maximum(low - y, 0) + np.maximum(y - high, 0))
                measured = {"covered": ((low <= y) & (y <= high)).mean(), "score": score.sum() / np.abs(y).sum()}
                yield {"length": length, "level": level, "span": span, "rule": rule, **measured}


def coverage(path: Path, settings: Settings, most: int) -> pl.DataFrame:
    """Score up to `most` cut-offs, a horizon apart, back from the end. Each keeps at least half of the history."""
    sales = prepare(ingest(str(path), settings), settings)
    end, horizon = sales.panel.length, horizon_of(sales.panel, settings)
    lengths = [length for length in end - horizon * np.arange(1, most + 1) if length >= end / 2]
    return pl.DataFrame([row for length in lengths for row in trial(sales, settings, int(length))])


def averaged(trials: pl.DataFrame) -> dict[tuple[str, str], tuple[float, Floats]]:
    """Return, by span and level, our coverage and each rule's interval score divided by ours."""
    means = trials.group_by("span", "level", "rule").agg(pl.col("covered", "score").mean())
    found = {}
    for key, rows in means.group_by("span", "level"):
        by_rule = rows.rows_by_key("rule", named=True, unique=True)
        ours = by_rule["default"]
        found[key] = ours["covered"], np.array([by_rule[rule]["score"] / ours["score"] for rule in RULES])
    return found


def coverage_row(label: str, trials: pl.DataFrame) -> Row:
    cells = {key: f"{100 * covered:.0f} ({min(ratios):.2f})" for key, (covered, ratios) in averaged(trials).items()}
    cutoffs = trials.n_unique(["panel", "length"])
    return [label, cutoffs, *(cells.get((span, level), "") for span in SPANS for level in LEVELS)]


def rules_row(label: str, trials: pl.DataFrame) -> Row:
    """Give each rule's geometric mean ratio over the levels: for single periods, and then for the whole horizon."""
    found = averaged(trials)
    logs = [[np.log(ratios) for key, (_, ratios) in found.items() if key[0] == span] for span in SPANS]
    return [label, *(f"{period:.2f}, {horizon:.2f}" for period, horizon in np.exp(np.mean(logs, axis=1)).T)]


def speed(items: int) -> Iterator[Row]:
    """Time the command, start-up included. The model does not affect that time, so the cheapest one is used."""
    with tempfile.TemporaryDirectory() as home:
        publish(run(simulated_sales(items, 156), load_settings(model="level")), home)
        command = [
            str(Path(sys.executable).with_name("seasonpool")),
            "aggregate",
            "--home",
            home,
            "--out",
            f"{home}/a.parquet",
        ]
        for label, question in QUESTIONS.items():
            start = time.perf_counter()
            subprocess.run([*command, *question], check=True, capture_output=True)
            yield label, f"{time.perf_counter() - start:.1f}"


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("panels", nargs="*", default=PANELS)
    parser.add_argument("--cutoffs", type=int, default=9, help="the most cut-offs for one panel; 0 skips coverage")
    parser.add_argument("--model", default="auto")
    parser.add_argument("--items", type=int, default=100_000, help="size of the release to time; 0 skips it")
    arguments = parse(parser)
    settings = load_settings(model=arguments.model)
    if arguments.cutoffs:
        trials = {
            f"`{name}`": coverage(arguments.data / f"{name}.parquet", settings, arguments.cutoffs).with_columns(
                panel=pl.lit(name)
            )
            for name in arguments.panels
        }
        with_all = trials | {"All": pl.concat(trials.values())}
        COVERAGE.show((coverage_row(*each) for each in with_all.items()), arguments.write)
        BY_RULE.show((rules_row(*each) for each in trials.items()), arguments.write)
    if arguments.items:
        SPEED.show(speed(arguments.items), arguments.write)


if __name__ == "__main__":
    main()
