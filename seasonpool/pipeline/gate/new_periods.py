"""Signs of a broken load in the periods that have just arrived, which no earlier input can vouch for."""

from datetime import date

import numpy as np

from forecasting.core.arrays import Dates, Floats, Ints
from forecasting.core.calendar import Frequency
from forecasting.core.panel import Panel
from seasonpool.domain.release import Readable
from seasonpool.domain.sales import Sales

COLLAPSED = 0.5  # the last period has collapsed below this share of what was expected
LOW = 0.75  # and below this share of the lowest like it
SURGE = 1.75  # a period has surged above this multiple of the most that could be expected
RISE = 1.5  # a period that was loaded twice is above this multiple of the recent ones, and of a year ago
CHANCE = 1e-9  # below which a pattern is no coincidence
RECENT = 8  # periods


def in_new_periods(sales: Sales, previous: Readable | None) -> list[str]:
    """Return a sentence for a last period that is far too low, and for a new one that is far too high."""
    if previous and previous.summary.frequency != sales.panel.calendar.frequency:
        previous = None
    dates = sales.panel.calendar.dates(sales.panel.length)
    known = int((dates <= np.datetime64(previous.summary.last)).sum()) if previous else len(dates) - 1
    too_high = known >= RECENT and (_surged(sales, previous, known) or _multiplied(sales.recorded.panel, dates[known:]))
    return [fault for fault in (_collapsed(sales, previous), too_high) if fault]


def _collapsed(sales: Sales, previous: Readable | None) -> str | None:
    """A last period far below what was expected, and below any like it, is most often half loaded."""
    shown = ~sales.panel.unseen[:, -1]  # the planner knows about the rest
    sales = Sales(sales.items.filter(shown), sales.panel.take(shown), sales.reading) if not shown.all() else sales
    panel, frequency = sales.panel, sales.panel.calendar.frequency
    ago = _totals(panel)[::-1]  # ago[k] is k periods before the last
    if len(ago) < 3:
        return None
    stride = frequency.season if frequency is Frequency.DAILY else 1  # a day is like those of its weekday
    recent, year = ago[stride::stride][:RECENT], round(frequency.year)
    # A low season, or a day on which the shops always close, is no collapse.
    year_ago = _a_year_before(ago[::-1], panel.length - 1, frequency, reach=int(frequency.year != year))
    day = panel.calendar.dates(panel.length)[-1].item()
    expected = _expected(previous, sales, day) if previous else None
    if expected is None:
        expected = float(np.median(recent if len(recent) else ago[1:]))
    noise = np.median(np.abs(np.diff(ago[1 : year + 2])))
    lowest = min([*recent, *year_ago], default=expected)
    if ago[0] < min(COLLAPSED * expected, expected - 3 * noise, LOW * lowest):
        return (
            f"Sales on {day} come to {ago[0]:,.0f}, where about {expected:,.0f} was expected. Is that period complete?"
        )
    return None


def _surged(sales: Sales, previous: Readable | None, known: int) -> str | None:
    """A real peak was forecast, or came a year ago too, or builds up over the periods before it."""
    panel, frequency = sales.panel, sales.panel.calendar.frequency
    dates = panel.calendar.dates(panel.length)
    totals = _totals(panel)
    reach = max(1, round(frequency.year / 12))  # Easter moves by a month
    for period in range(known, panel.length):
        most = max([*totals[period - RECENT : period], *_a_year_before(totals, period, frequency, reach)])
        if totals[period] <= max(SURGE * most, totals[:period].max()) or not most:
            continue
        forecast = _expected(previous, sales, dates[period].item()) if previous else None
        if totals[period] > SURGE * (forecast or 0):
            return (
                f"Sales on {dates[period]} come to {totals[period]:,.0f}, the most ever, where at most about "
                f"{max(most, forecast or 0):,.0f} was expected. Are they in other units, or loaded more than once?"
            )
    return None


def _multiplied(panel: Panel, new: Dates) -> str | None:
    """Rows loaded twice may stay below last Christmas, but they leave every value even, down to the cent."""
    dates = panel.calendar.dates(panel.length)
    periods = np.flatnonzero(np.isin(dates, new))
    recent = np.arange(panel.length)[dates < new[0]][-RECENT:] if len(new) else periods
    if not len(before := _cents(panel.y[:, recent])):
        return None
    unit, totals = np.gcd.reduce(before), _totals(panel)
    for period in periods.tolist():
        values = _cents(panel.y[:, period])
        if (step := np.gcd.reduce(values)) > unit and step % unit == 0:
            usual = ((before % step == 0).sum() + 1) / (len(before) + 2)  # Laplace's rule of succession
            seasonal = _a_year_before(totals, period, panel.calendar.frequency).max(initial=0)
            level = np.median(totals[recent])
            explained = totals[period] / (step // unit) > COLLAPSED * level  # loaded once, it would be ordinary
            if usual ** len(values) < CHANCE and totals[period] > RISE * max(seasonal, level) and explained:
                return (
                    f"Unlike earlier sales, all {len(values):,} on {dates[period]} are multiples of {step / 100:g}. "
                    f"Were they loaded {step // unit} times?"
                )
    return None


def _a_year_before(totals: Floats, period: int, frequency: Frequency, reach: int = 1) -> Floats:
    """A year is not a whole number of weeks, so the periods on each side count too."""
    then = period - round(frequency.year)
    return totals[max(then - reach, 0) : max(then + reach + 1, 0)]


def _cents(values: Floats) -> Ints:
    return np.round(100 * values[(np.abs(values) >= 0.01) & (np.abs(values) < 1e13)]).astype(np.int64)


def _totals(panel: Panel) -> Floats:
    blocks = np.array_split(panel.y, -(-panel.size // 10_000) or 1)  # with no copy of a large panel
    return np.sum([np.nansum(np.abs(block), axis=0) for block in blocks], axis=0)


def _expected(previous: Readable, sales: Sales, day: date) -> float | None:
    """Return what the current release forecast for `day`, or saw on it."""
    table, column = (previous.forecasts, "forecast") if day > previous.summary.last else (previous.sales, "y")
    rows = table.filter(ds=day).join(sales.items.lazy(), on="unique_id", how="semi")
    values = rows.select(column).collect()[column].drop_nulls()
    return float(values.abs().sum()) if len(values) else None
