"""Reconciliation against hierarchicalforecast on a small hierarchy, and its cost on a large one.

    python -m benchmarks.reconciliation DATA [--items 100000]

DATA holds monthly_aus_tourism.parquet. hierarchicalforecast is in the `peers` dependency group.
"""

import argparse
import resource
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from forecasting.cleaning.screening import screen
from forecasting.core.arrays import Floats
from forecasting.ensemble.prediction import Detail, predict
from forecasting.evaluation.backtest import Window, cutoffs, sampled
from forecasting.evaluation.metrics import Scales
from forecasting.hierarchy.reconciliation.methods import BaseForecasts
from forecasting.hierarchy.reconciliation.nodes import Nodes
from forecasting.models.level import Level
from seasonpool.domain.settings import load_settings
from seasonpool.ingestion.samples import simulated_sales
from seasonpool.pipeline.stages.cluster import TrainingSet, cluster
from seasonpool.pipeline.stages.fit import fit
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.pipeline.stages.nodes import reconciler
from seasonpool.pipeline.stages.reconcile import reconcile

PEER_NAMES = {"ols": "ols", "structural": "wls_struct", "variance": "wls_var", "shrunk": "mint_shrink"}


def timed(function: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return function(), time.process_time() - start


def tourism(data: Path, attributes: tuple[str, ...]) -> BaseForecasts:
    settings = load_settings(model="hw", workers=1)
    sales = ingest(str(data / "monthly_aus_tourism.parquet"), settings)
    prediction = fit(cluster(sales, settings), settings, Detail.FITTED)["hw"]
    panel = replace(sales.panel, attributes={name: sales.panel.attributes[name] for name in attributes})
    base = reconciler(Nodes.of(screen(panel), prediction.forecast.mean.shape[1]), prediction, settings).base
    assert base is not None
    return replace(base, residuals=np.nan_to_num(base.residuals))


def peer(base: BaseForecasts, method: str) -> Floats:
    from hierarchicalforecast.methods import MinTrace, TopDown

    nodes, items = base.hierarchy.sums.shape
    given = {"S": np.vstack([base.hierarchy.sums.toarray(), np.eye(items)]), "y_hat": base.forecast.mean}
    if method == "top-down":
        levels = [level for level in (*base.hierarchy.levels, slice(nodes, None)) if level.start != level.stop]
        tags = {str(place): np.arange(nodes + items)[level] for place, level in enumerate(levels)}
        return TopDown("forecast_proportions").fit_predict(**given, tags=tags)["mean"][nodes:]
    model = MinTrace(PEER_NAMES[method], nonnegative=not base.signed)
    fitted = np.zeros_like(base.residuals)
    return model.fit_predict(**given, y_insample=base.residuals, y_hat_insample=fitted)["mean"][nodes:]


def compare(data: Path) -> None:
    crossed = tourism(data, ("state", "zone", "region", "purpose"))
    cases = [(tourism(data, ("state", "region")), "top-down")]
    cases += [(replace(crossed, signed=signed), method) for signed in (True, False) for method in PEER_NAMES]
    peer(*cases[1])  # its imports are not its solving time
    print("| Method | Nodes | Items | Largest difference / mean forecast | Ours, ms | Peer, ms |")
    print("| --- | --- | --- | --- | --- | --- |")
    for base, method in cases:
        # The peer's shrunk covariance is of centred errors, so ours is given those.
        errors = base.residuals - (method == "shrunk") * base.residuals.mean(1, keepdims=True)
        own, seconds = timed(partial(replace(base, residuals=errors).reconciled, method))
        theirs, peer_seconds = timed(partial(peer, base, method))
        name = method + ", non-negative" * (method in PEER_NAMES and not base.signed)
        gap = np.abs(own - theirs).max() / own.mean()
        times = f"{seconds * 1e3:.0f} | {peer_seconds * 1e3:.0f}"
        print(f"| {name} | {base.hierarchy.nodes} | {len(own)} | {gap:.0e} | {times} |")


def scale(items: int) -> None:
    """Run the whole stage. The items' forecasts are its input, so a cheap model makes them, outside the timing."""
    sales, settings = simulated_sales(items, 156), load_settings(reconcile="best", workers=1)
    panel, horizon = sales.panel, 13
    windows = []
    for length in cutoffs(panel, horizon, settings.holdouts):
        known, actual = panel.until(length), panel.y[:, length : length + horizon]
        prediction, nodes = predict(Level(), known, horizon, Detail.RECENT), Nodes.of(screen(known), horizon)
        windows.append(Window(length, actual, Scales.of(known.y), prediction, {}, sampled(known), nodes))
    origin, prediction = TrainingSet(screen(panel)), predict(Level(), panel, horizon, Detail.FITTED)
    reconciled, seconds = timed(lambda: reconcile(sales, origin, prediction, windows, settings))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{items:,} items, {len(panel.attributes)} crossed attributes, every method on {len(windows)} hold-outs:")
    print(f"{seconds:.0f} s of CPU, {peak:.2f} GB at the peak with the inputs; chose {reconciled.summary['method']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--items", type=int, default=100_000, help="size of the simulated panel; 0 skips it")
    arguments = parser.parse_args()
    if arguments.items:
        scale(arguments.items)
    compare(arguments.data)


if __name__ == "__main__":
    main()
