"""Stage 4: test on rolling hold-outs. Screening, seasonal groups, priors and weights are relearnt at each cut-off."""

import numpy as np

from forecasting.core.arrays import Floats
from forecasting.core.panel import Panel
from forecasting.ensemble.blending import Blend
from forecasting.ensemble.prediction import Detail
from forecasting.evaluation.backtest import Window, cutoffs, sampled
from forecasting.evaluation.metrics import Scales
from forecasting.hierarchy.reconciliation.methods import BOTTOM_UP
from forecasting.hierarchy.reconciliation.nodes import Nodes
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.knowledge.forecasts import as_published
from seasonpool.pipeline.models.catalog import choose_model, rivals
from seasonpool.pipeline.reuse.kept_fits import KeptFits
from seasonpool.pipeline.stages.cluster import cluster
from seasonpool.pipeline.stages.fit import horizon_of, run_jobs
from seasonpool.pipeline.stages.reconcile import method_asked
from seasonpool.pipeline.workers.jobs import Job

MAX_VALUES = 20_000_000  # series x periods, over the hold-outs that are held at once


def evaluate(
    sales: Sales,
    settings: Settings,
    compare: bool = True,
    kept: KeptFits | None = None,
    lengths: list[int] | None = None,
) -> list[Window]:
    """Return the chosen model's hold-outs, earliest first.

    With `compare`, rival models are tested too, on a sample of the series. `kept` saves fits between runs. `lengths`
    gives the number of periods before each cut-off; by default they follow from the settings.
    """
    panel, blend = sales.panel, choose_model(settings).on(sales.panel)
    if lengths is None:
        lengths = cutoffs(panel, horizon_of(panel, settings), settings.holdouts)
    # Hold-outs are fitted together to keep the workers busy, unless their copies of the panel would be large.
    together = max(MAX_VALUES // panel.y.size, 1)
    windows: list[Window] = []
    for first in range(0, len(lengths), together):
        windows += _windows(sales, settings, blend, lengths[first : first + together], windows, compare, kept)
    return windows


def _windows(
    sales: Sales,
    settings: Settings,
    blend: Blend,
    lengths: list[int],
    earlier: list[Window],
    compare: bool,
    kept: KeptFits | None,
) -> list[Window]:
    training_sets = {
        training: sampled(training.panel) for training in (cluster(sales, settings, length) for length in lengths)
    }
    lead, *others = blend.members
    detail = Detail.RECENT if sales.lifecycle is None else Detail.FITTED  # a new item is compared with its donor's fit
    jobs = [Job(lead, training, detail) for training in training_sets]
    jobs += [Job(member, training) for member in others for training in training_sets]
    if compare:
        jobs += [
            Job(rival, training, rows=rows, regroup=True)
            for rival in rivals(blend)
            for training, rows in training_sets.items()
        ]
    done = list(zip(jobs, run_jobs(jobs, settings, "Testing on hold-outs", kept), strict=True))

    windows: list[Window] = []
    for training, rows in training_sets.items():
        known = training.panel
        predictions = {job.model.name: prediction for job, prediction in done if job.training is training}
        candidates = {name: own.forecast for name, own in predictions.items() if name != blend.name}
        prediction = as_published(sales, training.screening, blend.combine(predictions, earlier + windows, known))
        actual = _actual(sales.panel, known, horizon_of(known, settings))
        nodes = None if method_asked(settings) == BOTTOM_UP else Nodes.of(training.screening, actual.shape[1])
        unsized = predictions[lead.name].forecast if predictions[lead.name].lacks_std.any() else None
        windows.append(Window(known.length, actual, Scales.of(known.y), prediction, candidates, rows, nodes, unsized))
    return windows


def _actual(panel: Panel, known: Panel, horizon: int) -> Floats:
    """Return the sales after the cut-off, (series, horizon); NaN for series that had not sold before it."""
    actual = np.full((panel.size, horizon), np.nan)
    later = panel.y[:, known.length : known.length + horizon]
    actual[:, : later.shape[1]] = later
    actual[~known.has_sold] = np.nan
    return actual
