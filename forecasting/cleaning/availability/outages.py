"""Past outages, which no model sees, and each series' chance of being out at each step ahead."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.cleaning.availability.durations import Durations
from forecasting.cleaning.availability.runs import Runs, zero_runs
from forecasting.core.arrays import Floats, Mask, divide
from forecasting.core.codes import groupings, lookup
from forecasting.core.panel import Panel
from forecasting.hierarchy.sums.subsets import observed_sums

PRIOR_DURATIONS = Durations(shape=5.0, scale=12.0)  # half end within two periods
PRIOR_SPELLS = 2.0  # what the panel's durations count for, beside a series' own
PRIOR_ONSETS = 0.3  # and its rate of new outages
HALF_LIFE = 0.5  # years after which an outage says half as much about the next
NEGLIGIBLE = 2e-3


@dataclass(frozen=True, eq=False)
class Outages:
    cells: Mask  # (n, T) the zeros that are taken for outages
    shared: Mask  # (n, T) those of them that only a store, a category or the whole panel shows
    sharers: dict[str | None, Mask]  # (n, T) the zeros that each attribute's totals show; None is the whole panel
    spells: Runs  # the runs of the others
    current: Runs  # the runs that go on to the last period, however likely they are to be outages
    durations: Durations
    stretch: Floats  # (n,) how long each series' outages last, beside the panel's
    onset: Floats  # (n,) the chance that one begins in a period

    @classmethod
    def find(cls, panel: Panel, selling: Mask) -> Self:
        """Learn from every series, and judge the ones still `selling`. What a planner has said is not questioned."""
        year, size = panel.calendar.frequency.year, panel.size
        y = panel.y if panel.available is None else np.where(panel.available & (panel.y == 0), np.nan, panel.y)
        runs = zero_runs(y[:0] if panel.signed else y, year)
        spells = runs.take(runs.chance > 0.5)
        lasted, ended = spells.stop - spells.start, ~spells.ongoing
        durations = PRIOR_DURATIONS.given(spells.shortest, lasted, spells.ongoing)

        logs = np.log(lasted[ended])
        excess = np.bincount(spells.row[ended], logs - divide(logs.sum(), len(logs)), size)
        stretch = np.exp(excess / (np.bincount(spells.row[ended], minlength=size) + PRIOR_SPELLS))

        # A gamma-Poisson rate, with recent periods counting for more.
        cells = spells.cells(y.shape) & (y == 0)
        recency = 0.5 ** (np.arange(panel.length)[::-1] / (HALF_LIFE * year))
        exposure = np.einsum("nt,t->n", panel.observed & ~cells, recency)
        usual = divide(recency[spells.start].sum(), exposure.sum())
        onsets = np.bincount(spells.row, recency[spells.stop - 1] * ended, size)
        onset = usual * (onsets + PRIOR_ONSETS) / (usual * exposure + PRIOR_ONSETS)

        judged = selling if panel.available is None else selling & ~panel.available[:, -1]
        current = runs.take(runs.ongoing & judged[runs.row])
        sharers = _shared_outages(panel, y)
        shared = np.any([*sharers.values()], axis=0) & selling[:, None] & ~cells
        cells = (cells & selling[:, None]) | shared
        return cls(
            cells, shared, sharers, spells.take(selling[spells.row]), current, durations, stretch, onset * judged
        )

    def chance(self, horizon: int) -> Floats:
        """Return the chance that the present outage goes on or a new one is under way, (n, horizon)."""
        steps, stretch = np.arange(horizon), self.stretch[:, None]
        if not (len(self.current.row) or self.onset.any()):
            return np.zeros((len(stretch), horizon))
        shortest = float(np.median(self.spells.shortest)) if len(self.spells.row) else 1.0
        lasting = self.durations.survival(shortest, np.maximum(steps + 1 - shortest, 0), stretch)
        odds = self.onset[:, None] * lasting.cumsum(1)
        out = odds / (1 + odds)
        row, lasted = self.current.row, (self.current.stop - self.current.start)[:, None]
        out[row] += (
            (1 - out[row]) * self.current.chance[:, None] * self.durations.survival(lasted, steps + 1, stretch[row])
        )
        return out * (out > NEGLIGIBLE)


def _shared_outages(panel: Panel, y: Floats) -> dict[str | None, Mask]:
    """Return the zeros in an outage of a group's total. A slow item cannot show that its shop was shut for days."""
    shared = {}
    for codes, members in () if panel.signed else groupings(panel.attributes, panel.size):
        totals = observed_sums(members, y)
        runs = zero_runs(totals, panel.calendar.frequency.year)
        if (found := runs.chance > 0.5).any():
            name = next((name for name, own in panel.attributes.items() if own is codes), None)
            shared[name] = lookup(runs.take(found).cells(totals.shape), codes) & (y == 0)
    return shared
