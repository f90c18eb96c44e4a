"""Tell missing, zero, closed, not yet launched and discontinued apart, and hide typos, shocks and outages."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property, partial

import numpy as np

from forecasting.cleaning.availability.outages import Outages
from forecasting.cleaning.availability.returns import GAP_FACTOR, Returns, ending_silence
from forecasting.cleaning.closures import Closures
from forecasting.cleaning.first_season import FirstSeasons
from forecasting.cleaning.planned_closures import PlannedClosures
from forecasting.cleaning.ramps import find_ramps
from forecasting.cleaning.shocks import find_shocks
from forecasting.core.arrays import Floats, Ints, Mask, Names, by_batches, first_true
from forecasting.core.panel import Panel

TYPO_FACTOR = 30  # a typo is over this many times as large as any value of its series that is not a typo
MAX_TYPOS = 3  # the most typos in one series
MIN_PERIODS = 6  # periods needed before a series is called constant


class SeriesState(StrEnum):
    """What a series' history looks like, which decides how it is forecast.

    An active series has at least a year of history, and a young one has less. A constant series has always had the same
    value. A discontinued one has been silent for much longer than ever before. A one-season series sold for one short
    spell and may come back on its anniversary. A series with no sales has only zeros and gaps.
    """

    ACTIVE = "active"
    YOUNG = "young"
    CONSTANT = "constant"
    DISCONTINUED = "discontinued"
    ONE_SEASON = "one-season"
    NO_SALES = "no-sales"


MODELLED = (SeriesState.ACTIVE, SeriesState.YOUNG)  # the states in which a series is forecast by a model


@dataclass(frozen=True, eq=False)
class Screening:
    """A cleaned panel, and what was found in cleaning it.

    Attributes:
        panel: The panel with NaN for typos, shocks, closed days, launch ramps, stock-outs and zeros before a launch.
        states: Each series' `SeriesState`, (n,).
        typos: The rows and the periods of the typos.
        shocks: The periods that lie in a shock, (n, T).
        closures: The closures that follow the calendar, if any.
        planned: The closures that a driver announces, if any.
        first_seasons: The series that may be waiting for a second season.
        outages: The inferred stock-outs.
        ends_hidden: Whether a planner hid each series' last period, (n,).
    """

    panel: Panel
    states: Names
    typos: tuple[Ints, Ints]
    shocks: Mask
    closures: Closures | None
    planned: PlannedClosures | None
    first_seasons: FirstSeasons
    outages: Outages
    ends_hidden: Mask

    @property
    def needs_model(self) -> Mask:
        """Whether each series is active or young, and so is forecast by a model, (n,)."""
        return np.isin(self.states, MODELLED)

    @cached_property
    def returns(self) -> Returns:
        """How often, and how strongly, this panel's discontinued items sell again."""
        return Returns.learn(self.panel)

    @property
    def selling(self) -> Mask:
        """Whether each series is still selling: active, young or constant, (n,)."""
        return self.needs_model | (self.states == SeriesState.CONSTANT)

    @property
    def was_closed(self) -> Mask:
        """The past periods in which each series was closed, (n, T)."""
        usual = self.closures.past if self.closures else np.broadcast_to(False, self.panel.y.shape)
        return usual | self.planned.past if self.planned else usual

    def closed_by_habit(self, horizon: int) -> Mask:
        """Return the future days that the calendar closes, (n, horizon), except where a driver's plan decides."""
        panel, never = self.panel, np.zeros((self.panel.size, horizon), dtype=bool)
        days = panel.calendar.dates(panel.length + horizon)[panel.length :]
        usual = self.closures.on(days, panel.events) if self.closures else never
        if self.planned is None:
            return usual
        firm = self.planned.unexplained.on(days, panel.events) if self.planned.unexplained else never
        return usual & (firm | ~self.planned.stated(horizon))

    def will_be_closed(self, horizon: int) -> Mask:
        """Return the future periods that the calendar or a plan closes, (n, horizon)."""
        return self.closed_by_habit(horizon) | (self.planned.closed(horizon) if self.planned else False)


def screen(panel: Panel) -> Screening:
    """Clean a panel for the models, and give each series its state.

    The steps run in this order, each on what the earlier ones left: zeros before a launch, typos, closures, shocks,
    states, launch ramps and stock-outs. The given panel is not changed.
    """
    year, ends_hidden = panel.calendar.frequency.year, panel.unseen[:, -1].copy()
    panel = replace(
        panel, y=by_batches(partial(_without_zeros_before_launch, lumpy=_is_lumpy(panel.y)), panel.y, panel.unseen)
    )
    typos = _find_typos(panel.y, year)
    panel.y[typos] = np.nan
    closures, planned = Closures.find(panel), PlannedClosures.find(panel)
    if closures:
        panel = panel.hiding(closures.past)
    if planned:
        panel = planned.hidden_from(panel)
    shocks = find_shocks(panel)
    if shocks.any():
        panel = panel.hiding(shocks)

    states = by_batches(partial(_classify, year=year), panel.y, panel.unseen)
    first_seasons = FirstSeasons.find(panel.y, states == SeriesState.DISCONTINUED, year)
    states[first_seasons.awaited] = SeriesState.ONE_SEASON.value
    ramps = find_ramps(panel) & np.isin(states, MODELLED)[:, None]
    if ramps.any():
        panel = panel.hiding(ramps)
    outages = Outages.find(panel, np.isin(states, MODELLED))
    if outages.cells.any():
        panel = replace(panel, y=np.where(outages.cells, np.nan, panel.y))
    return Screening(panel, states, typos, shocks, closures, planned, first_seasons, outages, ends_hidden)


def _is_lumpy(y: Floats) -> bool:
    """Return whether most of the panel's sales are followed by a zero."""
    sold = y > 0
    stops, goes_on = (np.count_nonzero(sold[:, :-1] & after) for after in (y[:, 1:] == 0, sold[:, 1:]))
    return bool(stops > goes_on)


def _without_zeros_before_launch(y: Floats, hidden: Mask, lumpy: bool) -> Floats:
    """Return `y` with NaN for the zeros before each series' launch.

    Leading zeros precede a launch only if they last over GAP_FACTOR times the longest later gap in sales, so slow and
    seasonal items keep theirs. A first sale in the last period shows no gap yet, and counts as a launch unless the
    panel is `lumpy`.
    """
    seen = ~np.isnan(y)
    sold = seen & (y != 0)
    first = first_true(sold)
    longest_gap, _ = _gaps(sold, hidden)
    begun = (sold.sum(1) >= 2) | ((y[:, -1] > 0) & (not lumpy))
    launched = (first - first_true(seen) > GAP_FACTOR * longest_gap) & begun
    return np.where(launched[:, None] & (np.arange(y.shape[1]) < first[:, None]), np.nan, y)


def _classify(y: Floats, hidden: Mask, year: float) -> Names:
    """Return each series' state, (n,). Where several apply, the one assigned last wins."""
    seen = ~np.isnan(y)
    sold = seen & (y != 0)
    states = np.full(len(y), SeriesState.ACTIVE.value, dtype=object)
    states[y.shape[1] - first_true(seen) < round(year)] = SeriesState.YOUNG.value
    flat = np.fmin.reduce(y, axis=1) == np.fmax.reduce(y, axis=1)
    states[flat & (seen.sum(1) >= MIN_PERIODS)] = SeriesState.CONSTANT.value
    longest_gap, last_gap = _gaps(sold, hidden)
    states[last_gap >= ending_silence(longest_gap, year)] = SeriesState.DISCONTINUED.value
    states[~sold.any(1)] = SeriesState.NO_SALES.value
    return states


def _gaps(sold: Mask, hidden: Mask) -> tuple[Ints, Ints]:
    """Return each series' longest gap between sales, and the periods since its last sale. Hidden ones are skipped."""
    clock = (~hidden).cumsum(1, dtype=np.int32)
    latest = np.maximum.accumulate(np.where(sold, clock, -1), axis=1)
    between = np.where(sold[:, 1:] & (latest[:, :-1] >= 0), clock[:, :-1] - latest[:, :-1], 0)
    return between.max(axis=1, initial=0), clock[:, -1] - latest[:, -1]


def _find_typos(y: Floats, year: float) -> tuple[Ints, Ints]:
    """Find values far above the rest of their series that neither recur a year apart nor hit other series too."""
    size = np.abs(y, dtype=np.float32)
    size[np.isnan(size)] = 0
    count = (size > 0).sum(1)
    top = np.sort(size, axis=1)[:, : -MAX_TYPOS - 2 : -1]
    threshold = np.full(len(y), np.inf, dtype=np.float32)
    for rank in range(1, top.shape[1]):
        leap = (top[:, rank - 1] > TYPO_FACTOR * top[:, rank]) & (count >= 5 * rank)
        threshold[leap] = top[leap, rank - 1]
    suspect = size >= threshold[:, None]
    rows, periods = np.nonzero(suspect)

    hits = suspect.sum(0)
    real = hits[periods] > 2 + 5 * hits.mean()
    for lag in (round(year) + slack for slack in (-1, 0, 1)):
        for other in (periods - lag, periods + lag):
            real |= (other >= 0) & (other < y.shape[1]) & suspect[rows, other.clip(0, y.shape[1] - 1)]
    return rows[~real], periods[~real]
