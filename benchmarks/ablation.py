"""What each part of `pooled` buys, on every tidy Parquet panel in a folder.

python -m benchmarks.ablation DATA
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from flows.settings import Settings
from flows.stages.ingest import ingest
from forecasting.arrays import mean
from forecasting.evaluation.metrics import Scales, mase, rmsse
from forecasting.models.base import Model
from forecasting.models.pooled.model import Pooled
from forecasting.panel import Panel
from forecasting.screening import screen

MOST_SERIES = 300
YEARS = (2, 5)  # of history: the last two years before one hold-out, and the last five before an earlier one
WITHOUT = {
    "the peers' indices": {"peers"},
    "attributes": {"attributes"},
    "clusters": {"clusters"},
    "attributes and clusters": {"attributes", "clusters"},
    "Easter, Christmas and Black Friday": {"events"},
    "drifting patterns": {"drift"},
    "trends": {"trends"},
    "outliers and jumps": {"outliers"},
}


def holdouts(path: Path) -> Iterator[tuple[Panel, np.ndarray]]:
    panel = ingest(str(path), Settings()).panel
    panel = panel.take(panel.sample(MOST_SERIES))
    frequency, calendar = panel.calendar.frequency, panel.calendar
    for years, share in zip(YEARS, (0.9, 0.7), strict=True):
        stop = min(int(share * panel.length), panel.length - frequency.horizon)
        start = max(stop - round(years * frequency.year), 0)
        moved = replace(calendar, start=calendar.dates(start + 1)[-1])
        screening = screen(replace(panel, y=panel.y[:, start:stop], calendar=moved))
        rows = screening.needs_model
        yield screening.panel.take(rows), panel.y[rows, stop : stop + frequency.horizon]


def error(model: Model, known: Panel, actual: np.ndarray) -> float:
    predicted, scales = model.learn(known).fit(known).forecast(actual.shape[1]).mean, Scales.of(known.y)
    return float(np.sqrt(mean(mase(actual, predicted, scales)) * mean(rmsse(actual, predicted, scales))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    changes = defaultdict(list)
    with threadpool_limits(1):
        for path in sorted(parser.parse_args().data.glob("*.parquet")):
            for known, actual in holdouts(path):
                whole = error(Pooled(), known, actual)
                for label, parts in WITHOUT.items():
                    changes[label].append(np.log(error(Pooled(frozenset(parts)), known, actual) / whole))
    print("| Without | Mean | Least | Most | Hold-outs changed |\n| --- | --- | --- | --- | --- |")
    for label, logs in changes.items():
        changed = np.array([value for value in logs if abs(value) > 1e-9])
        cells = " | ".join(f"{np.expm1(summary(changed)):+.1%}" for summary in (np.mean, np.min, np.max))
        print(f"| {label} | {cells} | {len(changed)} of {len(logs)} |")


if __name__ == "__main__":
    main()
