import numpy as np
import pytest

from forecasting.core.calendar import Calendar, Frequency, RetailYear


def days(*texts):
    return np.array(texts, "M8[D]")


@pytest.mark.parametrize(
    ("frequency", "label_ends", "labels", "first_day"),
    [
        ("weekly", False, ("2024-12-23", "2024-12-30", "2025-01-06"), "2024-12-23"),
        ("weekly", True, ("2024-12-27", "2025-01-03", "2025-01-10"), "2024-12-21"),
        ("monthly", True, ("2024-01-31", "2024-02-29", "2024-03-31"), "2024-01-01"),
        ("monthly", False, ("2023-01-30", "2023-02-28", "2023-03-30"), "2023-01-01"),
        ("quarterly", True, ("2023-09-30", "2023-12-31", "2024-03-31"), "2023-07-01"),
        ("fortnightly", True, ("2024-01-14", "2024-01-28", "2024-02-11"), "2024-01-01"),
        ("four-weekly", False, ("2024-01-01", "2024-01-29", "2024-02-26"), "2024-01-01"),
        ("daily", False, ("2024-02-28", "2024-02-29", "2024-03-01"), "2024-02-28"),
    ],
)
def test_periods_keep_their_labels_and_tile_the_days(frequency, label_ends, labels, first_day):
    calendar = Calendar(Frequency(frequency), np.datetime64(labels[0]), label_ends)
    first, last = calendar.bounds(3)
    np.testing.assert_array_equal(calendar.dates(3), days(*labels))
    np.testing.assert_array_equal(first, [np.datetime64(first_day), *(last[:-1] + 1)])


def test_a_week_holds_its_slot_through_years_of_53_weeks():
    calendar = Calendar(Frequency.WEEKLY, np.datetime64("1990-01-01"))
    first, last = calendar.bounds(2000)
    midsummers = days(*(f"{year}-06-21" for year in range(1990, 2028)))
    weeks = np.searchsorted(last, midsummers)
    assert (first[weeks] <= midsummers).all()
    assert np.ptp(calendar.slots(2000)[weeks]) <= 1


def test_retail_years_end_on_the_saturday_nearest_the_end_of_january():
    retail = RetailYear("2019-02-03", (4, 5, 4) * 4, lead=5)
    calendar = Calendar(Frequency.MONTHLY, np.datetime64("2010-02-01"), retail=retail)
    last = calendar.bounds(240)[1]
    for year, day in enumerate(last[11::12].tolist(), start=2011):
        assert day.weekday() == 5
        assert abs(np.datetime64(day) - np.datetime64(f"{year}-01-31")).astype(int) <= 3
    np.testing.assert_array_equal(calendar.locate(calendar.dates(240), 240), np.arange(240))
    np.testing.assert_array_equal(calendar.slots(240), np.arange(1, 241) % 12)
    np.testing.assert_allclose(calendar.sizes(240)[-3:] * 52 / 12, [4, 5, 4])


@pytest.mark.parametrize("label_ends", [False, True])
def test_a_53rd_week_lengthens_the_thirteenth_period_wherever_the_calendar_starts(label_ends):
    retail = RetailYear("2018-01-01", (4,) * 13, lead=3)  # ISO years, of which 2020 has 53 weeks
    labels = days("2020-11-29", "2021-01-03", "2021-01-31") if label_ends else days("2020-11-02", "2020-11-30")
    calendar = Calendar(Frequency.FOUR_WEEKLY, labels[0], label_ends, retail)
    np.testing.assert_array_equal(calendar.dates(len(labels)), labels)
    np.testing.assert_allclose(calendar.sizes(3), [1, 1.25, 1])
