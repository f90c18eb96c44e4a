"""Series that trip forecasters up, alone and beside ordinary ones."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from forecasting.models.registry import MODELS
from tests.seasonpool.panels import SEASON, STEPS, WEEKS, dates, forecast, matrix, noisy, ordinary, table

PAST, FLAT = STEPS[:WEEKS], noisy(np.full(WEEKS, 100.0), 0.05, seed=1)
POOLING = ["auto", "pooled"]
FLAT_KINDS = {
    "constant": (np.full(WEEKS, 7.5), 7.5),
    "all zero": (np.zeros(WEEKS), 0),
    "stopped": (np.where(PAST < 60, FLAT, 0), 0),
    "typo": (np.where(PAST == 150, 1000 * FLAT, FLAT), 100),
    "late typo": (np.where(PAST == 155, 1000 * FLAT, FLAT), 100),
    "launch": (np.where(PAST < 146, 0, FLAT), 100),
    "five points": (np.where(PAST < 151, np.nan, FLAT), 100),
    "one point": (np.where(PAST < 155, np.nan, FLAT), 100),
    "one cycle": (np.where(PAST < 104, np.nan, FLAT), 100),
}


@pytest.mark.parametrize("model", [*POOLING, "ta", "gsi"])
@pytest.mark.parametrize("kind", FLAT_KINDS)
def test_alone(model, kind):
    y, level = FLAT_KINDS[kind]
    np.testing.assert_allclose(forecast(table(y), model=model, frequency="weekly")["forecast"], level, rtol=0.15)


@cache
def beside_peers(model):
    seasonal = [y * (1 if kind == "constant" else SEASON[:WEEKS]) for kind, (y, _) in FLAT_KINDS.items()]
    return forecast(table(np.vstack([*seasonal, ordinary()])), model=model)


@pytest.mark.parametrize("model", [*POOLING, "ta", "gsi"])
def test_beside_ordinary_series_each_takes_its_own_level_and_their_season(model):
    found = matrix(beside_peers(model))
    for row, (kind, (_, level)) in enumerate(FLAT_KINDS.items()):
        expected = level * (1 if kind == "constant" else SEASON[WEEKS:])
        np.testing.assert_allclose(found[row], expected, rtol=0.16, err_msg=kind)
    np.testing.assert_allclose(found[-12:], np.linspace(50, 400, 12)[:, None] * SEASON[WEEKS:], rtol=0.16)


@pytest.mark.parametrize("model", ["auto", *MODELS])
def test_every_model_names_what_produced_each_forecast_and_ignores_the_typo(model):
    result = beside_peers(model)
    names = matrix(result, "model")[:, 0]
    assert names[:3].tolist() == ["constant", "no-sales", "discontinued"] and set(names[-12:]) == {model}
    assert set(names[3:]) <= {model, "level"} and matrix(result)[3:5].max() < 250


@pytest.mark.parametrize("model", POOLING)
def test_a_young_item_has_wider_limits(model):
    spread = (matrix(beside_peers(model), "std") / matrix(beside_peers(model)).clip(1e-9)).mean(1)
    assert spread[list(FLAT_KINDS).index("one point")] > 1.2 * spread[-12:].mean()


@pytest.mark.parametrize("weekday", range(7))
def test_forecasts_fall_on_the_weekday_of_the_sales(weekday):
    days = dates(40) + weekday
    assert forecast(table(FLAT[:36], days[:36]), 4, model="pooled")["ds"].to_list() == days[36:].tolist()


@cache
def monthly():
    months = np.arange("2020-01", "2023-05", dtype="M8[M]")
    y = noisy(np.linspace(20, 90, 50)[:, None] * (1 + 0.3 * np.sin(np.arange(40) * np.pi / 6)))
    sales = table(y, months.astype("M8[D]"), kind=np.array(["a", "b"] * 25))
    return sales, forecast(sales, 3, holdouts=1)


@pytest.mark.parametrize(
    ("change", "factor"),
    [
        (lambda sales: sales.with_columns(pl.col("ds").dt.month_end()), 1),
        (lambda sales: sales.sample(fraction=1, shuffle=True, seed=0).with_columns(pl.col("y") * 1e-6), 1e-6),
        (lambda sales: sales.with_columns(pl.col("y") * 1e9), 1e9),
    ],
    ids=["month ends", "shuffled and tiny", "huge"],
)
def test_labels_order_and_units_do_not_change_the_numbers(change, factor):
    sales, expected = monthly()
    found = forecast(change(sales), 3, holdouts=1)
    for column in ("forecast", "lo_80", "hi_95"):
        np.testing.assert_allclose(found[column] / factor, expected[column], rtol=1e-5)


@pytest.mark.parametrize("model", POOLING)
@pytest.mark.parametrize("count", [1, 30])
def test_no_season_is_invented(model, count):
    found = matrix(forecast(table(noisy(np.full((count, WEEKS), 100.0), 0.2)), 52, model=model))
    assert found.std(1).mean() < 4  # a fifth of the noise
