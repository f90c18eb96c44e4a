import numpy as np
import pytest

from forecasting.calendar import Calendar, Frequency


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
