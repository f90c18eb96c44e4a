"""Table 5 of Ouwehand, Hyndman, de Kok and van Donselaar: the MASE of GSI over that of Holt-Winters, in simulation.

python -m benchmarks.papers.group_indices [--write]
"""

from itertools import product

import numpy as np

from benchmarks.papers.shared import first, rolling
from benchmarks.tables import ManualTable, new_parser, parse
from forecasting.core.arrays import Floats, divide, mean
from forecasting.grouping.clusters import find_groups
from forecasting.models.classical import group_sums
from forecasting.models.holt_winters.model import GroupSeasonalIndices, HoltWinters
from forecasting.models.holt_winters.simulation import SEASON, simulate_groups

REPLICATIONS = 30  # for each of the two lengths and the two ranges of level
HORIZONS = np.array([1, 4, 8, 12])
NOISES = (0.01, 0.03, 0.05, 0.07)
PAPER = {  # (N, sigma_d) -> the ratio at each sigma_max
    (2, 0.0): (0.99, 0.99, 0.91, 0.99),
    (2, 0.03): (1.46, 1.31, 1.26, 1.13),
    (2, 0.07): (1.44, 1.35, 1.33, 1.33),
    (8, 0.0): (0.89, 0.83, 0.84, 0.78),
    (8, 0.03): (1.69, 1.42, 1.29, 1.13),
    (8, 0.07): (1.78, 1.61, 1.45, 1.32),
    (32, 0.0): (0.82, 0.64, 0.61, 0.52),
    (32, 0.03): (1.82, 1.32, 1.06, 0.91),
    (32, 0.07): (1.93, 1.60, 1.35, 1.19),
}
RATIOS = ManualTable("benchmarks.papers.group_indices", "ratios", ("N", "sigma_d", *(f"sigma_max {n}" for n in NOISES)))
QUIET = ManualTable(
    "benchmarks.papers.group_indices",
    "quiet items",
    ("sigma_d", "Holt-Winters", "GSI", "The deviations alone", "GSI in the subgroups found"),
)
AS_IN_THE_PAPER: dict = {"damping": 1.0, "start_cycles": 2, "shrink": False, "events": False}
PAIR = GroupSeasonalIndices(standardise=False, **AS_IN_THE_PAPER), HoltWinters(**AS_IN_THE_PAPER)


def ratios(size: int, dissimilarity: float, noise: float) -> Floats:
    """Return each simulated group's ratio. Items that collapse stay in their groups, but are not scored."""
    found = []
    for seed, (years, level_range) in enumerate(product((4, 6), (1, 4))):
        panel, collapsed = simulate_groups(REPLICATIONS, size, years * SEASON, noise, dissimilarity, level_range, seed)
        start = panel.length - SEASON
        scale = abs(np.diff(panel.y[:, :start])).mean(1)
        errors = (abs(rolling(model, panel, start, SEASON)[HORIZONS - 1] - panel.y[:, start:]) for model in PAIR)
        pooled, alone = (group_sums(mean(error).mean(0) / scale * ~collapsed, panel.groups) for error in errors)
        found.append(divide(pooled, alone)[alone > 0])
    return np.concatenate(found)


def cell(size: int, dissimilarity: float, noise: float, paper: float) -> str:
    found = ratios(size, dissimilarity, noise)
    return f"{found.mean():.2f} ± {1.96 * found.std() / np.sqrt(len(found)):.2f} ({paper:.2f})"


def quiet_items(dissimilarity: float, size: int = 8) -> list[str]:
    """Return the MASE of items with little noise, as in the columns of `QUIET`.

    No shared index can hold an item's own deviation from its group, so the mean size of those is a floor for GSI.
    """
    panel, collapsed = simulate_groups(REPLICATIONS, size, 6 * SEASON, NOISES[0], dissimilarity)
    start = panel.length - SEASON
    scale = abs(np.diff(panel.y[:, :start])).mean(1)
    found = np.concatenate(
        [
            size * group + find_groups(first(panel.take(panel.groups == group), start)).subgroups
            for group in range(REPLICATIONS)
        ]
    )
    trials = ((PAIR[1], panel), (PAIR[0], panel), (PAIR[0], panel.grouped(found)))
    errors = [abs(rolling(model, each, start, SEASON)[HORIZONS - 1] - panel.y[:, start:]) for model, each in trials]
    floor = dissimilarity * np.sqrt(2 / np.pi * (1 - 1 / size)) * panel.y[:, start:].mean(1)
    alone, given_groups, found_groups = (mean(error).mean(0) for error in errors)
    return [f"{(each / scale)[~collapsed].mean():.2f}" for each in (alone, given_groups, floor, found_groups)]


if __name__ == "__main__":
    write = parse(new_parser(__doc__)).write
    rows = ([*key, *(cell(*key, *pair) for pair in zip(NOISES, row, strict=True))] for key, row in PAPER.items())
    RATIOS.show(rows, write)
    QUIET.show(([spread, *quiet_items(spread)] for spread in (0, 0.01, 0.03, 0.07)), write)
