"""Look for signs of a broken data load in the newest periods, which no stored release has seen."""

from datetime import date

import numpy as np

from forecasting.core.arrays import Dates, Floats, Ints
from forecasting.core.calendar import Frequency
from forecasting.core.panel import Panel
from seasonpool.domain.release import Readable
from seasonpool.domain.sales import Sales

COLLAPSED = 0.5  # the last period has collapsed if it is below this share of the expected sales
LOW = 0.75  # and also below this share of the lowest comparable period
SURGE = 1.75  # a period has surged if it is above this multiple of the highest comparable period
RISE = 1.5  # a period that was loaded twice exceeds recent and year-ago sales by this factor
CHANCE = 1e-9  # a pattern that is less probable than this is taken to be no coincidence
RECENT = 8  # the number of earlier periods that a new one is compared with


def in_new_periods(sales: Sales, previous: Readable | None) -> list[str]:
    """Return the gate's objections: that the last period is far too low, or that a new period is far too high."""
    if previous and previous.summary.frequency != sales.panel.calendar.frequency:
        previous = None
    dates = sales.panel.calendar.dates(sales.panel.length)
    known = int((dates <= np.datetime64(previous.summary.last)).sum()) if previous else len(dates) - 1
    too_high = known >= RECENT and (_surged(sales, previous, known) or _multiplied(sales.recorded.panel, dates[known:]))
    return [fault for fault in (_collapsed(sales, previous), too_high) if fault]


def _collapsed(sales: Sales, previous: Readable | None) -> str | None:
    """Object if the last period is far below both the expected sales and every comparable period.

    The usual cause is a period that was only partly loaded.
    """
    shown = ~sales.panel.unseen[:, -1]  # leave out the series whose last period the planner has hidden
    sales = Sales(sales.items.filter(shown), sales.panel.take(shown), sales.reading) if not shown.all() else sales
    panel, frequency = sales.panel, sales.panel.calendar.frequency
    ago = _totals(panel)[::-1]  # ago[k] is k periods before the last
    if len(ago) < 3:
        return None
    stride = frequency.season if frequency is Frequency.DAILY else 1  # compare a day with the same weekday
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
    """Object to a record high, after the first `known` periods, that nothing explains.

    A real peak was forecast, or also came a year earlier, or built up over the periods before it.
    """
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
    """Object if all the values of a `new` period are multiples of a larger step than earlier values were.

    Rows that were loaded twice may stay below the seasonal peak, but they make every value an even number of cents.
    """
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
                    f"Unlike earlier sales, all {len(values):,} values on {dates[period]} are multiples of "
                    f"{step / 100:g}. Were they loaded {step // unit} times?"
                )
    return None


def _a_year_before(totals: Floats, period: int, frequency: Frequency, reach: int = 1) -> Floats:
    """Return the totals within `reach` periods of a year before `period`, since a year is not a whole 52 weeks."""
    then = period - round(frequency.year)
    return totals[max(then - reach, 0) : max(then + reach + 1, 0)]


def _cents(values: Floats) -> Ints:
    return np.round(100 * values[(np.abs(values) >= 0.01) & (np.abs(values) < 1e13)]).astype(np.int64)


def _totals(panel: Panel) -> Floats:
    """Return each period's absolute sales, summed over the series."""
    blocks = np.array_split(panel.y, -(-panel.size // 10_000) or 1)  # in blocks, so that a large panel is not copied
    return np.sum([np.nansum(np.abs(block), axis=0) for block in blocks], axis=0)


def _expected(previous: Readable, sales: Sales, day: date) -> float | None:
    """Return the current release's total for `day`: its forecast, or its stored sales if the day was already past."""
    table, column = (previous.forecasts, "forecast") if day > previous.summary.last else (previous.sales, "y")
    rows = table.filter(ds=day).join(sales.items.lazy(), on="unique_id", how="semi")
    values = rows.select(column).collect()[column].drop_nulls()
    return float(values.abs().sum()) if len(values) else None
