"""Compare reconciliation with hierarchicalforecast's on a small hierarchy, and measure its cost on a large one.

    python -m benchmarks.reconciliation DATA [--items 100000] [--write]

DATA holds monthly_aus_tourism.parquet. hierarchicalforecast is in the `peers` dependency group.
"""

import resource
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.tables import ManualTable, Row, new_parser, parse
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

TABLE = ManualTable(
    "benchmarks.reconciliation",
    "peer",
    ("Method", "Largest difference / mean forecast", "seasonpool, ms", "hierarchicalforecast, ms"),
)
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


def compare(data: Path) -> Iterator[Row]:
    crossed = tourism(data, ("state", "zone", "region", "purpose"))
    cases = [(tourism(data, ("state", "region")), "top-down")]
    cases += [(replace(crossed, signed=signed), method) for signed in (True, False) for method in PEER_NAMES]
    peer(*cases[1])  # a warm-up, so that the peer's imports are not timed
    for base, method in cases:
        # The peer centres the errors for its shrunk covariance, so we give our method centred errors too.
        errors = base.residuals - (method == "shrunk") * base.residuals.mean(1, keepdims=True)
        own, seconds = timed(partial(replace(base, residuals=errors).reconciled, method))
        theirs, peer_seconds = timed(partial(peer, base, method))
        name = f"`{method}`" + ", non-negative" * (method in PEER_NAMES and not base.signed)
        gap = np.abs(own - theirs).max() / own.mean()
        yield name, f"{gap:.0e}", f"{seconds * 1e3:.0f}", f"{peer_seconds * 1e3:.0f}"


def scale(items: int) -> None:
    """Time the whole reconciling stage. A cheap model makes the item forecasts beforehand, outside the timing."""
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
    print(f"{seconds:.0f} s of CPU, {peak:.2f} GB at the peak with the inputs; chose {reconciled.summary.method}")


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--items", type=int, default=100_000, help="size of the simulated panel; 0 skips it")
    arguments = parse(parser)
    if arguments.items:
        scale(arguments.items)
    TABLE.show(compare(arguments.data), arguments.write)


if __name__ == "__main__":
    main()
