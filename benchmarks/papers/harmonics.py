"""Table 2 of Djajasaputra, Heskes and Ouwehand: the benefit of TA over TS, by number of harmonics and horizon.

    python -m benchmarks.papers.harmonics DATA [--write]

DATA holds weekly_avocado, weekly_m5_store_dept, weekly_walmart_store_dept and weekly_dominicks_oj, as Parquet.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import linkage

from benchmarks.papers.shared import arguments, first, read, rolling
from benchmarks.tables import ManualTable, Row, print_table
from forecasting.core.panel import Panel
from forecasting.evaluation.bootstrap import benefit
from forecasting.grouping.profiles import seasonal_profiles
from forecasting.models.structural.model import TA, TS

PANELS = {  # the weeks to estimate on, and to test on
    "weekly_avocado": (207, 52),
    "weekly_m5_store_dept": (207, 52),
    "weekly_walmart_store_dept": (117, 26),
    "weekly_dominicks_oj": (104, 17),
}
COLUMNS = ("Harmonics", "Avocado", "M5", "Walmart", "Orange juice")
ONE_WEEK = ManualTable("benchmarks.papers.harmonics", "one week ahead", COLUMNS)
FOUR_WEEKS = ManualTable("benchmarks.papers.harmonics", "four weeks ahead", COLUMNS)
GROUPS, SIZE, HORIZON = 3, 9, 4
AS_IN_THE_PAPER = {"start": "moving-average", "drift": True, "offset": 0.0, "alike": True}


def tight_groups(panel: Panel, start: int) -> Panel:
    """Return the first clusters to reach `SIZE` members under average linkage, among series that sell throughout."""
    known = panel.y[:, :start]
    panel = panel.take((np.nanmin(known, axis=1, initial=np.inf) > 0) & (np.isnan(known).mean(1) < 0.05))
    clusters, groups = [[row] for row in range(panel.size)], []
    for left, right, *_ in linkage(np.nan_to_num(seasonal_profiles(first(panel, start))), "average").astype(int):
        merged = clusters[left] + clusters[right]
        if full := len(merged) >= SIZE:
            groups.append(merged)
        clusters.append([] if full else merged)
    labels = np.concatenate([np.full(len(rows), label) for label, rows in enumerate(groups[:GROUPS])])
    return panel.take(np.concatenate(groups[:GROUPS])).grouped(labels)


def rows(panel: Panel, start: int) -> Iterator[list[object]]:
    actual = np.where(panel.y[:, start:] > 0, panel.y[:, start:], np.nan)
    trials: dict[object, dict] = {count: AS_IN_THE_PAPER | {"harmonics": count} for count in (0, 4, 7, 13, 21, 26)}
    trials["7, no drift"] = trials[7] | {"drift": False}
    trials["defaults"] = {}
    for label, options in trials.items():
        pooled, alone = (abs(rolling(model(**options), panel, start, HORIZON) / actual - 1) for model in (TA, TS))
        gains = (benefit(*losses) for losses in zip(pooled, alone, strict=True))
        errors = (f"{100 * np.nanmean(losses[-1]):.1f}" for losses in (alone, pooled))
        yield [label, *(f"{gain.percent:.1f} ± {gain.error:.1f}" for gain in gains), *errors]


if __name__ == "__main__":
    args, by_panel = arguments(__doc__), []
    for name, (start, later) in PANELS.items():
        whole = read(args.data, name).panel
        panel = tight_groups(replace(whole, y=whole.y[:, : start + later]), start)
        print(f"\n{name}: groups of {', '.join(map(str, np.bincount(panel.groups)))}")
        header = ["Harmonics", *(f"h = {step + 1}" for step in range(HORIZON)), "TS MAPE, h = 4", "TA MAPE, h = 4"]
        by_panel.append(list(rows(panel, start)))
        print_table(header, by_panel[-1])

    def across_panels(step: int) -> list[Row]:
        return [[trial[0][0], *(row[step] for row in trial)] for trial in zip(*by_panel, strict=True)]

    ONE_WEEK.show(across_panels(1), args.write)
    FOUR_WEEKS.show(across_panels(4), args.write)
