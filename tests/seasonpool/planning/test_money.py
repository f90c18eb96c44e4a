import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

import seasonpool
from seasonpool.cli import main
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Results, Tables
from seasonpool.domain.settings import Settings
from seasonpool.planning.finance.classes import selectable_items
from seasonpool.planning.overrides.publishing import with_overrides
from seasonpool.storage.store import open_release, publish
from tests.seasonpool.business import business_release, shop_sales
from tests.seasonpool.support import retrain

pytestmark = pytest.mark.filterwarnings("ignore:2 items have no", "ignore:The (forecast|history) covers only")

# Bolts are planned at 1.5 in the first two weeks. Nuts are sold at a loss, and washers have neither price nor cost.
ITEMS = [
    {"item": "bolt", "description": "Hex bolt", "price": 2.0, "cost": 1.0},
    {"item": "nut", "description": "Hex nut", "price": 0.5, "cost": 0.75},
    {"item": "washer"},
]
PER_UNIT = {
    "revenue": {"bolt": [1.5, 1.5, 2, 2], "nut": [0.5] * 4},
    "cost": {"bolt": [1] * 4, "nut": [0.75] * 4},
    "margin": {"bolt": [0.5, 0.5, 1, 1], "nut": [-0.25] * 4},
}
LAST_SALE, FIRST, LAST = date(2025, 2, 17), date(2025, 2, 24), date(2025, 3, 17)
BOLTS = "sku = 'bolt'"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("money")
    invoiced = [{"unique_id": "bolt/north", "ds": LAST_SALE, "revenue": 123.0}]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("seasonpool.reporting.render", lambda *_: "<p>report</p>")
        retrain(folder, shop_sales(), id=("sku", "store"), value="y", drivers=("price",), as_of="2025-02-09").execute()
        business_release(folder, ITEMS, revenue=invoiced)
    return folder


@pytest.fixture
def shop(stored, home):
    shutil.copytree(stored, home)
    return home


def per_unit(measure):
    return np.concatenate([PER_UNIT[measure].get(item, [np.nan] * 4) * 2 for item in ("bolt", "nut", "washer")])


def total(home, where, measure, **question):
    return seasonpool.aggregate(where, measure=measure, home=home, **question)["forecast"].sum()


@pytest.mark.parametrize("measure", PER_UNIT)
def test_an_export_in_money_is_the_units_at_each_periods_price(stored, measure):
    units = seasonpool.export(home=stored, quantiles=[0.1, 0.9])
    with pytest.warns(UserWarning, match="2 items have no .*'washer/north', 'washer/south'"):
        money = seasonpool.export(home=stored, quantiles=[0.1, 0.9], measure=measure)
    weights = per_unit(measure)
    assert money.columns == units.columns
    assert money["forecast"].null_count() == 8
    np.testing.assert_allclose(money["forecast"], units["forecast"] * weights)
    np.testing.assert_allclose(money["std"], units["std"] * np.abs(weights))
    for pair in (("lo_95", "hi_95"), ("q_10", "q_90")):
        np.testing.assert_allclose(money[pair].to_numpy(), np.sort(units[pair].to_numpy() * weights[:, None]))
    by_item = seasonpool.aggregate(by="unique_id", measure=measure, quantiles=[0.1, 0.9], home=stored)
    assert_frame_equal(by_item, money.select(by_item.columns))


@pytest.mark.parametrize(
    "rule", [{}, {"variance": "sum"}, {"variance": "same"}, {"limits": "shift"}, {"every": "month"}]
)
def test_one_cost_scales_every_rule_of_a_sum(stored, rule):
    units, cost = (seasonpool.aggregate("sku = 'nut'", measure=m, home=stored, **rule) for m in ("units", "cost"))
    exact = ["forecast"] if rule.keys() & {"variance", "limits"} else units.columns[1:]  # a direct fit sees no counts
    assert_frame_equal(cost[exact], units[exact] * 0.75)
    assert cost["hi_80"].to_list() == pytest.approx((units["hi_80"] * 0.75).to_list(), rel=0.05)


def test_sums_leave_out_items_with_no_price_and_say_so(stored):
    with pytest.warns(UserWarning, match="2 items have no price"):
        average = seasonpool.aggregate(measure="revenue", statistic="average", home=stored)
    items = seasonpool.export(home=stored, measure="revenue")
    assert average["forecast"].sum() == pytest.approx(items["forecast"].sum() / 4)
    by_item = seasonpool.aggregate(by="sku", every="horizon", measure="margin", home=stored)
    assert by_item["forecast"][2] is None
    assert by_item["lo_95"][1] < by_item["forecast"][1] < by_item["hi_95"][1] < 0


def test_past_revenue_is_what_was_invoiced(stored):
    units, revenue, margin = (
        seasonpool.aggregate(ids=["bolt/north"], history=True, measure=measure, home=stored)["y"].drop_nulls()
        for measure in ("units", "revenue", "margin")
    )
    assert revenue.to_list() == [*(units[:-1] * 2), 123]
    assert margin.to_list() == (revenue - units).to_list()


def test_a_release_with_no_prices_refuses(model, home, override):
    for ask in (seasonpool.export, seasonpool.aggregate, seasonpool.accuracy, seasonpool.plot):
        with pytest.raises(InputError, match=r"no item has a price\. Run again with `items`"):
            ask(measure="revenue", home=home)
    with pytest.raises(InputError, match="no item has a cost"):
        override("true", set=5, measure="cost")
    with pytest.raises(InputError, match="takes units, revenue"):
        seasonpool.export(measure="profit", home=home)


def test_accuracy_values_a_release_from_before_the_item_list_at_todays_costs(stored):
    units, cost = (seasonpool.accuracy(by="sku", measure=measure, home=stored) for measure in ("units", "cost"))
    assert cost["sku"].to_list() == ["bolt", "nut"]
    assert cost["actual"].to_list() == [units["actual"][0], units["actual"][1] * 0.75]
    assert cost["final_wape"].to_list() == pytest.approx(units["final_wape"][:2].to_list())


def test_plots_are_drawn_in_money(stored):
    figure = seasonpool.plot(BOLTS, measure="revenue", home=stored)
    assert figure.data[0]["forecast"].sum() == pytest.approx(total(stored, BOLTS, "revenue"))
    assert "Revenue per week" in str(figure.spec)
    held_out = seasonpool.plot(ids="bolt/north", kind="accuracy", measure="revenue", home=stored).data[0]
    assert held_out["y"][-1] == pytest.approx(123)
    for question in ({"kind": "seasons"}, {"ids": "washer/north"}):
        with pytest.raises(InputError, match=r"shows no amounts|has no price"):
            seasonpool.plot(measure="revenue", home=stored, **question)


@pytest.mark.parametrize(
    ("where", "measure", "value"),
    [("true", "revenue", 5000), ("unique_id = 'bolt/north'", "cost", 77), ("sku = 'nut'", "margin", -90)],
)
def test_an_override_in_money_gives_that_money_and_moves_units_in_proportion(shop, where, measure, value):
    seasonpool.add_override(where, start=FIRST, end=LAST, set=value, measure=measure, reason="Budget", home=shop)
    assert total(shop, where, measure) == pytest.approx(value, rel=1e-12)
    after = seasonpool.export(home=shop).with_columns(ratio=pl.col("forecast") / pl.col("baseline"))
    assert after.filter(pl.col("ratio") != 1)["ratio"].round(9).n_unique() == 1
    assert (after["ratio"][-8:] == 1).all()  # washers have no price
    assert seasonpool.overrides(home=shop).select("value", "measure", "status").row(0) == (value, measure, "active")


def test_money_overrides_add_go_by_months_and_respect_locks(shop):
    given = {"measure": "revenue", "reason": "why", "home": shop}
    seasonpool.add_override(ids="bolt/north", start=LAST, end=LAST, set=50, reason="A lock in units", home=shop)
    before = total(shop, BOLTS, "revenue")
    seasonpool.add_override(BOLTS, start=FIRST, end=LAST, add=-100, **given)
    assert total(shop, BOLTS, "revenue") == pytest.approx(before - 100)
    february = seasonpool.aggregate(BOLTS, every="month", measure="revenue", home=shop)["forecast"][0]
    seasonpool.add_override(BOLTS, month="2025-03", set=3000, **given)
    months = seasonpool.aggregate(BOLTS, every="month", measure="revenue", home=shop)["forecast"]
    assert months.to_list() == pytest.approx([february, 3000])
    assert seasonpool.export(home=shop)["forecast"][3] == 50


def test_an_override_that_no_units_can_meet_is_refused(shop):
    given = {"start": FIRST, "end": LAST, "set": 10, "measure": "margin", "reason": "why", "home": shop}
    for ids, cause in (
        (["nut/north"], "make a loss"),
        (["nut/north", "nut/south"], "loss"),
        (["washer/north"], "no price"),
    ):
        with pytest.raises(InputError, match=cause):
            seasonpool.add_override(ids=ids, **given)


def test_an_override_in_money_holds_when_the_next_run_has_other_prices(shop):
    command = ["override", "add", "--where", "true", "--from", FIRST, "--to", LAST, "--set", 5000, "--reason", "Budget"]
    said = CliRunner().invoke(main, [*map(str, command), "--measure", "revenue", "--home", str(shop)]).output
    assert "to 5,000;" in said
    assert "2 items have no price" in said
    run = open_release(shop).without_overrides()
    frames = {table: run.scan(table).collect() for table in run.tables}
    frames[Tables.item_list] = frames[Tables.item_list].with_columns(pl.col("price") * 3)
    publish(with_overrides(Results(run.summary, frames), shop)[0], shop, Settings(home=shop))
    assert total(shop, None, "revenue") == pytest.approx(5000)


def test_details_follow_the_usual_columns(stored):
    usual, detailed = seasonpool.export(home=stored), seasonpool.export(home=stored, details=True)
    assert detailed.columns == [*usual.columns, "description", "sku", "store", "abc", "xyz"]
    assert detailed.select("description", "store").row(4) == ("Hex bolt", "south")


def test_classes_follow_revenue_and_hold_out_error(stored):
    release = open_release(stored)
    revenue = pl.DataFrame({"unique_id": release.ids, "ds": LAST_SALE, "y": 1.0, "price": [9, 70, 15, 4, 2, None]})
    tested = pl.DataFrame({"unique_id": release.ids[:4], "y": [100, 100, 100, 0], "forecast": [80, 140, 200, 0]})
    tables = {
        Tables.sales: revenue.with_columns(y=pl.Series([1.0] * 5 + [100]), price=pl.col("price").cast(float)),
        Tables.revenue: pl.DataFrame(schema=Tables.revenue.schema),
        Tables.backtest: tested.with_columns(model=pl.lit(release.summary.model)),
    }
    classes = selectable_items(release.overlaid(tables))
    assert "".join(classes["abc"]) == "BAABCA"  # the last has no price, and sells the most units
    assert "".join(classes["xyz"]) == "XYZZZZ"
    own = {Tables.items: release.items.with_columns(ABC=pl.lit("mine"))}
    assert selectable_items(release.overlaid(own)).columns == ["unique_id", "sku", "store", "ABC", "group", "xyz"]


def test_classes_select_like_attributes_with_a_sales_file_alone(model, home, override):
    sizes = open_release(home).series.sort("last_year", descending=True)
    largest = sizes.filter(pl.col("last_year").cum_sum().shift(fill_value=0) < 0.8 * pl.col("last_year").sum())
    chosen = seasonpool.aggregate("ABC = 'A'", by="unique_id", home=home)["unique_id"]
    assert set(chosen) == set(largest["unique_id"])
    assert total(home, None, "units", by="abc,xyz") == pytest.approx(model["forecast"].sum())
    override("abc = 'A'", set=1000)
    assert total(home, "abc = 'A'", "units") == pytest.approx(1000)
    assert seasonpool.accuracy(by="xyz", home=home).columns[0] == "xyz"
