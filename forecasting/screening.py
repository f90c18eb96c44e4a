"""Tell missing, zero, not yet launched and discontinued apart, and set gross typos aside, before any model."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from forecasting.arrays import Floats, Ints, Mask, Names, first_true, last_true
from forecasting.panel import Panel

TYPO_FACTOR = 30  # how far a value must stand above all but the series' other typos
MAX_TYPOS = 3
MIN_PERIODS = 6  # periods needed before a series is called constant or discontinued


class State(StrEnum):
    ACTIVE = "active"
    YOUNG = "young"
    CONSTANT = "constant"
    DISCONTINUED = "discontinued"
    NO_SALES = "no-sales"


@dataclass(frozen=True, eq=False)
class Screening:
    panel: Panel  # with typos, and zeros before launch, made missing
    states: Names  # (n,)
    typos: tuple[Ints, Ints]  # rows and periods

    @property
    def needs_model(self) -> Mask:
        return (self.states == State.ACTIVE) | (self.states == State.YOUNG)


def screen(panel: Panel) -> Screening:
    """Judge a series' first and last zeros by its longest gap in sales, so that slow and seasonal items survive."""
    year, length = panel.calendar.frequency.year, panel.length
    sold = panel.observed & (panel.y != 0)
    first, last = first_true(sold), last_true(sold)
    max_gap = 2 * _longest_gap(sold)

    leading_zeros = first - first_true(panel.observed)
    launched = (leading_zeros > max_gap) & (sold.sum(1) >= 2)
    y = np.where(launched[:, None] & (np.arange(length) < first[:, None]), np.nan, panel.y)
    typos = _typos(y, year)
    y[typos] = np.nan

    seen = ~np.isnan(y)
    states = np.full(panel.size, State.ACTIVE.value, dtype=object)
    states[length - first_true(seen) < round(year)] = State.YOUNG.value
    flat = np.fmin.reduce(y, axis=1) == np.fmax.reduce(y, axis=1)
    states[flat & (seen.sum(1) >= MIN_PERIODS)] = State.CONSTANT.value
    trailing_zeros = length - 1 - last
    states[(trailing_zeros > max_gap) & (trailing_zeros >= max(MIN_PERIODS, year / 4))] = State.DISCONTINUED.value
    states[last < 0] = State.NO_SALES.value
    return Screening(replace(panel, y=y), states, typos)


def _longest_gap(sold: Mask) -> Ints:
    """Return the most periods between two sales of each series."""
    periods = np.arange(sold.shape[1], dtype=np.int32)
    latest = np.maximum.accumulate(np.where(sold, periods, -1), axis=1)
    between = np.where(sold[:, 1:] & (latest[:, :-1] >= 0), periods[:-1] - latest[:, :-1], 0)
    return between.max(axis=1, initial=0)


def _typos(y: Floats, year: float) -> tuple[Ints, Ints]:
    """Find values far above the rest of their series that neither recur a year apart nor hit other series too."""
    size = np.abs(y, dtype=np.float32)
    size[np.isnan(size)] = 0
    count = (size > 0).sum(1)
    top = np.sort(size, axis=1)[:, : -MAX_TYPOS - 2 : -1]
    threshold = np.full(len(y), np.inf, dtype=np.float32)
    for rank in range(1, top.shape[1]):
        leap = (top[:, rank - 1] > TYPO_FACTOR * top[:, rank]) & (count >= 5 * rank)
        threshold[leap] = top[leap, rank - 1]
    suspect = size >= threshold[:, None]
    rows, periods = np.nonzero(suspect)

    hits = suspect.sum(0)
    real = hits[periods] > 2 + 5 * hits.mean()
    for lag in (round(year) + slack for slack in (-1, 0, 1)):
        for other in (periods - lag, periods + lag):
            real |= (other >= 0) & (other < y.shape[1]) & suspect[rows, other.clip(0, y.shape[1] - 1)]
    return rows[~real], periods[~real]
