"""The arithmetic of overrides: worked cases, and what must hold of any sequence of them."""

import numpy as np
import pytest

from seasonpool.planning.overrides.change import Change
from seasonpool.planning.overrides.spread import NOBODY, Spread

BASELINE = np.array([[10.0, 30.0], [20.0, 40.0], [0.0, 0.0]])
ALL, BOTH, FIRST = [0, 1, 2], slice(0, 2), slice(0, 1)


def spread(*changes, baseline=BASELINE, signed=False):
    return Spread(baseline, [Change(np.array(rows), *rest) for rows, *rest in changes], signed)


@pytest.mark.parametrize(
    ("changes", "final", "met"),
    [
        ([(ALL, BOTH, "set", 200)], [[20, 60], [40, 80], [0, 0]], [True]),
        ([(ALL, BOTH, "add", -50)], [[5, 15], [10, 20], [0, 0]], [True]),
        ([([0, 2], FIRST, "percent", 50)], [[15, 30], [20, 40], [0, 0]], [True]),
        ([([2], BOTH, "set", 8)], [[10, 30], [20, 40], [4, 4]], [True]),
        ([([2], BOTH, "add", 8)], [[10, 30], [20, 40], [4, 4]], [True]),
        # A lock holds, whichever came first.
        ([([0], BOTH, "set", 4), (ALL, BOTH, "set", 34)], [[1, 3], [10, 20], [0, 0]], [True, True]),
        ([(ALL, BOTH, "set", 34), ([0], BOTH, "set", 4)], [[1, 3], [10, 20], [0, 0]], [True, True]),
        ([([0], BOTH, "set", 4), (ALL, BOTH, "add", 6)], [[1, 3], [22, 44], [0, 0]], [True, True]),
        ([([0], BOTH, "set", 4), (ALL, BOTH, "percent", 10)], [[1, 3], [22, 44], [0, 0]], [True, True]),
        ([(ALL, BOTH, "set", 34), ([0], BOTH, "set", 80)], [[20, 60], [0, 0], [0, 0]], [False, True]),
        # Typing over one cell of an addition does not move its share to the others.
        ([([0], BOTH, "add", 400), ([0], FIRST, "set", 111)], [[111, 330], [20, 40], [0, 0]], [False, True]),
        # Of two groups the later wins, and is measured from the baseline.
        ([(ALL, BOTH, "set", 200), ([0, 1], FIRST, "set", 3)], [[1, 60], [2, 80], [0, 0]], [False, True]),
        ([(ALL, BOTH, "percent", 100), (ALL, FIRST, "percent", 10)], [[11, 60], [22, 80], [0, 0]], [False, True]),
        # One item's changes add up, and outlast a group's percentage.
        ([([0], FIRST, "add", 5), ([0], FIRST, "add", 7)], [[22, 30], [20, 40], [0, 0]], [True, True]),
        ([([0], FIRST, "add", 500), (ALL, FIRST, "percent", 10)], [[511, 30], [22, 40], [0, 0]], [True, True]),
        ([([0], BOTH, "percent", -100), (ALL, BOTH, "percent", 10)], [[0, 0], [22, 44], [0, 0]], [True, True]),
        ([([0], FIRST, "add", -8), (ALL, FIRST, "percent", -50)], [[0, 30], [10, 40], [0, 0]], [False, False]),
        ([(ALL, BOTH, "add", -150)], [[0, 0], [0, 0], [0, 0]], [False]),
    ],
)
def test_worked_cases(changes, final, met):
    result = spread(*changes)
    assert result.final == pytest.approx(np.array(final))
    assert [result.is_met(place) for place in range(len(changes))] == met


def test_signed_forecasts_that_sum_to_nothing():
    result = spread(([0, 1], FIRST, "set", -6), baseline=np.array([[5.0], [-5.0]]), signed=True)
    assert result.final.tolist() == [[2.0], [-8.0]]


def random_case(seed):
    rng = np.random.default_rng(seed)
    baseline = rng.lognormal(2, 2, (7, 5)) * (rng.random((7, 5)) > 0.2) * (rng.random((7, 1)) > 0.2)
    changes = []
    for _ in range(rng.integers(1, 8)):
        rows = np.sort(rng.choice(7, rng.choice([1, 1, 2, 4, 7]), replace=False))
        steps = slice(*np.sort(rng.choice(6, 2, replace=False)))
        kind, size = rng.choice(["set", "add", "percent"]), baseline[rows, steps].sum() + 1
        value = {"set": size * rng.choice([0, 0.5, 3]), "add": size * rng.normal(), "percent": rng.uniform(-100, 100)}
        changes.append(Change(rows, steps, kind, value[kind]))
    return baseline, changes


def covered(change, shape):
    mask = np.zeros(shape, bool)
    mask[change.rows, change.steps] = True
    return mask


@pytest.mark.parametrize("seeds", np.arange(600).reshape(3, -1), ids=lambda seeds: f"from {seeds[0]}")
def test_any_sequence(seeds):
    for seed in seeds:
        baseline, changes = random_case(seed)
        result = Spread(baseline.copy(), changes)
        masks = [covered(change, baseline.shape) for change in changes]
        untouched = ~np.any(masks, axis=0)
        assert (result.final >= 0).all()
        assert np.array_equal(result.baseline, baseline)
        assert np.array_equal(result.final[untouched], baseline[untouched])
        assert np.array_equal(result.owner == NOBODY, untouched)

        # Every lock stands as if the other changes had never been made.
        locks = [change for change in changes if change.is_lock]
        locked = np.any([np.zeros_like(untouched), *(covered(lock, baseline.shape) for lock in locks)], axis=0)
        assert np.array_equal(result.final[locked], Spread(baseline, locks).final[locked])

        # The last word is met, unless locks or zero forbid it.
        last, mask = changes[-1], masks[-1]
        free, total = mask & ~locked, result.final[mask].sum()
        if last.kind == "set" and (last.is_lock or (free.any() and last.value >= result.final[mask & locked].sum())):
            assert total == pytest.approx(last.value)
            assert result.is_met(len(changes) - 1)
            if baseline[free].any():
                assert result.final[free] * baseline[free].sum() == pytest.approx(
                    baseline[free] * result.final[free].sum()
                )
        elif last.kind == "add" and len(last.rows) == 1 and result.is_met(len(changes) - 1):
            before = Spread(baseline, changes[:-1])
            assert total == pytest.approx(before.final[mask].sum() + last.value), seed

        # No total is called met that is not.
        for place, change in enumerate(changes):
            if change.kind == "set":
                assert result.is_met(place) == (result.final[masks[place]].sum() == pytest.approx(change.value))
