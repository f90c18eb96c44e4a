"""Past stock-outs, which no model sees, and each series' chance of a stock-out at each step ahead."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.cleaning.availability.durations import Durations
from forecasting.cleaning.availability.runs import Runs, zero_runs
from forecasting.core.arrays import Floats, Mask, divide
from forecasting.core.codes import groupings, lookup
from forecasting.core.panel import Panel
from forecasting.hierarchy.sums.subsets import observed_sums

PRIOR_DURATIONS = Durations(shape=5.0, scale=12.0)  # the prior length of stock-outs: half end within two periods
PRIOR_SPELLS = 2.0  # the weight, in stock-outs, of the panel's mean duration in a series' own estimate
PRIOR_ONSETS = 0.3  # the weight, in stock-outs, of the panel's rate of new stock-outs in a series' own estimate
HALF_LIFE = 0.5  # years after which a stock-out counts half in that rate
NEGLIGIBLE = 2e-3  # a smaller chance of a future stock-out is set to zero


@dataclass(frozen=True, eq=False)
class Outages:
    """The stock-outs inferred from a panel's zeros, and what they imply for the future.

    Attributes:
        cells: The zeros that are taken for stock-outs, (n, T).
        shared: Those of the `cells` that show only in a total, such as a store's, and not in the series alone, (n, T).
        sharers: The zeros that lie in a stock-out of a total, (n, T), by attribute. The key None is the whole panel.
        spells: The stock-outs that series show on their own.
        current: The runs of zeros that reach the last period, including those unlikely to be stock-outs.
        durations: How long the panel's stock-outs last.
        stretch: Each series' factor on that duration, (n,).
        onset: Each series' chance that a stock-out begins in a period, (n,).
    """

    cells: Mask
    shared: Mask
    sharers: dict[str | None, Mask]
    spells: Runs
    current: Runs
    durations: Durations
    stretch: Floats
    onset: Floats

    @classmethod
    def find(cls, panel: Panel, selling: Mask) -> Self:
        """Infer the stock-outs of a panel. A run of zeros is one if its chance of being one is over a half.

        Args:
            panel: The sales. No stock-out is inferred where `available` is set, or in a signed panel.
            selling: The series whose stock-outs are wanted, (n,). Durations and rates are learnt from all series.
        """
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
        """Return the chance that a present stock-out goes on or a new one is under way, (n, horizon)."""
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
    """Return, by attribute, the zeros that lie in a stock-out of an attribute value's total, (n, T).

    A slow item alone cannot show that its shop was shut for a few days, but the shop's total can.
    """
    shared = {}
    for codes, members in () if panel.signed else groupings(panel.attributes, panel.size):
        totals = observed_sums(members, y)
        runs = zero_runs(totals, panel.calendar.frequency.year)
        if (found := runs.chance > 0.5).any():
            name = next((name for name, own in panel.attributes.items() if own is codes), None)
            shared[name] = lookup(runs.take(found).cells(totals.shape), codes) & (y == 0)
    return shared
