import numpy as np
import polars as pl
import pytest

from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from seasonpool.domain.release import Tables
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.one_shot import full_results


@pytest.mark.parametrize("model", ["auto", "hw", "level"])
def test_an_item_that_is_out_of_stock_is_expected_back_by_every_model(model):
    y = np.random.default_rng(0).poisson(100, (4, 120)).astype(float)
    y[0, 30:33] = y[0, 70:74] = y[0, -3:] = 0
    panel = Panel(y, Calendar(Frequency.WEEKLY, np.datetime64("2022-01-03")))
    sales = Sales(pl.DataFrame({"unique_id": list("abcd")}), panel, {})
    results = full_results(sales, Settings(model=model, holdouts=1, workers=1))
    sold, demand = (results.scan(name).collect().filter(unique_id="a") for name in (Tables.forecasts, Tables.demand))
    assert 800 < sold["forecast"].sum() < 1250 and sold["lo_80"][0] == 0 and sold["hi_95"].min() > 100
    assert demand["demand"].mean() == pytest.approx(100, rel=0.05)
    np.testing.assert_allclose(demand["demand"], 100, rtol=0.2)  # a week's index from two years is itself noisy
    np.testing.assert_allclose(sold["forecast"], demand["demand"] * (1 - demand["out_of_stock"]))
    assert results.demand.collect().filter(unique_id="b")["out_of_stock"].max() < 0.03
    assert results.assumptions.collect().select("unique_id", "kind").rows() == [("a", "Out of stock")]
