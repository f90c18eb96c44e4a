import numpy as np
import pytest

from forecasting.hierarchy.reconciliation.choice import LevelTest, choose
from forecasting.hierarchy.reconciliation.hierarchy import split


def errors(*windows):
    """Return errors, (hold-outs, levels, measures), from a (total, item) pair for each hold-out."""
    return np.repeat(np.array(windows, dtype=float)[..., None], 3, axis=2)


@pytest.mark.parametrize(
    ("windows", "expected"),
    [
        ([(0.8, 0.99), (0.9, 0.98), (0.9, 1.0)], "shrunk"),
        ([(0.99, 0.99), (0.99, 0.99), (0.99, 0.99)], "bottom-up"),  # too slight
        ([(0.3, 0.9), (1.1, 1.0), (0.5, 0.9)], "bottom-up"),  # not every time
        ([(0.5, 1.01), (0.5, 1.01), (0.5, 1.01)], "bottom-up"),  # at the items' cost
        ([(0.5, 0.5)], "bottom-up"),  # one window
        ([(np.nan, np.nan), (np.nan, np.nan)], "bottom-up"),
    ],
)
def test_bottom_up_stays_unless_another_clearly_wins(windows, expected):
    own = errors(*windows)
    assert choose({"bottom-up": np.ones((2, 3)), "shrunk": each} for each in own)[0] == expected


def test_the_larger_of_two_clear_gains_wins():
    same = np.ones((2, 3))
    assert choose([{"bottom-up": same, "ols": 0.8 * same, "shrunk": 0.9 * same}] * 2)[0] == "ols"


def test_no_window_is_tried_once_bottom_up_has_won():
    windows = iter([{"bottom-up": np.ones((2, 3)), "ols": np.ones((2, 3))}] * 3)
    assert (choose(windows)[0], len(list(windows))) == ("bottom-up", 2)


def test_an_item_with_no_actual_is_left_out_of_both_sides():
    history, actual = np.tile([1.0, 2], (2, 10)), np.array([[10.0, 10], [10, np.nan]])
    test = LevelTest.of(split(np.zeros(2, dtype=int)), history, actual)
    np.testing.assert_allclose(test.errors(np.array([[11.0, 11], [12, 999]])), [2 / 2, np.sqrt(5) / 2, 4 / 30])
