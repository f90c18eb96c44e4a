from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from forecasting.core.calendar import Frequency
from forecasting.core.distribution import Forecast
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Results, Tables
from seasonpool.planning.aggregation import aggregate, direct, stored
from tests.seasonpool.panels import summary_of

NUMBERS = ["forecast", "std", "lo_80", "hi_80", "lo_95", "hi_95"]


def test_the_mean_is_the_sum_of_the_published_items(results):
    table = aggregate(results, "category < 'category-07'", by=["region", "category"])
    published = results.forecasts.collect().join(results.items, on="unique_id")
    keys = ["region", "category", "ds"]
    expected = published.filter(pl.col("category") < "category-07").group_by(keys).agg(pl.col("forecast").sum())
    assert table.columns == keys + NUMBERS
    assert_frame_equal(table.select(*keys, "forecast"), expected.sort(keys), rel_tol=1e-13)


def test_one_item_has_its_published_limits(results):
    published = results.forecasts.collect().select("unique_id", "ds", *NUMBERS)
    assert_frame_equal(aggregate(results, by="unique_id"), published, rel_tol=1e-12)
    assert_frame_equal(aggregate(results, ids="item-07"), published.filter(unique_id="item-07").drop("unique_id"))


def test_a_subset_is_the_same_however_it_is_asked_for(results):
    ids = results.items.filter(region="region-02")["unique_id"]
    expected = aggregate(results, by="REGION").filter(region="region-02").drop("region")
    assert_frame_equal(aggregate(results, "region = 'region-02'"), expected)
    assert_frame_equal(aggregate(results, ids=[*ids.reverse(), ids[0]]), expected)
    totals = results.totals.collect()
    assert_frame_equal(totals.filter(attribute="region", value="region-02").drop("attribute", "value"), expected)
    assert_frame_equal(totals.filter(pl.col("attribute").is_null()).drop("attribute", "value"), aggregate(results))


@pytest.mark.parametrize("every", [None, "month", "quarter", "horizon"])
@pytest.mark.parametrize("limits", ["auto", "shift", "gaussian"])
def test_sums_over_time_lose_nothing_and_have_ordered_limits(results, every, limits):
    table = aggregate(results, by="brand", every=every, limits=limits)
    assert table["forecast"].sum() == pytest.approx(results.forecasts.collect()["forecast"].sum(), rel=1e-12)
    ordered = table.select("lo_95", "lo_80", "forecast", "hi_80", "hi_95").to_numpy()
    assert (np.diff(ordered, prepend=0) >= 0).all()


def test_history_stands_beside_the_forecast(results):
    notes = []
    table = aggregate(results, by="region", history=True, every="month", note=notes.append)
    assert table["y"].sum() == pytest.approx(results.sales.collect()["y"].sum())
    assert table.drop_nulls()["ds"].unique().to_list() == [date(2023, 9, 1)]  # the month that has begun
    assert "The forecast covers only 6 days of the month that starts on 2023-09-01." in notes
    weekly = aggregate(results, ids=["item-03"], history=True)
    sold = results.sales.collect().filter(unique_id="item-03").select("ds", "y")
    assert_frame_equal(weekly.select("ds", "y").drop_nulls(), sold)


def test_the_average_is_the_total_over_the_number_of_items(results):
    total, average = (aggregate(results, history=True, statistic=name) for name in ("total", "average"))
    assert_frame_equal(average, total.with_columns(pl.exclude("ds") / 60))


def test_items_with_no_value_of_an_attribute_are_a_subset_too(results):
    items = results.items.with_columns(pl.col("region").replace("region-01", None))
    table = aggregate(results.with_tables({Tables.items: items}), by="region")
    assert_frame_equal(table.tail(9).drop("region"), aggregate(results, "region = 'region-01'"))


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"where": "region = 'north'"}, "No item meets `where`.*region holds 'region-01'"),
        ({"where": "region = 'region-01' and region = 'region-02'", "ids": ["item-01"]}, "No item in the list"),
        ({"ids": ["item-01", "nope"]}, "no item 'nope'"),
        ({"ids": []}, "list of ids is empty"),
        ({"by": "regoin"}, "`by`: there is no column 'regoin'.*Did you mean region"),
        ({"every": "week"}, "`every` takes month, quarter, horizon"),
        ({"variance": None}, "`variance` takes"),
    ],
)
def test_a_bad_question_is_refused(results, question, message):
    with pytest.raises(InputError, match=message):
        aggregate(results, **question)


def test_quarters_are_not_split_into_months(results):
    with pytest.raises(InputError, match="finer than the quarterly"):
        aggregate(replace(results, summary=replace(results.summary, frequency=Frequency.QUARTERLY)), every="month")


def two_items(signed):
    """Forecasts of 60 +- 3 and 40 +- 4, after sales that came to 70 and 90."""
    days = [date(2024, 1, 1), date(2024, 2, 1)]
    cells = pl.DataFrame({"unique_id": ["a", "b"], "ds": date(2024, 3, 1)})
    tables = {
        Tables.items: pl.DataFrame({"unique_id": ["a", "b"], "group": ["x", "x"]}),
        Tables.series: pl.DataFrame({"unique_id": ["a", "b"], "group": ["x", "x"]}),
        Tables.forecasts: cells.with_columns(forecast=pl.Series([60.0, 40.0]), std=pl.Series([3.0, 4.0])),
        Tables.demand: cells.with_columns(out_of_stock=0.0, counts=False, no_demand=0.0),
        Tables.sales: pl.DataFrame({"unique_id": list("aabb"), "ds": days * 2, "y": [40.0, 50, 30, 40]}),
    }
    return Results(summary_of(signed=signed), tables)


@pytest.mark.parametrize(
    ("variance", "limits", "std", "lo_95", "hi_95"),
    [
        ("same", "gaussian", 8, 84.32, 115.68),
        ("proportional", "gaussian", 10, 80.40, 119.60),  # 8 x 100 / 80
        ("sum", "gaussian", 5, 90.20, 109.80),
        ("same", "shift", 8, 84.32, 115.68),  # 64.32 and 95.68, moved by 20
        ("proportional", "shift", 10, 84.32, 115.68),
        ("sum", "shift", 5, 84.32, 115.68),
    ],
)
def test_the_papers_rules_by_hand(monkeypatch, variance, limits, std, lo_95, hi_95):
    def direct_forecast(_release, y, _present):
        assert y.tolist() == [[70, 90]]
        return Forecast(np.array([[80.0]]), np.array([[8.0]]), signed=True)

    monkeypatch.setattr(direct, "direct_forecast", direct_forecast)
    table = aggregate(two_items(signed=True), variance=variance, limits=limits)
    assert table.select("forecast", "std", "lo_95", "hi_95").row(0) == pytest.approx((100, std, lo_95, hi_95), abs=5e-3)


def test_the_same_rule_forecasts_the_subsets_own_history(results):
    """A single item's own forecast is its base forecast."""
    table = aggregate(results, ids=["item-07"], variance="same")
    np.testing.assert_allclose(table["std"], results.base.collect().filter(unique_id="item-07")["std"])


def test_cumulative_demand_is_each_items_sum_over_time(results):
    demand = stored.demand_over(results, np.arange(60), np.tri(9))
    first = results.demand.collect().group_by("unique_id", maintain_order=True).first()
    np.testing.assert_allclose(demand.std[:, 0], first["demand_std"], rtol=1e-6)
    whole = aggregate(results, by="unique_id", every="horizon", quantiles=0.9)
    stocked = ~stored.item_forecasts(results, np.arange(60)).out.any(1)
    np.testing.assert_array_equal(demand.quantile(0.9)[stocked, -1], whole["q_90"].filter(stocked))
    assert stocked.any() and demand.counts.all()


def test_moving_some_means_leaves_the_other_rows_as_they_were(results):
    means = stored.item_forecasts(results, np.arange(60)).mean
    means[0] *= 3
    tables = stored.moved(results, means)
    for name, column in ((Tables.forecasts, "hi_80"), (Tables.demand, "demand")):
        assert_frame_equal(tables[name][9:], results.in_order(name)[9:], check_exact=True)
        assert (tables[name][column][:9] > 2 * results.in_order(name)[column][:9]).all()
