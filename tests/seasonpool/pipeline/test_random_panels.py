"""Whatever the panel, `auto` forecasts it itself: finite, ordered, and of a believable size."""

import numpy as np
import polars as pl
import pytest

from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from forecasting.models.registry import MODELS
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.one_shot import forecast_only


def random_panel(rng):
    size, length = rng.choice([1, 2, 9, 30, 52], p=[0.2, 0.2, 0.3, 0.2, 0.1]), rng.choice([1, 2, 3, 7, 14, 30, 60])
    y = rng.poisson(rng.lognormal(1, 2, (size, 1)) * rng.lognormal(0, rng.random(), (size, length))).astype(float)
    y[rng.random(y.shape) < rng.choice([0, 0.1])] *= -1
    y[rng.random(y.shape) < rng.choice([0, 0.1, 0.7])] = np.nan
    y[np.arange(length) < rng.integers(-length, length, (size, 1))] = np.nan
    y[0, -1] = 1
    driver = rng.choice([0.0, 1.0, 2.5, np.nan][rng.integers(4) :], (size, length + rng.integers(6)))
    return Panel(
        y,
        Calendar(rng.choice(np.array(list(Frequency), dtype=object)), np.datetime64("2020-01-01")),
        {f"kind{k}": rng.integers(-1, rng.integers(5), size) for k in range(rng.integers(3))},
        {"price": driver} if rng.random() < 0.4 else {},
        signed=bool(rng.random() < 0.2),
    )


@pytest.mark.parametrize("seed", range(40))
def test_auto_takes_any_panel(seed):
    panel = random_panel(np.random.default_rng(seed))
    sales = Sales(pl.DataFrame({"unique_id": [f"{row:02}" for row in range(panel.size)]}), panel, {})
    table, summary = forecast_only(sales, Settings(horizon=5, workers=1))
    limits = table["lo_95", "lo_80", "forecast", "hi_80", "hi_95"].to_numpy()
    assert np.isfinite(limits).all() and (np.diff(limits) >= 0).all() and (panel.signed or limits.min() >= 0)
    if panel.length > 3 or not panel.drivers:  # three periods of noise can teach a driver any effect
        assert (abs(limits[:, 2]).reshape(-1, 5).max(1) <= 10 * np.nan_to_num(abs(panel.y)).max(1) + 1e-9).all()
    assert "level" not in {fallback.model for fallback in summary.fallbacks}


@pytest.mark.parametrize("length", [8, 30, 110])
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_clean_and_alike_series_are_continued(length, noise):
    """They leave `pooled` with nearly singular matrices."""
    rng = np.random.default_rng(length)
    truth = rng.uniform(50, 500, (40, 1)) * (1 + 0.2 * np.sin(2 * np.pi * np.arange(length + 2) / 52.18))
    y = (truth * (1 + noise * rng.normal(size=truth.shape)))[:, :length]
    y[::4, :-5] = np.nan
    panel = Panel(y, Calendar(Frequency.WEEKLY, np.datetime64("2020-01-06")))
    np.testing.assert_allclose(MODELS["pooled"].learn(panel).fit(panel).forecast(2).mean, truth[:, -2:], rtol=0.05)
