import numpy as np
import pytest

from forecasting.cleaning.screening import screen
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from forecasting.hierarchy.reconciliation.nodes import Nodes
from forecasting.simulation.awkward_items import simulate_lives

WEEKS = np.arange(156)
STEADY = 100.0 + WEEKS % 7


def screened(*rows):
    return screen(Panel(np.array(rows, dtype=float), Calendar(Frequency.WEEKLY, np.datetime64("2022-01-03"))))


@pytest.mark.parametrize(
    ("series", "state"),
    [
        (STEADY, "active"),
        (np.where(WEEKS < 140, np.nan, STEADY), "young"),
        (np.where(WEEKS < 140, 0, STEADY), "young"),
        (np.where(WEEKS < 100, STEADY, np.nan), "discontinued"),
        (np.where(WEEKS < 100, STEADY, 0), "discontinued"),
        (np.where(WEEKS < 150, STEADY, 0), "active"),  # out of stock
        (np.where(WEEKS % 52 < 8, STEADY, 0), "active"),  # sold for two months a year
        (np.where(WEEKS % 20 == 19, 1, 0), "active"),  # slow
        (0 * WEEKS, "no-sales"),
        (0 * WEEKS + 4, "constant"),
    ],
)
def test_states(series, state):
    assert screened(series).states[0] == state


def test_zeros_before_a_launch_are_missing_but_those_of_a_slow_item_are_sales():
    seen = screened(np.where(WEEKS < 140, 0, STEADY), WEEKS % 20 == 19).panel.observed
    assert seen.sum(1).tolist() == [16, 156]


def test_a_typo_is_set_aside():
    result = screened(STEADY, np.where(WEEKS == 155, 1000 * STEADY, STEADY))
    assert np.transpose(result.typos).tolist() == [[1, 155]]
    assert np.isnan(result.panel.y[1, 155])


def test_a_yearly_peak_and_a_peak_that_many_share_are_no_typos():
    yearly, once = np.where(WEEKS % 52 == 6, 90 * STEADY, STEADY), np.where(WEEKS == 80, 90 * STEADY, STEADY)
    assert len(screened(yearly, *[once] * 5).typos[0]) == 0


def test_batches_do_not_change_the_screening(monkeypatch):
    panel = simulate_lives(54, Frequency.DAILY, seed=1).panel
    whole = screen(panel)
    monkeypatch.setattr("forecasting.core.arrays.BATCH", 5 * panel.length)
    parts = screen(panel)
    np.testing.assert_array_equal(parts.panel.y, whole.panel.y)
    np.testing.assert_allclose(Nodes.of(parts, 1).panel.y, Nodes.of(whole, 1).panel.y)
    assert (parts.states == whole.states).all() and whole.shocks.any() and whole.outages.cells.any()
