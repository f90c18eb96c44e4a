"""The frequency of a set of dates, and the grid of periods that they lie on."""

import numpy as np

from forecasting.core.arrays import Dates, Ints
from forecasting.core.calendar import Calendar, Frequency, day_of_month, days_to_month_end

# The fewest and most days from one period's date to the next. Retail months have four or five weeks.
STEPS = {
    Frequency.DAILY: (1, 1),
    Frequency.WEEKLY: (6, 8),
    Frequency.MONTHLY: (26, 35),
    Frequency.QUARTERLY: (84, 98),
}


def period_days(frequency: Frequency) -> float:
    return Frequency.DAILY.year / frequency.year


def steps_between(days: Dates) -> Ints:
    return np.diff(np.unique(days)).astype(int)


def frequency_of(steps: Ints) -> Frequency | None:
    """Return the frequency that fits the steps, in days, between dates. None for another rhythm, such as ten days.

    Dates with no rhythm at all count as daily: they are the days on which something was sold.
    """
    if not len(steps):
        return None
    for frequency in (Frequency.FOUR_WEEKLY, Frequency.FORTNIGHTLY):
        near = np.abs(steps - np.round(steps / frequency.days).clip(1) * frequency.days) <= 1
        # A rare five-week period holds a 53rd week. If one period in three has five, these are 4-4-5 months.
        longer = (steps == 35) & (frequency is Frequency.FOUR_WEEKLY)
        usual = len(steps) > 1 and (steps == frequency.days).mean() >= 0.6
        if usual and (near | longer).mean() >= 0.95 and longer.mean() < 0.2:
            return frequency
    for frequency in (Frequency.QUARTERLY, Frequency.MONTHLY, Frequency.WEEKLY):
        least, most = STEPS[frequency]
        periods = np.round(steps / period_days(frequency))
        on_grid = (periods > 0) & (np.abs(steps - periods * period_days(frequency)) <= (most - least) / 2 + 0.5)
        if frequency is Frequency.MONTHLY and len(steps) > 1 and (steps == 28).any() and not (steps % 28).any():
            return Frequency.FOUR_WEEKLY
        weeks_apart = frequency is Frequency.MONTHLY and not (steps % 7).any() and np.isin(steps, (7, 14, 21)).any()
        single = (on_grid & (periods == 1)).mean()
        if (single >= 0.6 or (single >= 0.1 and on_grid.mean() >= 0.75)) and not weeks_apart:
            return frequency
    step = np.median(steps)
    return None if step > 1 and (np.abs(steps - step) <= step / 7).mean() >= 0.75 else Frequency.DAILY


def regularity(days: Dates) -> float:
    """Return the share of the periods in their span that the dates fill. A gap counts for at most a year."""
    steps = steps_between(days)
    frequency = frequency_of(steps) or Frequency.DAILY
    periods = np.maximum(np.round(np.minimum(steps, 366) / period_days(frequency)), 1)
    return float((len(steps) + 1) / (periods.sum() + 1))


def fit_grid(days: Dates, rows: Ints, frequency: Frequency, week_label: str | None) -> tuple[Calendar, Ints]:
    """Return the calendar that fits the most rows, and the index of each day's period in it.

    `days` are sorted and distinct, and `rows` counts the rows of each. A day off the calendar goes to the nearest
    period.
    """
    if frequency is Frequency.DAILY:
        return Calendar(frequency, days[0]), (days - days[0]).astype(int)
    if step := frequency.days:
        place = (days.astype(int) + 3) % step  # for weeks, the weekday
        usual = np.bincount(place, rows).argmax()
        labels = days + (usual - place + step // 2) % step - step // 2
        ends = week_label == "end" if week_label else bool(usual % 7 != 0)
        return Calendar(frequency, labels[0], ends), (labels - labels[0]).astype(int) // step

    # A monthly total may be dated just outside its month, as when local midnight is written in UTC.
    months = max(((days + shift).astype("M8[M]") for shift in (0, -7, 7)), key=lambda m: len(np.unique(m)))
    if frequency is Frequency.QUARTERLY:
        usual = np.bincount(months.astype(int) % 3, rows).argmax()
        months = months + (usual - months.astype(int) + 1) % 3 - 1
    on_day = np.bincount(day_of_month(days), rows)
    day = int(on_day.argmax())
    if on_day[day] < rows.sum() / 2:
        day = 30 if np.median((days - months.astype("M8[D]")).astype(int)) > 15 else 0
    ends = day >= 28 or rows[days_to_month_end(days) == 0].sum() >= on_day.max()
    start = (months[0] + 1).astype("M8[D]") - 1 if ends else months[0].astype("M8[D]") + day
    return Calendar(frequency, start, bool(ends)), (months - months[0]).astype(int) // frequency.months


def coarser_grid(first: np.datetime64, frequency: Frequency, ends: bool, year_start: int) -> Calendar:
    """Return a calendar of `frequency` whose first period contains the day `first`.

    Periods are dated by their last day if `ends`. Quarters are counted from the month `year_start`.
    """
    if step := frequency.days:
        return Calendar(frequency, first + (step - 1) * ends, ends)
    month = first.astype("M8[M]")
    month -= (month.astype(int) - year_start + 1) % frequency.months
    return Calendar(frequency, (month + frequency.months).astype("M8[D]") - 1 if ends else month.astype("M8[D]"), ends)
