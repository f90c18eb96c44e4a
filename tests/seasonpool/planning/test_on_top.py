"""Changes on top of what stands: worked cases, and what must hold after any sequence of changes of either sort."""

from dataclasses import replace

import numpy as np
import pytest

from seasonpool.planning.overrides.change import Change
from seasonpool.planning.overrides.spread import Spread
from tests.seasonpool.planning.test_spread import ALL, BASELINE, BOTH, FIRST, covered, random_case


def top(rows, steps, kind, value, **more):
    return Change(np.array(rows), steps, kind, value, on_top=True, **more)


def old(rows, steps, kind, value):
    return Change(np.array(rows), steps, kind, value)


@pytest.mark.parametrize(
    ("changes", "final"),
    [
        # Percentages compound, and keep the shape that earlier changes gave.
        ([top(ALL, FIRST, "percent", 20), top(ALL, BOTH, "percent", 5)], [[12.6, 31.5], [25.2, 42], [0, 0]]),
        ([top([0], BOTH, "percent", 50), top(ALL, BOTH, "percent", 20)], [[18, 54], [24, 48], [0, 0]]),
        ([old(ALL, BOTH, "set", 200), top(ALL, FIRST, "add", 6)], [[22, 60], [44, 80], [0, 0]]),
        ([top([0], FIRST, "percent", 100), top(ALL, FIRST, "set", 80)], [[40, 30], [40, 40], [0, 0]]),
        # An item's own change moves its lock. A subset's moves the other items, unless all are locked.
        ([old([0], FIRST, "set", 50), top([0], BOTH, "percent", 10)], [[55, 33], [20, 40], [0, 0]]),
        ([top([0], FIRST, "set", 80), top(ALL, FIRST, "percent", 10)], [[80, 30], [30, 40], [0, 0]]),
        (
            [top([0], FIRST, "set", 1), top([1], FIRST, "set", 3), top([0, 1], FIRST, "add", 4)],
            [[2, 30], [6, 40], [0, 0]],
        ),
        # A lock on top makes no other item give way.
        ([old(ALL, FIRST, "set", 60), top([0], FIRST, "set", 5)], [[5, 30], [40, 40], [0, 0]]),
        # From nothing, the baseline gives the shape back.
        ([top(ALL, FIRST, "set", 0), top(ALL, FIRST, "set", 3)], [[1, 30], [2, 40], [0, 0]]),
        # Later changes from the baseline mean what they always did.
        ([top(ALL, FIRST, "percent", 100), old(ALL, FIRST, "percent", 10)], [[11, 30], [22, 40], [0, 0]]),
        ([top([0], FIRST, "percent", 100), old(ALL, FIRST, "percent", 10)], [[22, 30], [22, 40], [0, 0]]),
        ([top(ALL, FIRST, "percent", 100), old([0], FIRST, "add", 5)], [[25, 30], [40, 40], [0, 0]]),
        ([top([0], FIRST, "set", 7), old(ALL, FIRST, "set", 10)], [[7, 30], [3, 40], [0, 0]]),
        # A month holds a tenth of the second week, which counts and stays as it is.
        ([top(ALL, FIRST, "set", 67, straddling={1: 0.1})], [[20, 30], [40, 40], [0, 0]]),
        ([top([0], FIRST, "percent", 100, straddling={1: 0.1})], [[23, 30], [20, 40], [0, 0]]),
    ],
)
def test_worked_cases(changes, final):
    result = Spread(BASELINE, changes)
    assert result.final == pytest.approx(np.array(final))
    assert result.is_met(len(changes) - 1)


def test_a_subset_cannot_be_cut_below_its_locks_or_a_month_below_its_shared_weeks():
    assert Spread(BASELINE, [top([0], FIRST, "set", 8), top(ALL, FIRST, "set", 5)]).short == {1: pytest.approx(-3)}
    assert Spread(BASELINE, [top(ALL, FIRST, "set", 5, straddling={1: 0.1})]).short == {0: pytest.approx(-2)}


@pytest.mark.parametrize("signed", [False, True])
def test_after_any_sequence_a_change_on_top_does_what_it_says(signed):
    met = 0
    for seed in range(700):
        rng = np.random.default_rng([seed, 1])
        baseline, changes = random_case(seed)
        *earlier, last = [replace(change, on_top=rng.random() < 0.5) for change in changes]
        straddling = {last.steps.stop: 0.4} if last.steps.stop < 5 and rng.random() < 0.3 else {}
        last = replace(last, on_top=True, straddling=straddling)
        before, result = Spread(baseline, earlier, signed).final, Spread(baseline, [*earlier, last], signed)
        after, inside = result.final, covered(last, baseline.shape)

        def total(values, last=last, inside=inside):
            return values[inside].sum() + sum(s * values[last.rows, step].sum() for step, s in last.straddling.items())

        asked = {
            "set": last.value,
            "add": total(before) + last.value,
            "percent": total(before) * (1 + last.value / 100),
        }
        assert np.array_equal(after[~inside], before[~inside]), seed
        assert signed or (after >= 0).all()
        if len(earlier) not in result.short:
            met += 1
            assert total(after) == pytest.approx(asked[last.kind], abs=1e-7), seed
            assert result.is_met(len(earlier)), seed
        if not signed:  # a rise lowers no number, and a cut raises none
            assert (np.sign(asked[last.kind] - total(before)) * (after - before) >= -1e-7).all(), seed
    assert met > 500
