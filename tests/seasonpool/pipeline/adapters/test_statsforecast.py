"""The adapter against the real library. `make test-statsforecast` installs it and runs these."""

import numpy as np
import polars as pl
import pytest

import seasonpool
from tests.seasonpool.support import priced_sales

models = pytest.importorskip("statsforecast.models")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def monthly(series=2, months=48):
    rng, dates = np.random.default_rng(0), np.arange("2020-01", "2030-01", dtype="M8[M]")[:months].astype("M8[D]")
    y = 100 + 30 * np.sin(np.arange(months) * np.pi / 6) + rng.normal(0, 3, (series, months))
    ids = np.repeat([f"item {row}" for row in range(series)], months)
    return pl.DataFrame({"unique_id": ids, "ds": np.tile(dates, series), "y": y.ravel()})


@pytest.mark.parametrize(
    ("name", "options", "keywords"),
    [("AutoETS", [], {"season_length": 12}), ("AutoTheta", ["season_length=6"], {"season_length": 6})],
)
def test_the_numbers_are_the_librarys(name, options, keywords):
    sales = monthly()
    found = seasonpool.forecast(sales, 6, model=f"statsforecast:{name}", model_options=options)
    y = sales.filter(unique_id="item 1")["y"].to_numpy(writable=True)
    own = getattr(models, name)(**keywords).forecast(y, 6, level=[80])
    found = found.filter(unique_id="item 1")
    assert found["forecast"].to_numpy() == pytest.approx(own["mean"])
    assert (found["hi_80"] - found["lo_80"]).to_numpy() == pytest.approx(own["hi-80"] - own["lo-80"], rel=0.02)


@pytest.mark.parametrize("name", ["CrostonClassic", "MSTL", "SeasonalNaive"])
def test_models_with_no_intervals_or_no_default_season(name):
    sales = monthly().filter(
        (pl.col("unique_id") == "item 0") | (pl.col("ds").dt.year() > 2022) & (pl.col("ds").dt.month() > 6)
    )
    found = seasonpool.forecast(sales, 6, model=f"statsforecast:{name}")
    assert found["model"].unique(maintain_order=True).to_list() == [f"statsforecast:{name}", "level"]
    assert found["std"].min() > 0


def test_a_model_with_regressors_follows_the_planned_price():
    sales = priced_sales(2)
    found = seasonpool.forecast(sales, 4, model="statsforecast:ARIMA", drivers="price").join(
        sales, on=["unique_id", "ds"]
    )
    assert found["forecast"].to_numpy() == pytest.approx(1000 / found["price"].to_numpy(), rel=0.1)
    with pytest.warns(match="does not use the drivers"):
        seasonpool.forecast(sales, 4, model="statsforecast:Naive", drivers="price")


def test_it_keeps_the_contract():
    assert seasonpool.check_model("statsforecast:SeasonalNaive")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("np", [], "no model 'np'"),
        ("WindowAverage", [], "needs window_size"),
        ("Naive", ["size=1"], "no option 'size'"),
    ],
)
def test_a_wrong_name_or_option_is_refused(name, options, message):
    with pytest.raises(seasonpool.InputError, match=message):
        seasonpool.forecast(monthly(), model=f"statsforecast:{name}", model_options=options)
