import numpy as np
import pytest

from forecasting.core.calendar import Calendar, Frequency
from forecasting.hierarchy.sums.spans import Spans


@pytest.mark.parametrize(("label", "ends"), [("2024-01-22", False), ("2024-01-28", True)])
def test_a_week_that_straddles_two_months_is_split_by_its_days(label, ends):
    spans = Spans.months(Calendar(Frequency.WEEKLY, np.datetime64(label), ends), 0, 6, 1)
    assert spans.dates.astype(str).tolist() == ["2024-01-01", "2024-02-01", "2024-03-01"]
    np.testing.assert_allclose(spans.shares.toarray() * 7, [[7, 3, 0, 0, 0, 0], [0, 4, 7, 7, 7, 4], [0, 0, 0, 0, 0, 3]])
    assert (spans.days.tolist(), spans.partial.tolist()) == ([10, 29, 3], [True, False, True])


@pytest.mark.parametrize("frequency", list(Frequency))
def test_quarters_lose_nothing(frequency):
    spans = Spans.months(Calendar(frequency, np.datetime64("1969-02-01")), 3, 400, 3)
    np.testing.assert_allclose(spans.shares.sum(0), 1)
    assert {day.item().month for day in spans.dates} == {1, 4, 7, 10}
    assert not spans.partial[1:-1].any()


def test_blocks_count_back_from_the_end():
    spans = Spans.blocks(Calendar(Frequency.MONTHLY, np.datetime64("2024-01-01")), 0, 5, 2)
    assert spans.dates.astype(str).tolist() == ["2024-02-01", "2024-04-01"]
    assert spans.shares.toarray().tolist() == [[0, 1, 1, 0, 0], [0, 0, 0, 1, 1]]
