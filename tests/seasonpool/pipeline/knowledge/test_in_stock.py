import numpy as np
import polars as pl
import pytest

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.pipeline.stages.prepare import prepare
from tests.seasonpool.pipeline.knowledge.shop import (
    WEEKS,
    changed,
    demand,
    during,
    forecast,
    path,
    results,
    shop,
    truth,
)


def short(where, share):
    table = shop().with_columns(shelf=pl.when(where).then(share).otherwise(1.0))
    return table.with_columns(y=(pl.col("y") * pl.col("shelf")).round())


@pytest.mark.parametrize("model", ["auto", "pooled", "hw", "seasonal-naive"])
@pytest.mark.parametrize(("weeks", "share"), [(4, 0.0), (30, 0.0), (12, 0.4)])
def test_the_forecast_is_of_demand(model, weeks, share):
    table = short(during("tea2", WEEKS - weeks), share)
    found = forecast(table, in_stock="shelf", model=model, holdouts=0)
    assert path(found, "tea2").sum() == pytest.approx(truth("tea2").sum(), rel=0.15)


def test_a_release_keeps_what_was_recorded_and_counts_what_was_lost():
    table = short(during("ice1", 120, 123), 0.0)
    found = results(table, in_stock="shelf")
    assert found.sales.collect()["y"].sum() == table["y"].sum()
    lost = found.adjustments.collect()
    assert lost["cause"].to_list() == ["out of stock"] * 4
    assert lost["lost"].to_numpy() == pytest.approx(demand("ice1", range(120, 124)), rel=0.1)
    assert found.summary.knowledge.lost == pytest.approx(lost["lost"].sum())
    scored = found.backtest.collect().filter(unique_id="ice1", model="pooled")
    assert len(scored) == 16 - 4
    assert not scored["ds"].is_in(lost["ds"].implode()).any()
    assert "shelf" not in found.items.columns


def test_zeros_that_were_in_stock_are_demand():
    table = changed(shop(), during("tea2", WEEKS - 5), 0).with_columns(shelf=True)
    assert results(table, in_stock="shelf", model="level").demand.collect()["out_of_stock"].max() == 0


def seen(tmp_path, cells, **given):
    lines = [f"2024-01-{day:02};10;{cell}" for day, cell in enumerate(cells, start=1)]
    (tmp_path / "sales.csv").write_text("\n".join(["Date;Sales;In Stock", *lines]))
    settings = Settings(in_stock="in_stock", **given)
    return prepare(ingest(tmp_path / "sales.csv", settings), settings).panel.y[0]


@pytest.mark.parametrize(
    "cells",
    [
        "yes no 0.5 yes",
        "TRUE FALSE 50% TRUE",
        "1 0 0,5 1",
        "1 0 5E-01 1",
        "Ja nein .5 x",
        "- OOS 0.5 n/a",
        "in out 0.5 In-Stock",
    ],
)
def test_the_column_may_be_written_in_many_ways(tmp_path, cells):
    assert seen(tmp_path, cells.split()) == pytest.approx([10, np.nan, 20, 10], nan_ok=True)


@pytest.mark.parametrize("cell", ["12", "-1", "maybe"])
def test_a_stock_level_is_refused_with_its_row(tmp_path, cell):
    with pytest.raises(InputError, match=f"'{cell}' in column 'In Stock', row 3 of sales.csv"):
        seen(tmp_path, ["1", cell, "1"])


def test_a_row_of_totals_is_no_share(tmp_path):
    (tmp_path / "s.csv").write_text("Date,Sales,Shelf\n2024-01-01,4,1\n2024-01-02,0,0\n2024-01-03,4,1\nTotal,8,2\n")
    reading = ingest(tmp_path / "s.csv", Settings(in_stock="Shelf")).reading
    assert reading["total"] == 8
    assert "drivers" not in reading["options"]


def test_days_out_of_stock_make_a_weeks_share():
    days = pl.date_range(pl.date(2024, 1, 1), pl.date(2024, 1, 28), eager=True)
    table = pl.DataFrame({"ds": days, "shelf": ~days.dt.day().is_between(17, 19)}).with_columns(
        y=10.0 * pl.col("shelf")
    )
    settings = Settings(in_stock="shelf", frequency="weekly")
    assert prepare(ingest(table, settings), settings).panel.y.tolist() == [[70, 70, 70, 70]]


def test_a_column_that_is_the_wrong_way_round_is_refused():
    table = short(during("tea2", 100), 0.0).with_columns(shelf=1 - pl.col("shelf"))
    with pytest.raises(InputError, match="must say yes where an item was on sale"):
        forecast(table, in_stock="shelf")


@pytest.mark.parametrize(
    "weeks",
    [pl.lit(True), pl.col("week") % 40 > 0, pl.col("week") >= WEEKS - 30],
    ids=["always", "nearly always", "of late"],
)
def test_marks_that_the_sales_contradict_are_ignored_with_a_warning(weeks):
    table = shop().with_columns(shelf=~(during("ice1", 0) & weeks))
    table = changed(table, during("ice1", WEEKS - 30), 2 * pl.col("y"))  # which only the marked weeks show
    found = results(table, in_stock="shelf", holdouts=0)
    assert path(found.forecasts.collect(), "ice1").sum() == pytest.approx(2 * truth("ice1").sum(), rel=0.2)
    (warning,) = [text for text in found.summary.warnings if "kept selling" in text]
    assert "ice1" in warning and "ice2" not in warning
    assert found.summary.knowledge.lost == 0


@pytest.mark.parametrize(("weeks", "sold"), [(2, 0.9), (10, 0.3)], ids=["ran out late in the week", "rationed"])
def test_a_stock_out_that_sold_something_is_still_hidden(weeks, sold):
    out = during("ice1", WEEKS - weeks)
    table = changed(shop(), out, (sold * pl.col("y")).round()).with_columns(shelf=~out)
    found = results(table, in_stock="shelf", holdouts=0)
    assert found.summary.knowledge.periods == {"out of stock": weeks}
    assert not any("kept selling" in text for text in found.summary.warnings)
