import numpy as np
import polars as pl
import pytest

from forecasting.models.registry import MODELS
from seasonpool.domain.errors import InputError
from seasonpool.planning.aggregation import aggregate
from tests.seasonpool.pipeline.knowledge.shop import (
    HORIZON,
    WEEKS,
    changed,
    during,
    forecast,
    path,
    results,
    rows,
    shop,
    truth,
    week,
)

STEPS = np.arange(HORIZON)


def handed_over(at, factor=1.0):
    """The shop, with tea2 sold as `new` from week `at`."""
    table = changed(shop(), during("tea2", at), (pl.col("y") * factor).round())
    return table.with_columns(unique_id=pl.when(during("tea2", at)).then(pl.lit("new")).otherwise("unique_id"))


@pytest.mark.parametrize("model", ["auto", *MODELS])
def test_a_like_item_lends_its_forecast_and_is_left_alone(model):
    plain = forecast(shop(3), model=model, holdouts=0)
    told = rows({"unique_id": "new", "start": week(WEEKS + 2), "like": "ice1", "factor": 0.5})
    found = forecast(shop(3), model=model, holdouts=0, lifecycle=told)
    assert found.filter(pl.col("unique_id") != "new")["forecast"].to_numpy() == pytest.approx(plain["forecast"], 1e-6)
    assert path(found, "new") == pytest.approx(0.5 * path(found, "ice1") * (STEPS >= 2))
    assert not path(found, "new", "hi_95")[:2].any()
    assert (path(found, "new", "std")[2:] > 0.5 * path(found, "ice1", "std")[2:]).all()
    assert set(path(found, "new", "model")) == {"like-item"}


def test_a_successor_takes_over_along_its_ramp():
    before = path(forecast(shop()), "tea2")
    told = rows({"unique_id": "new", "start": week(WEEKS + 1), "replaces": "tea2", "factor": 2, "ramp": 3})
    found = forecast(shop(), lifecycle=told)
    share = np.array([0, 0.25, 0.5, 0.75, 1, 1, 1, 1])
    assert path(found, "new") == pytest.approx(2 * before * share)
    assert path(found, "tea2") == pytest.approx(before * (1 - share))


@pytest.mark.parametrize("model", ["pooled", "hw", "seasonal-naive"])
@pytest.mark.parametrize(("age", "factor"), [(2, 1), (10, 3), (30, 0.4)])
def test_a_successors_own_sales_set_its_level_and_the_season_is_kept(model, age, factor):
    found = forecast(
        handed_over(WEEKS - age, factor), model=model, lifecycle=rows({"unique_id": "new", "replaces": "tea2"})
    )
    assert path(found, "new").sum() == pytest.approx(factor * truth("tea2").sum(), rel=0.2)
    assert not path(found, "tea2", "hi_95").any()


def test_an_item_with_two_years_of_its_own_needs_no_donor():
    told = rows({"unique_id": "tea1", "like": "ice1", "factor": 9})
    assert forecast(shop(), lifecycle=told).equals(forecast(shop()))


def test_a_chain_resolves_in_any_order():
    told = rows(
        {"unique_id": "c", "replaces": "b", "start": week(WEEKS + 4), "factor": 3},
        {"unique_id": "b", "replaces": "tea2", "start": week(WEEKS + 2), "factor": 2},
    )
    found, before = results(shop(), lifecycle=told), path(forecast(shop()), "tea2")
    for item, factors in {"tea2": [1, 0, 0, 0], "b": [0, 2, 0, 0], "c": [0, 0, 6, 6]}.items():
        assert path(found.forecasts.collect(), item) == pytest.approx(before * np.repeat(factors, 2))
    assert found.items.filter(unique_id="c")["kind"].item() == "tea"
    ends = dict(found.lifecycle.collect().select("unique_id", "last_ds").iter_rows())
    assert ends == {"tea2": week(WEEKS + 1), "b": week(WEEKS + 3), "c": None}


def test_a_donor_that_has_stopped_selling_still_lends():
    table = shop().filter(~during("tea2", WEEKS - 40))
    found = forecast(table, lifecycle=rows({"unique_id": "new", "like": "tea2"}))
    assert path(found, "new").sum() == pytest.approx(truth("tea2").sum(), rel=0.2)
    assert not path(found, "tea2").any()


@pytest.mark.parametrize("old", [{}, {"end": week(84)}], ids=["no end", "end"])
@pytest.mark.parametrize("age", [-2, 3])
def test_last_years_seasonal_article_lends_its_season(old, age):
    spell = np.array([50.0, 200, 500, 900, 300])

    def article(name, first, y):
        return pl.DataFrame({"ds": [week(first + k) for k in range(len(y))], "y": y}).with_columns(
            unique_id=pl.lit(name)
        )

    start = WEEKS - age
    table = [shop(), article("old", start - 52, spell), *[article("new", start, 2 * spell[:age])] * (age > 0)]
    told = rows({"unique_id": "new", "like": "old", "factor": 2}, {"unique_id": "old"} | old)
    found = forecast(pl.concat(table, how="diagonal"), lifecycle=told)
    expected = np.concatenate([np.zeros(10), 2 * spell, np.zeros(10)])[10 + age :][:HORIZON]
    assert path(found, "new") == pytest.approx(expected, abs=20)


def test_a_launch_that_is_late_keeps_its_forecast():
    waiting = shop().filter(during("tea2", WEEKS - 6)).with_columns(unique_id=pl.lit("new"), y=0.0)
    told = rows({"unique_id": "new", "like": "ice2", "start": week(WEEKS - 6)})
    found = forecast(pl.concat([shop(), waiting]), lifecycle=told)
    assert path(found, "new") == pytest.approx(path(found, "ice2"))


@pytest.mark.parametrize("given_in", ["lifecycle", "attributes", "source"])
@pytest.mark.parametrize("kind", ["ice", "tea"])
def test_a_launch_with_no_donor_sells_as_its_attributes_suggest(given_in, kind):
    table, told, given = shop(), {"unique_id": "new", "start": week(WEEKS)}, {}
    if given_in == "lifecycle":
        told["kind"] = kind
    elif given_in == "attributes":
        given["attributes"] = pl.concat([table["unique_id", "kind"].unique(), rows({"unique_id": "new", "kind": kind})])
        table = table.drop("kind")
    else:
        table = pl.concat([table, rows({"unique_id": "new", "kind": kind, "ds": week(0)})], how="diagonal")
    found = forecast(table, lifecycle=rows(told), **given)
    assert path(found, "new") == pytest.approx(truth(f"{kind}2"), rel=0.15)
    assert (path(found, "new", "std") > 3 * path(found, f"{kind}2", "std")).all()


def test_the_parts_of_a_new_id_give_its_attributes():
    table = shop().with_columns(store=pl.col("unique_id").str.tail(1), product="kind", aisle=pl.col("kind") + "s")
    told = rows({"store": "9", "product": "ice", "start": week(WEEKS)})
    found = results(table.drop("unique_id", "kind"), id=("store", "product"), lifecycle=told, model="level")
    assert found.items.row(-1) == ("9/ice", "9", "ice", "ices")


def test_a_new_item_is_in_the_totals_and_their_intervals_but_in_no_past():
    plain = results(shop())
    found = results(shop(), lifecycle=rows({"unique_id": "new", "like": "ice4"}))
    new = found.forecasts.collect().filter(unique_id="new")
    before, after = (aggregate(each, by=["kind"]).filter(kind="ice") for each in (plain, found))
    assert (after["forecast"] - before["forecast"]).to_numpy() == pytest.approx(new["forecast"].to_numpy())
    assert (after["std"] > 0.8 * new["std"]).all()
    # Its level is wrong by the same amount every week, so its errors do not cancel over time.
    assert aggregate(found, ids=["new"], every="horizon")["std"].item() > 0.85 * new["std"].sum()
    assert found.sales.collect().equals(plain.sales.collect())
    assert found.backtest.collect().filter(unique_id="new").is_empty()
    assert vars(found.summary.scores["pooled"]) == pytest.approx(vars(plain.summary.scores["pooled"]))


def test_an_item_ends_and_may_run_down_first():
    before = forecast(shop())
    told = rows({"unique_id": "tea1", "end": week(WEEKS + 2)}, {"unique_id": "ice1", "end": week(WEEKS + 3), "ramp": 3})
    found = forecast(shop(), lifecycle=told)
    assert path(found, "tea1") == pytest.approx(path(before, "tea1") * (STEPS <= 2))
    assert path(found, "ice1") == pytest.approx(path(before, "ice1") * [1, 0.75, 0.5, 0.25, 0, 0, 0, 0])
    assert not path(found, "tea1", "hi_95")[3:].any()


def test_a_relaunch_keeps_its_own_history():
    found = results(
        changed(shop(), during("tea2", WEEKS - 4), 0), lifecycle=rows({"unique_id": "tea2", "start": week(WEEKS + 3)})
    )
    assert path(found.forecasts.collect(), "tea2") == pytest.approx(truth("tea2") * (STEPS >= 3), rel=0.1)
    assert found.backtest.collect().filter(unique_id="tea2")["forecast"].min() > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unique_id,end\ntea1,2025-01-06\nrum,2025-01-06", "row 3 .* names 'rum', which is not among the series"),
        ("unique_id,like\nnew,rum", "row 2 .* has like 'rum'"),
        ("unique_id,start,end\nnew,2025-02-03,2025-01-06", "row 2 .* starts on 2025-02-03 and ends on 2025-01-06"),
        ("unique_id,like,replaces\nx,a,\na,b,\nb,,a", "row 3 .* cycle .* 'a -> b -> a'"),
        ("unique_id,like,replaces\na,tea1,b\nb,tea1,a", "row 2 .* cycle"),
        ("unique_id,replaces\ntea1,tea1", "row 2 .* cycle"),
        ("unique_id,like\nnew,tea1\nnew,tea2", "row 3 .* second row for 'new'"),
        ("unique_id,like,factor\nnew,tea1,-1", "row 2 .* factor -1"),
        ("unique_id,like,ramp\nnew,tea1,1.5", "row 2 .* whole number"),
        ("unique_id,factor\ntea1,2", "row 2 .* has a factor, but no start"),
        ("unique_id,begins\nnew,2025-01-06", "needs a column start"),
    ],
)
def test_a_fault_is_named_with_its_row(tmp_path, text, message):
    (tmp_path / "range.csv").write_text(text)
    with pytest.raises(InputError, match=f"^`lifecycle`: .*{message}"):
        forecast(shop(), lifecycle=tmp_path / "range.csv")
