"""Days on which a shop is always closed. They are not low demand: they stay out of the fit, and forecast zero."""

import numpy as np

from forecasting.arrays import Ints, Mask, first_true, mean
from forecasting.calendar import Frequency, day_of_month, weekday
from forecasting.events import common_events
from forecasting.panel import Panel

TRICKLE = 0.005  # share of a usual day's sales that still counts as closed
CHANCE = 1e-3  # a run of empty days must be less likely than this, given how often the series' other days are empty
RECENT_DAYS = 182  # opening hours change, so weekdays are judged on the last half year


def closed_days(panel: Panel, length: int) -> Mask:
    """Return, for `length` days, those whose weekday, date or event has had no sales every time, (n, length)."""
    closed = np.zeros((panel.size, length), dtype=bool)
    if panel.calendar.frequency is not Frequency.DAILY:
        return closed
    days = panel.calendar.dates(length)
    alive = np.arange(panel.length) >= first_true(panel.observed)[:, None]
    empty = alive & ~(np.abs(panel.y) > TRICKLE * mean(np.abs(panel.y))[:, None])

    def judge(kinds: Ints, counted: Mask, fewest: int) -> Mask:
        member = np.eye(kinds.max() + 1, dtype=np.float32)[kinds[: panel.length]]
        times, empties = counted @ member, (counted & empty) @ member
        # How often other days are empty, not counting those already known to be closed, or always empty themselves.
        usual = counted & ~closed[:, : panel.length] & ~(empties == times)[:, kinds[: panel.length]]
        rate = ((usual & empty).sum(1) + 1) / (usual.sum(1) + 2)
        return ((times >= fewest) & (empties == times) & (rate[:, None] ** times < CHANCE))[:, kinds]

    closed |= judge(weekday(days), alive & (np.arange(panel.length) >= panel.length - RECENT_DAYS), 4)
    # A gap in the data is no sign of a yearly closure unless it repeats; the user's own event needs less proof.
    telling = alive & ~closed[:, : panel.length]
    closed |= judge(days.astype("M8[M]").astype(int) % 12 * 31 + day_of_month(days), telling, 2)
    for event in (*common_events(days), *panel.events):
        on = np.isin(days, event.days)
        closed |= on & judge(on.astype(int), telling, 2)
    return closed
