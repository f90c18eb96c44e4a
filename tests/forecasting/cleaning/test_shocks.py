import numpy as np
import pytest

from forecasting.cleaning.shocks import find_shocks
from forecasting.core.calendar import Calendar, Event, Frequency
from forecasting.core.panel import Panel

CALENDAR = Calendar(Frequency.WEEKLY, np.datetime64("2021-01-04"))
WEEKS = np.arange(156)
SPELL = (WEEKS >= 112) & (WEEKS < 122)


def shocks(factors, count=1, size=500, **known):
    mean = size * np.exp(0.4 * np.sin(WEEKS / 8.3)) * factors
    return find_shocks(Panel(np.random.default_rng(0).poisson(mean, (count, 156)) * 1.0, CALENDAR, **known))


@pytest.mark.parametrize("factor", [0.2, 3])
def test_the_spell_is_found_and_no_other_year(factor):
    assert (shocks(np.where(SPELL, factor, 1)) == SPELL).all()


def test_a_panel_shows_the_shock_of_items_too_slow_to_show_it():
    assert not shocks(np.where(SPELL, 0.3, 1), 1, 0.8).any()
    assert shocks(np.where(SPELL, 0.3, 1), 300, 0.8)[:, SPELL].mean() > 0.95


@pytest.mark.parametrize(
    "factors",
    [
        np.ones(156),
        np.where(WEEKS > 100, 0.2, 1),
        np.where(WEEKS > 145, 0.2, 1),
        np.where((WEEKS + WEEKS // 52) % 52 // 10 == 2, 4, 1),
        0.98**WEEKS,
    ],
    ids=["ordinary", "step", "not over", "drifting season", "decline"],
)
def test_what_is_no_shock(factors):
    assert not shocks(factors, 20).any()


def test_a_driver_or_a_named_event_explains_a_spell():
    assert not shocks(1 + 2 * SPELL, drivers={"promotion": 1.0 * SPELL[None]}).any()
    days = np.ravel(CALENDAR.dates(156)[SPELL, None] + np.arange(7))
    assert not shocks(1 + 2 * SPELL, events=(Event("Expo", days),)).any()


@pytest.mark.parametrize("gap", [slice(108, 112), slice(115, 118)], ids=["before", "inside"])
def test_a_gap_does_not_hide_a_shock(gap):
    y = np.random.default_rng(0).poisson(np.where(SPELL, 1500, 500), (1, 156)) * 1.0
    y[0, gap] = np.nan
    assert (find_shocks(Panel(y, CALENDAR)) == SPELL & ~np.isnan(y)).all()
