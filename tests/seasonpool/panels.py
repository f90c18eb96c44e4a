"""Small panels with a known truth, as the tables that users pass."""

import warnings
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

import seasonpool
from forecasting.core.calendar import Frequency
from seasonpool.domain.release.summary import Reconciliation, Summary

WEEKS, HORIZON = 156, 13
STEPS = np.arange(WEEKS + HORIZON)
SEASON = np.exp(0.4 * np.sin(2 * np.pi * (STEPS / 52.1775)))  # rises through the horizon


def dates(length, start="2021-01-04", days=7):
    return np.datetime64(start) + days * np.arange(length)


def noisy(mean, noise=0.08, seed=0):
    return mean * np.random.default_rng(seed).lognormal(-(noise**2) / 2, noise, np.shape(mean))


def ordinary(count=12):
    return noisy(np.linspace(50, 400, count)[:, None] * SEASON[:WEEKS])


def table(y, days=None, **columns):
    """Return rows `0000`, `0001`, ... as a tidy table. A column is given for each series, or for each value."""
    y = np.atleast_2d(y).astype(float)
    cells = {name: np.broadcast_to(np.reshape(v, (len(y), -1)), y.shape).ravel() for name, v in columns.items()}
    frame = pl.DataFrame(
        {
            "unique_id": np.repeat([f"{row:04}" for row in range(len(y))], y.shape[1]),
            "ds": np.tile(dates(y.shape[1]) if days is None else days, len(y)),
            "y": y.ravel(),
        }
        | cells,
        nan_to_null=True,
    )
    return frame if any(np.ndim(v) == 2 for v in columns.values()) else frame.drop_nulls("y")


def forecast(sales, horizon=HORIZON, **settings):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return seasonpool.forecast(sales, horizon, workers=1, **settings)


def matrix(forecasts, column="forecast"):
    return forecasts[column].to_numpy().reshape(forecasts["unique_id"].n_unique(), -1)


def summary_of(**changes):
    """Return the summary of a made-up run: two series, two months of history and one month ahead."""
    summary = Summary(
        reading={"warnings": []},
        series=2,
        periods=2,
        frequency=Frequency.MONTHLY,
        label_ends=False,
        first=date(2024, 1, 1),
        last=date(2024, 2, 1),
        horizon=1,
        signed=False,
        model="level",
        groups=1,
        states={},
        outliers=0,
        fallbacks=[],
        cutoffs=[],
        scores={},
        reconciliation=Reconciliation("bottom-up"),
    )
    return replace(summary, **changes)
