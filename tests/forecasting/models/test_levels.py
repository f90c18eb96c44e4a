"""What `pooled` makes of a level that has moved: a decline that goes on, a step, or a wave that subsides."""

import numpy as np
import pytest

from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from forecasting.models.pooled import reversion as waves
from forecasting.models.pooled.declines import Declines
from forecasting.models.pooled.residuals import Disturbances


def declines(frequency, factor, **drivers):
    """`factor` and the drivers are functions of the time in years, which ends at zero."""
    time = np.arange(1 - round(3 * frequency.year), 1) / frequency.year
    rng = np.random.default_rng(0)
    mean = 300 * np.exp(0.3 * np.cos(2 * np.pi * (time + rng.random((100, 1))))) * factor(time)
    y = rng.poisson(mean * rng.gamma(100, 0.01, mean.shape)) * 1.0
    plans = {name: np.tile(1.0 * driver(time), (100, 1)) for name, driver in drivers.items()}
    return Declines.find(Panel(y, Calendar(frequency, np.datetime64("2021-02-01")), drivers=plans))


@pytest.mark.parametrize("frequency", [Frequency.WEEKLY, Frequency.MONTHLY])
def test_a_decline_is_told_from_a_step(frequency):
    falling = declines(frequency, lambda time: np.exp(-np.maximum(time + 1.5, 0)))
    assert np.median(falling.slopes) == pytest.approx(-1, abs=0.15) and np.median(falling.chances) > 0.6
    assert (declines(frequency, lambda time: np.where(time > -0.6, 0.35, 1)).slopes < 0).mean() < 0.05


@pytest.mark.parametrize("month", [-8, -1])
def test_a_bulk_order_does_not_hide_a_decline(month):
    falling = declines(Frequency.MONTHLY, lambda time: np.exp(-np.maximum(time + 1, 0) + 3 * (time == time[month])))
    assert (falling.slopes < -0.5).mean() > 0.8


@pytest.mark.parametrize(("after", "jump"), [((12, 7), True), ((3, 2), False)])
def test_a_jump_is_confirmed_only_by_surprises_of_its_own_order(after, jump):
    innovation = np.array([0, 0, 20, *after, 0.0])[:, None]
    found = Disturbances.none(innovation).revised(innovation, np.ones((6, 1)), np.array([3.0]), np.array([5]))
    assert (found.jumps[2, 0] > 0) == jump and (found.noise_inflation[2, 0] > 1) != jump


def test_promotions_that_thin_out_are_no_decline():
    def promoted(time):
        return np.arange(len(time)) % 4 < np.interp(time, (-1.5, 0), (4, 0))

    def lift(time):
        return 1 + 2 * promoted(time)

    assert (declines(Frequency.WEEKLY, lift).slopes < 0).mean() > 0.5
    assert (declines(Frequency.WEEKLY, lift, promotion=promoted).slopes < 0).mean() < 0.1


def test_reversion_is_that_of_its_naive_twin():
    rng = np.random.default_rng(0)
    levels, seen, variance = rng.normal(size=(40, 3)).cumsum(0), rng.random((40, 3)) < 0.8, rng.uniform(1, 9, (5, 3))
    found = waves.reversion(levels, seen, variance, 12)
    for (step, series), shift in np.ndenumerate(found):
        weights = [seen[t, series] * 0.5 ** ((39 - t) / (12 * waves.HALF_LIFE)) for t in range(40)]
        gap = np.average(levels[:, series], weights=weights) - levels[-1, series]
        doubt = 1 / (1 + (gap / waves.LASTING_MOVE) ** 2 / variance[step, series])
        assert shift == pytest.approx(waves.SHARE * (step + 1) / (step + 1 + waves.HALF_STEPS) * gap * doubt)


def test_a_small_move_subsides_in_part_and_a_large_one_stays():
    moves = np.array([0.1, 2.0])
    levels = (np.arange(100) > 90)[:, None] * moves
    undone = -waves.reversion(levels, np.ones(levels.shape, bool), np.full((13, 2), 0.1**2), 52)[-1] / moves
    assert 0.1 < undone[0] < 0.4 and 0 < undone[1] < 0.01
