"""TA against TS, and GSI against Holt-Winters, with the subgroups that seasonpool finds.

    python -m benchmarks.papers.pooling DATA [--write]

DATA holds any tidy Parquet panels. The daily ones, and those of few series, are skipped.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.panels import TITLES, panel_files
from benchmarks.papers.shared import arguments, read
from benchmarks.tables import ManualTable
from forecasting.cleaning.screening import screen
from forecasting.core.arrays import Floats, mean
from forecasting.core.calendar import Frequency
from forecasting.core.panel import Panel
from forecasting.ensemble.prediction import Detail, predict
from forecasting.evaluation.bootstrap import benefit
from forecasting.evaluation.metrics import Scales
from forecasting.grouping.clusters import find_groups
from forecasting.models.registry import MODELS

MIN_SERIES, MAX_SERIES = 20, 600
MAX_YEARS = 4  # of history
WINDOWS = 2
PAIRS = (("ta", "ts"), ("gsi", "hw"))
RATIOS = [f"`{pooled}`/`{alone}`" for pooled, alone in PAIRS]
TABLE = ManualTable(
    "benchmarks.papers.pooling",
    "panels",
    (
        "Panel",
        "Series that pool",
        *RATIOS,
        *(f"{ratio}, young" for ratio in RATIOS),
        *(f"`{pooled}` saves" for pooled, _ in PAIRS),
    ),
)


def scaled_errors(panel: Panel, stop: int, young: bool) -> tuple[Floats, float]:
    """Return each model's errors over the series' scales, (2 pairs, n, horizon), and the share of series that pool.

    With `young`, every third series keeps only a third of a year, and only those are scored.
    """
    frequency, calendar = panel.calendar.frequency, panel.calendar
    start = max(stop - round(MAX_YEARS * frequency.year), 0)
    y, scored = panel.y[:, start:stop].copy(), (np.arange(panel.size) % 3 == 0) | (not young)
    scales = Scales.of(y).rmse
    if young:
        y[scored, : -round(frequency.year / 3)] = np.nan
    screening = screen(Panel(y, replace(calendar, start=calendar.dates(start + 1)[-1]), panel.attributes))
    rows = screening.needs_model
    subgroups = find_groups(screening.panel, rows).subgroups[rows]
    known = screening.panel.take(rows).grouped(subgroups)
    errors = np.full((2 * len(PAIRS), panel.size, frequency.horizon), np.nan)
    for place, name in enumerate(np.ravel(PAIRS)):
        forecast = predict(MODELS[name], known, frequency.horizon, Detail.FORECAST).forecast.mean
        errors[place, rows] = forecast - panel.y[rows, stop : stop + frequency.horizon]
    return errors[:, scored] / scales[scored, None], (np.bincount(subgroups)[subgroups] > 1).mean()


def compared(panel: Panel) -> tuple[list[float], list[str]]:
    """Return the ratios of RMSSE, for all series and then for young ones, and the cells of the table."""
    horizon = panel.calendar.frequency.horizon
    stops = panel.length - horizon * np.arange(WINDOWS, 0, -1)
    windows, shares = zip(*(scaled_errors(panel, stop, young=False) for stop in stops), strict=True)
    ratios = []
    for errors in (np.concatenate(windows, axis=1), scaled_errors(panel, stops[-1], young=True)[0]):
        rmsse = mean(np.sqrt(mean(errors**2)))
        ratios += list(rmsse[::2] / rmsse[1::2])
    losses = abs(np.concatenate(windows, axis=2))
    gains = [benefit(pooled, alone) for pooled, alone in zip(losses[::2], losses[1::2], strict=True)]
    cells = [f"{ratio:.2f}" for ratio in ratios] + [f"{gain.percent:.1f} ± {gain.error:.1f}" for gain in gains]
    return ratios, [f"{np.mean(shares):.0%}", *cells]


def rows(panels: dict[str, Panel]) -> Iterator[list[str]]:
    found, shown = [], []
    for name, panel in panels.items():
        ratios, cells = compared(panel.take(panel.sample(MAX_SERIES)))
        found.append(ratios)
        if (row := [TITLES.get(name, name), *cells]) not in shown:  # two files with the same sales share a row
            shown.append(row)
            yield row
    yield [
        f"Geometric mean of the {len(found)} files",
        "",
        *(f"{ratio:.3f}" for ratio in np.exp(mean(np.log(found), axis=0))),
        "",
        "",
    ]


if __name__ == "__main__":
    args = arguments(__doc__)
    every = {path.stem: read(args.data, path.stem).panel for path in panel_files(args.data, args.write)}
    usable = {
        name: panel
        for name, panel in every.items()
        if panel.calendar.frequency is not Frequency.DAILY and panel.size >= MIN_SERIES
    }
    TABLE.show(rows(usable), args.write)
