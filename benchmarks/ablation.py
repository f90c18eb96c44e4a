"""How the error of `pooled` changes when one of its parts is left out, on every tidy Parquet panel in a folder.

python -m benchmarks.ablation DATA [--write]
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.holdouts import error, spans
from benchmarks.panels import VN2_IN_STOCK, panel_files
from benchmarks.tables import ManualTable, Row, new_parser, parse
from forecasting.cleaning.screening import screen
from forecasting.core.panel import Panel
from forecasting.evaluation.metrics import Scales
from forecasting.models.base import Model
from forecasting.models.pooled.model import Pooled
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.stages.ingest import ingest

TABLE = ManualTable("benchmarks.ablation", "parts", ("Without", "Mean", "Least", "Most", "Hold-outs changed"))
MAX_SERIES = 300
WITHOUT = {
    "the peers' indices": {"peers"},
    "attributes": {"attributes"},
    "clusters": {"clusters"},
    "attributes and clusters": {"attributes", "clusters"},
    "Easter, Christmas and Black Friday": {"events"},
    "drifting patterns": {"drift"},
    "trends": {"trends"},
    "sharp seasons and declines": {"peaks", "declines"},
    "outliers and jumps": {"outliers"},
    "the level's reversion": {"reversion"},
}


def holdouts(path: Path) -> Iterator[tuple[Panel, np.ndarray]]:
    panel = ingest(str(path), Settings()).panel
    panel = panel.take(panel.sample(MAX_SERIES))
    frequency, calendar = panel.calendar.frequency, panel.calendar
    for start, stop in spans(panel.length, frequency):
        moved = replace(calendar, start=calendar.dates(start + 1)[-1])
        screening = screen(replace(panel, y=panel.y[:, start:stop], calendar=moved))
        rows = screening.needs_model
        yield screening.panel.take(rows), panel.y[rows, stop : stop + frequency.horizon]


def model_error(model: Model, known: Panel, actual: np.ndarray) -> float:
    return error(actual, model.learn(known).fit(known).forecast(actual.shape[1]).mean, Scales.of(known.y))


def summary(label: str, log_ratios: list[float]) -> Row:
    """Summarise the change in error over the hold-outs that leaving this part out affects."""
    changed = np.array([value for value in log_ratios if abs(value) > 1e-9])
    cells = [f"{np.expm1(statistic(changed)):+.1%}" if len(changed) else "" for statistic in (np.mean, np.min, np.max)]
    return [label, *cells, f"{len(changed)} of {len(log_ratios)}"]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("data", type=Path)
    args = parse(parser)
    changes = defaultdict(list)
    with threadpool_limits(1):
        for path in panel_files(args.data, args.write, without=VN2_IN_STOCK):
            for known, actual in holdouts(path):
                whole = model_error(Pooled(), known, actual)
                for label, parts in WITHOUT.items():
                    changes[label].append(np.log(model_error(Pooled(frozenset(parts)), known, actual) / whole))
    TABLE.show((summary(label, logs) for label, logs in changes.items()), args.write)


if __name__ == "__main__":
    main()
