"""Decide whether a period with no value means that nothing was sold, or that the sales are unknown.

Many exports have a row only where something was sold. Such an export has no zeros, and its gaps follow a pattern: they
recur each week or each year, or they make up most of a series' life. Arrays here are (series, periods).
"""

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Ints, Mask, first_true, last_true
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from seasonpool.domain.wording import counted
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.text.names import listing

CHANCE = 1e-3  # gaps count as recurring if chance would produce them with a probability below this
MIN_GAPS = 5  # the fewest gaps that a series needs to count as sporadic
CHUNK = 2_000_000  # cells that are examined at a time, to bound memory


def fill_zeros(y: Floats, reading: Reading) -> None:
    """Write 0, in place, into every empty period from a series' first value to the panel's last period of sales."""
    seen = ~np.isnan(y)
    empty = np.logical_or.accumulate(seen, axis=1) & ~seen
    empty[:, np.flatnonzero(seen.any(0))[-1] + 1 :] = False
    y[empty] = 0.0
    reading.facts["zeros_filled"] = int(empty.sum())


def fill_unsold(panel: Panel, names: pl.Series, unwritten_zeros: bool, tidy: bool, reading: Reading) -> None:
    """Write 0, in place, into the gaps whose pattern shows that nothing was sold.

    `unwritten_zeros` says that the source has hardly any zeros; without that, only closed weekdays are filled. In a
    `tidy` source, the gaps between sporadic sales stay unknown.
    """
    seen = panel.observed
    y = panel.y[:, : np.flatnonzero(seen.any(0))[-1] + 1]
    gapped = np.flatnonzero(seen.any(1) & (seen.sum(1) <= last_true(seen) - first_true(seen)))
    rules = {"on weekdays that never have a row": _closed_weekdays} if panel.calendar.frequency.days == 1 else {}
    if unwritten_zeros and not _is_ranking(seen):
        rules["at times of the year that never have a row"] = _off_seasons
        rules |= {} if tidy else {"between sporadic sales": _sporadic}
    has_no_zeros = np.zeros(len(y), bool)
    chunks = np.array_split(gapped, 1 + len(gapped) * y.shape[1] // CHUNK) if len(gapped) else []
    for rows in chunks:
        has_no_zeros[rows] = ~(y[rows] == 0).any(1)
    for where, rule in rules.items():
        filled = np.zeros(len(y), int)
        for rows in chunks:
            rows = rows if rule is _closed_weekdays else rows[has_no_zeros[rows]]
            if len(rows):
                unsold = rule(y[rows], panel.calendar)
                y[rows], filled[rows] = np.where(unsold, 0.0, y[rows]), unsold.sum(1)
        if total := int(filled.sum()):
            reading.facts["zeros_filled"] = reading.facts.get("zeros_filled", 0) + total
            reading.warn(
                f"Read {counted(total, panel.calendar.frequency.unit)} as 0, {where} "
                f"({listing(names.filter(filled > 0), 3)}). If those sales are unknown, give [[absent=gap]]."
            )


def doubt_gaps(y: Floats, frequency: Frequency, reading: Reading) -> None:
    """Warn if over 5% of the series' lives are gaps, since the export may omit periods in which nothing sold."""
    seen = ~np.isnan(y)
    lives = (last_true(seen) - first_true(seen) + 1)[seen.any(1)].sum()
    if (gaps := int(lives - seen.sum())) > 0.05 * lives:
        reading.warn(
            f"Series lack a value in {counted(gaps, frequency.unit)}, read as unknown. "
            "If nothing was sold in them, give [[absent=zero]]."
        )


def _is_ranking(seen: Mask) -> bool:
    """Return whether the source looks like a list of best sellers: equally many rows each date, of changing series.

    A series that is missing from such a list still sold something, so its gaps are not zeros.
    """
    rows = seen.sum(0)
    length = np.median(rows)
    return bool(length >= 5 and (rows == length).mean() >= 0.75 and (seen.mean(1) > 0.9).sum() < length / 2)


def _closed_weekdays(y: Floats, calendar: Calendar) -> Mask:
    """Return the days that fall on a weekday for which the series never has a value, too often to be chance."""
    seen, weekdays = ~np.isnan(y), calendar.slots(y.shape[1])
    life = _life(seen, 0)
    times, present = _by_slot(life, weekdays, 7), _by_slot(seen, weekdays, 7)
    never = present == 0
    rate = (((times - present) * ~never).sum(1) + 1) / ((times * ~never).sum(1) + 2)
    closed = never & (times >= 4) & (rate[:, None] ** times < CHANCE)
    return closed[:, weekdays] & _life(seen, 6)


def _off_seasons(y: Floats, calendar: Calendar) -> Mask:
    """Return the gaps that reach into a stretch of the year in which the series has never sold."""
    size, length = y.shape
    year = round(calendar.frequency.year)
    slots = (calendar.phase(length) * year).astype(int) if year > 53 else calendar.slots(length)
    seen = ~np.isnan(y)
    sold, life = seen & (y != 0), _life(seen, year)  # the zeros of closed weekdays say nothing of the season
    years_sold, absences = _by_slot(sold, slots, year), _by_slot(life & ~seen, slots, year)
    never = years_sold == 0

    # Number each run of consecutive slots of the year without sales. A run across New Year gets a single number.
    stretch = np.cumsum(~never, axis=1)
    stretch = np.where(stretch == stretch[:, -1:], 0, stretch) + year * np.arange(size)[:, None]

    def over_stretch(values: Floats | Mask) -> Floats:
        return np.bincount(stretch.ravel(), (values * never).ravel(), size * year)[stretch]

    width, cells = over_stretch(never), over_stretch(absences)
    rate = (absences.sum(1, keepdims=True) - cells + 1) / (life.sum(1, keepdims=True) - cells + 2)
    # With two seasons of history, the off-season occurs only once. It still counts as recurring if it is long,
    # and both seasons cover mostly the same slots.
    resold_share = (years_sold >= 2).sum(1) / np.maximum((~never).sum(1), 1)
    between = over_stretch(_by_slot(_life(seen, 0) & ~seen, slots, year)) > 0
    recurs = between & ((cells >= 1.5 * width) | ((resold_share >= 0.7)[:, None] & (width >= year / 4)))
    # A series that comes and goes for years at a time has no season.
    gap = np.cumsum(sold, axis=1) + (length + 1) * np.arange(size)[:, None]
    longest = np.bincount(gap[_life(seen, 0)], minlength=size * (length + 1)).reshape(size, -1).max(1)
    explained = (absences * never).sum(1) >= 0.6 * absences.sum(1)
    yearly = (resold_share >= 0.25) & (longest <= 1.1 * year) & (explained | (absences.sum(1) < 0.15 * life.sum(1)))
    off = never & recurs & yearly[:, None] & (width >= year // 52) & (year * rate**cells < CHANCE)
    reaches = np.bincount(gap[off[:, slots] & life], minlength=size * (length + 1)) > 0
    return reaches[gap] & ~seen


def _sporadic(y: Floats, calendar: Calendar) -> Mask:
    """Return the gaps of the series that have a value in under half of their life, mostly in isolated periods."""
    seen = ~np.isnan(y)
    gaps = (seen[:, 1:] & ~seen[:, :-1]).sum(1) - ~seen[:, 0]
    # Sporadic sales come singly. Runs of values between runs of gaps are more like a record that is often missing.
    sporadic = (gaps >= np.maximum(MIN_GAPS, seen.sum(1) / 2)) & (seen.sum(1) < _life(seen, 0).sum(1) / 2)
    return sporadic[:, None] & _life(seen, y.shape[1]) & ~seen


def _life(seen: Mask, grace: int) -> Mask:
    """Return the periods from each series' first value to `grace` after its last."""
    periods = np.arange(seen.shape[1])
    return (periods >= first_true(seen)[:, None]) & (periods <= last_true(seen)[:, None] + grace)


def _by_slot(cells: Mask, slots: Ints, count: int) -> Floats:
    """Count the true cells of each series in each of `count` slots, such as weekdays. Return (series, slots)."""
    return (cells.astype(np.float32) @ np.eye(count, dtype=np.float32)[slots]).astype(float)
