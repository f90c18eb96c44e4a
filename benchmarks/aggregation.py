"""Coverage and interval score of the 80% limits on sums, beside the paper's rules; and the time of an answer.

    python -m benchmarks.aggregation DATA [PANEL ...] [--cutoffs 9] [--model auto] [--items 100000]

At each cut-off a whole run is made from the history alone, hold-outs and reconciliation included.
"""

import argparse
import resource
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

from forecasting.core.arrays import Floats, Mask
from forecasting.core.distribution import Forecast
from forecasting.ensemble.prediction import Detail
from forecasting.hierarchy.reconciliation.hierarchy import split
from forecasting.hierarchy.sums import rules
from forecasting.hierarchy.sums.subsets import observed_sums
from seasonpool.domain.results import Results
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings, load_settings
from seasonpool.ingestion.samples import simulated_sales
from seasonpool.pipeline.one_shot import combine
from seasonpool.pipeline.stages.cluster import cluster
from seasonpool.pipeline.stages.evaluate import evaluate
from seasonpool.pipeline.stages.fit import fit, horizon_of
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
LEVEL, DRAWS = 80, 12


def run(sales: Sales, settings: Settings) -> Results:
    """A run without the rival models, which change none of its numbers."""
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
    """Return the four distinct pairs of limits that the paper's rules give: shifted ones ignore the variance rule."""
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
    """Test horizon after horizon, back from the panel's end for as long as half of it is left to learn from."""
    sales = prepare(ingest(str(path), settings), settings)
    end, horizon = sales.panel.length, horizon_of(sales.panel, settings)
    lengths = [length for length in end - horizon * np.arange(1, most + 1) if length >= end / 2]
    return pl.DataFrame([row for length in lengths for row in trial(sales, settings, int(length))])


def show(name: str, trials: pl.DataFrame) -> None:
    cutoffs = trials.n_unique(["panel", "length"])
    print(f"\n{name}, {cutoffs} cut-offs. Coverage in %, and interval score over the default's")
    print("| Span | Level | default | " + " | ".join(RULES) + " |\n" + "| --- " * (len(RULES) + 3) + "|")
    means = trials.group_by("span", "level", "rule", maintain_order=True).agg(pl.col("covered", "score").mean())
    for (span, level), rows in means.sort(pl.col("span") != "period", maintain_order=True).group_by(
        "span", "level", maintain_order=True
    ):
        of = rows.rows_by_key("rule", named=True, unique=True)
        cells = [
            f"{100 * of[rule]['covered']:.0f} ({of[rule]['score'] / of['default']['score']:.2f})" for rule in RULES
        ]
        print(f"| {span} | {level} | {100 * of['default']['covered']:.0f} | {' | '.join(cells)} |", flush=True)


def speed(items: int) -> None:
    """Time the command, start-up included. The model does not matter to it, so the cheapest is used."""
    questions: tuple[list[str], ...] = (
        [],
        ["--where", "category = 'category-03' and region in ('region-01', 'region-02')", "--by", "region"],
        ["--by", "category,brand,region", "--every", "month"],
        ["--by", "category", "--history"],
        ["--by", "unique_id"],
    )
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
        for question in questions:
            start, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run([*command, *question], check=True, capture_output=True)
            cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
            print(f"{items:,} items, {time.perf_counter() - start:.2f} s ({cpu:.2f} s of CPU): {' '.join(question)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("panels", nargs="*", default=PANELS)
    parser.add_argument("--cutoffs", type=int, default=9, help="the most for a panel; 0 skips coverage")
    parser.add_argument("--model", default="auto")
    parser.add_argument("--items", type=int, default=100_000, help="size of the release to time; 0 skips it")
    arguments = parser.parse_args()
    settings = load_settings(model=arguments.model)
    trials = []
    for name in arguments.panels if arguments.cutoffs else ():
        trials.append(
            coverage(arguments.data / f"{name}.parquet", settings, arguments.cutoffs).with_columns(panel=pl.lit(name))
        )
        show(name, trials[-1])
    if len(trials) > 1:
        show("All", pl.concat(trials))
    if arguments.items:
        speed(arguments.items)


if __name__ == "__main__":
    main()
