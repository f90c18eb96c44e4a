import numpy as np
import pytest

from forecasting.cleaning.years import other_years, running_mean, values_at
from forecasting.core.calendar import Calendar, Event, Frequency
from forecasting.core.events import common_events, feast_days, feast_spans

DAYS = Calendar(Frequency.DAILY, np.datetime64("2021-01-01"))


def test_other_years_are_whole_years_away_inside_the_history_and_never_the_period_itself():
    places = other_years(Calendar(Frequency.MONTHLY, np.datetime64("2021-01-01")), 30, 100)
    for period, found in enumerate(places.T):
        assert set(found[~np.isnan(found)]) == set(range(period % 12, 30, 12)) - {period}


def test_years_aligned_by_a_feast_match_its_days():
    days = DAYS.dates(1500)
    easters = common_events(days)[0].days
    on = np.isin(days, easters)
    found = values_at(1.0 * on[None, :1100], other_years(DAYS, 1100, 1500, easters))[0]
    assert np.nanmin(found[on]) == pytest.approx(1) and np.nanmax(found[np.roll(on, 7)]) == pytest.approx(0)


@pytest.mark.parametrize("width", [1, 4, 7, 30])
def test_the_running_mean_is_that_of_each_window(width):
    values = np.random.default_rng(0).random((1, 20))
    values[0, 5] = np.nan if width > 1 else 0
    starts = np.clip(np.arange(20) - width // 2, 0, max(20 - width, 0))
    np.testing.assert_allclose(running_mean(values, width)[0], [np.nanmean(values[0, s : s + width]) for s in starts])


def test_only_a_yearly_event_that_moves_by_weeks_is_a_feast():
    easter, christmas, black_friday = common_events(DAYS.dates(3000))
    long = Event("Easter week", np.ravel(easter.days[:, None] + np.arange(5)))
    assert (feast_days(long) == easter.days).all()
    assert all(feast_days(event) is None for event in (christmas, black_friday, Event("Pay", DAYS.dates(900)[::30])))
    (columns,) = feast_spans(DAYS, (easter, long, christmas), 365)
    assert columns.sum(0).tolist() == [7, 14, 21, 30, 7, 14]
