import json
from dataclasses import asdict, replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from forecasting.cleaning.screening import screen
from forecasting.core.distribution import Forecast
from forecasting.hierarchy.reconciliation.methods import METHODS
from forecasting.hierarchy.reconciliation.nodes import Nodes
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.one_shot import forecast_only, full_results
from seasonpool.pipeline.stages.cluster import cluster
from seasonpool.pipeline.stages.evaluate import evaluate
from seasonpool.pipeline.stages.fit import fit
from seasonpool.pipeline.stages.nodes import reconciler
from seasonpool.pipeline.stages.reconcile import needs_holdouts, reconcile
from seasonpool.planning.aggregation import aggregate


def settings(**given):
    return Settings(**{"model": "level", "horizon": 9, "workers": 1} | given)


def with_y(sales, y):
    return Sales(sales.items[: len(y)], replace(sales.panel.take(slice(len(y))), y=y), sales.reading)


def test_what_is_published_is_the_reconciled_forecast(sales, results):
    published, base = results.forecasts.collect(), results.base.collect()
    assert not np.allclose(published["forecast"], base["forecast"], rtol=1e-3)
    assert_frame_equal(forecast_only(sales, settings(reconcile="shrunk"))[0], published)


def test_errors_are_kept_by_level(results):
    levels, summary = results.levels.collect(), results.summary
    assert levels["level"].unique(maintain_order=True).to_list() == [
        "total",
        "by category",
        "by brand",
        "by region",
        "item",
    ]
    items = levels.filter(method="bottom-up", level="item")
    assert items["mase"].item() == pytest.approx(summary.scores["level"].mase, rel=0.02)
    totals = levels.filter(method="shrunk", level="total")
    assert summary.reconciliation.levels["total"]["wape"] == totals["wape"].item()


def test_only_a_choice_needs_holdouts(sales):
    chosen = [settings(), settings(reconcile="ols"), settings(reconcile="best"), settings(model="auto")]
    assert [needs_holdouts(sales, each) for each in chosen] == [False, False, True, True]


def test_the_holdouts_find_a_method_that_mends_biased_items(sales):
    def biased(prediction):
        return replace(prediction, forecast=Forecast(prediction.forecast.mean * 2, prediction.forecast.std))

    chosen = settings(reconcile="best")
    prediction = fit(cluster(sales, chosen), chosen)["level"]
    windows = [replace(each, prediction=biased(each.prediction)) for each in evaluate(sales, chosen, compare=False)]
    reconciled = reconcile(sales, cluster(sales, chosen), biased(prediction), windows, chosen, tables=False)
    assert reconciled.summary.method == "top-down"
    assert reconciled.forecast.mean.sum() == pytest.approx(prediction.forecast.mean.sum(), rel=0.2)


def test_a_node_is_the_sum_of_its_live_items_with_gaps_bridged(sales):
    y = np.tile([9.0, 11.0], (3, 45))
    y[1, -3] = np.nan  # after a 9
    y[2, 30:] = np.nan  # discontinued
    small = with_y(sales, y)
    prediction = fit(cluster(small, settings()), settings())["level"]
    both = reconciler(Nodes.of(screen(small.panel), prediction.forecast.mean.shape[1]), prediction, settings())
    assert both.base.forecast.mean[0, 0] == pytest.approx(20, abs=0.1)
    assert both.base.residuals[0, -3] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("method", [*METHODS, "best"])
def test_awkward_series_reconcile(sales, method):
    y = sales.panel.y[:12].copy()
    y[0], y[1], y[2:5], y[5, :-2], y[6, 20:] = 0, 7, y[7], np.nan, np.nan
    results = full_results(with_y(sales, y), settings(reconcile=method))
    means = results.forecasts.collect()["forecast"].to_numpy().reshape(12, -1)
    assert (means >= 0).all()
    assert means[[0, 1, 6]].tolist() == [[0] * 9, [7] * 9, [0] * 9]
    assert np.isfinite(results.totals.collect().select(pl.col(pl.Float64)).to_numpy()).all()
    assert aggregate(results, ids=["item-00", "item-01"], every="horizon").row(0)[1:] == (63, 0, 63, 63, 63, 63)
    json.dumps(asdict(results.summary), default=str, allow_nan=False)


@pytest.mark.parametrize("shape", [(1, 90), (5, 1), (5, 2), (5, 5)])
@pytest.mark.parametrize("given", [{"holdouts": 0}, {"horizon": 1}, {"horizon": 60}, {"model": "seasonal-naive"}])
def test_the_smallest_panels_have_totals(sales, shape, given):
    y = np.random.default_rng(0).poisson(20, shape).astype(float)
    results = full_results(with_y(sales, y), settings(reconcile="best", **given))
    assert np.isfinite(aggregate(results, every="quarter").select(pl.col(pl.Float64)).to_numpy()).all()
