import numpy as np

from forecasting.cleaning.closures import Closures
from forecasting.core.calendar import Calendar, Frequency, weekday
from forecasting.core.panel import Panel

CALENDAR = Calendar(Frequency.DAILY, np.datetime64("2022-01-05"))
PAST, FUTURE = np.split(CALENDAR.dates(800 + 365), [800])


def sales(mean, count=1):
    return np.random.default_rng(0).poisson(mean, (count, len(PAST))).astype(float)


def test_a_store_shows_the_closed_days_of_items_too_slow_to_show_them():
    store = np.arange(200) % 2
    y = sales(0.2, 200) * (PAST.astype("U10").view("U5")[1::2] != "12-25")
    y[store == 0] *= weekday(PAST) != 0
    closed = Closures.find(Panel(y, CALENDAR, {"store": store})).on(FUTURE, ())
    christmas = np.datetime64("2024-12-25") == FUTURE
    assert (closed[store == 1] == christmas).all()
    assert (closed[store == 0] == christmas | (weekday(FUTURE) == 0)).all()


def test_slow_days_outages_and_hidden_days_are_no_closures():
    y = sales(np.where(weekday(PAST) == 6, 0.7, 20), 50)
    y[:25, -60:] = 0
    found = Closures.find(Panel(y, CALENDAR))
    assert found is None or not found.weekdays.any()
    hidden = (weekday(PAST) == 6)[None]
    assert Closures.find(Panel(sales(50), CALENDAR).hiding(hidden)) is None


def test_a_date_that_was_empty_every_year_by_luck_is_no_closure():
    """With five years and one day in five empty, about every tenth item has such a date."""
    days = CALENDAR.dates(5 * 365)
    y = np.random.default_rng(0).poisson(1.6, (300, len(days))).astype(float)
    y[0, np.isin(days.astype("U10").view("U5")[1::2], ["01-01", "05-01", "08-15", "11-01"])] = 0
    closed = Closures.find(Panel(y, CALENDAR)).dates
    assert closed[0, [0, 4 * 31, 7 * 31 + 14, 10 * 31]].all() and not closed[1:].any()


def test_a_yearly_break_that_is_under_way_lasts_as_long_as_before():
    """The spell's first dates were empty in three years, enough to prove a slow item closed; the rest in only two."""

    def in_break(days):
        return np.isin(days.astype("M8[M]").astype(int) % 12, (1, 2, 3))

    y = sales(3.0 * ~in_break(PAST), 20)
    closed = Closures.find(Panel(np.vstack([y, sales(50)]), CALENDAR)).on(FUTURE, ())[:-1]
    assert closed[:, in_break(FUTURE)].all() and closed[:, ~in_break(FUTURE)].mean() < 0.001
