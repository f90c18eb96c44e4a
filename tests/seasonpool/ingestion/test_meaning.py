"""Repeats, absent rows, rolling up, drivers, and the tidy table."""

import json

import numpy as np
import polars as pl
import pytest

from seasonpool.domain.settings import Settings
from seasonpool.ingestion.limits import LIMITS
from seasonpool.pipeline.stages.ingest import restore, tidy_table
from tests.seasonpool.ingestion.views import LONG, WEEKS, dates, days, one_series, said, series

TILL = (
    "receipt,time,product,payment,qty\n1,2024-01-01 09:10,tea,card,1\n1,2024-01-01 09:10,bun,card,2\n"
    "2,2024-01-01 17:45,tea,cash,3\n3,2024-01-03 12:00,tea,card,1\n4,2024-01-03 12:30,jam,cash,5\n"
    "5,2024-01-04 08:00,tea,cash,1\n"
)
PLANNED = (
    "unique_id,ds,y,kind,price,deal\nA,2024-01-01,1,x,2.5,no\nA,2024-01-08,,x,2,yes\nA,2024-01-15,3,x,,no\n"
    "A,2024-01-22,,x,1.5,yes\nB,2024-01-15,-2,,9,no\n"
)


def assert_same(one, other):
    assert one.items.equals(other.items)
    assert one.panel.calendar == other.panel.calendar
    arrays = [(sales.panel.y, sales.panel.drivers, sales.panel.attributes) for sales in (one, other)]
    np.testing.assert_equal(*arrays)


def test_repeated_keys_are_summed_and_reported(read):
    sales = read(LONG + "B,2024-01-08,10\n")
    assert (series(sales)["B"], sales.reading["duplicates"]) == ([4, 15, 6], 1)
    assert "'B' on 2024-01-08" in said(sales)


def test_an_absent_row_is_a_gap_in_a_periodic_table(read):
    text = LONG.replace("A,2024-01-08,2.5\n", "").replace("B,2024-01-01,4\n", "")
    assert series(read(text)) == {"A": [1, None, 3], "B": [None, 5, 6]}
    assert series(read(text, absent="zero")) == {"A": [1, 0, 3], "B": [None, 5, 6]}


def test_an_absent_row_is_a_zero_in_transactions_once_the_item_is_launched(read):
    assert series(read(TILL)) == {"bun": [2, 0, 0, 0], "jam": [None, None, 5, 0], "tea": [4, 0, 1, 1]}
    assert series(read(TILL, absent="gap"))["tea"] == [4, None, 1, 1]
    assert series(read(TILL, id="none")) == {"qty": [6, 0, 6, 1]}


def test_partial_weeks_at_either_end_are_set_aside(read):
    sales = read(one_series(days("2023-12-30", 19), [1] * 19), frequency="weekly")
    assert (series(sales), dates(sales)) == ({"sales": [7, 7]}, WEEKS[:2])
    assert sales.reading["set_aside"][0]["total"] == 5


def test_a_week_of_working_days_is_whole(read):
    working = [day for day in days("2024-01-01", 26) if day.weekday() < 5]
    sales = read(one_series(working, [1] * 20), frequency="weekly", week_label="end")
    assert (series(sales), dates(sales)[0], said(sales)) == ({"sales": [5] * 4}, "2024-01-07", "")


def test_a_week_is_shared_between_months_by_its_days(read):
    sales = read(one_series(days("2024-01-01", 14, 7), [7] * 14), frequency="monthly")
    assert series(sales)["sales"] == pytest.approx([31, 29, 31])


def test_a_quarter_that_lacks_a_month_is_a_gap(read):
    months = [f"2024-{month:02}" for month in range(1, 10) if month != 5]
    assert series(read(one_series(months, [1] * 8), frequency="quarterly")) == {"sales": [3, None, 3]}


def test_drivers_run_on_past_the_last_sale(read):
    sales = read(PLANNED, drivers="price,deal", signed=True)
    assert series(sales) == {"A": [1, None, 3], "B": [None, None, -2]}
    np.testing.assert_equal(sales.panel.drivers["price"], [[2.5, 2, np.nan, 1.5], [np.nan, np.nan, 9, np.nan]])
    assert sales.panel.drivers["deal"][0].tolist() == [0, 1, 0, 1]
    assert sales.panel.signed


def test_as_of_drops_later_sales_and_series_but_keeps_drivers(read, refusal):
    sales = read(PLANNED, drivers="price", as_of="2024-01-10")
    assert (series(sales), sales.panel.drivers["price"].shape) == ({"A": [1]}, (1, 4))
    assert "'B'" in said(sales)
    assert "no sales up to" in refusal(LONG, as_of="2023-01-01")


def test_as_of_lets_no_later_day_into_a_summed_week(read):
    text = one_series(days("2024-01-01", 21), [1] * 21)
    assert series(read(text, frequency="weekly", as_of="2024-01-17")) == {"sales": [7, 7]}


def test_zeros_for_periods_still_to_come_are_reported(read):
    assert "--as-of 2024-01-03" in said(read(one_series(days("2024-01-01", 6), [4, 5, 6, 0, 0, 0])))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PLANNED, {"drivers": "price,deal"}),
        (PLANNED, {"drivers": "price", "as_of": "2024-01-15"}),
        (TILL, {}),
        (one_series(["2024-01-31", "2024-02-29", "2024-04-30"]), {}),
        (one_series(days("2023-12-30", 40)), {"frequency": "weekly"}),
    ],
)
def test_the_tidy_table_restores_the_sales(read, text, options):
    sales = read(text, **options)
    table, reading = tidy_table(sales), json.loads(json.dumps(sales.reading))
    restored = restore(table, reading, Settings(**options))
    assert_same(restored, sales)
    assert restored.reading == sales.reading
    assert_same(read(table, drivers=options.get("drivers", ""), frequency=reading["frequency"]), sales)
    earlier = options | {"as_of": dates(sales)[1]}
    assert_same(restore(table, reading, Settings(**earlier)), read(text, **earlier))


def test_the_order_of_rows_changes_no_bit(read):
    rng = np.random.default_rng(0)
    frame = pl.DataFrame(
        {"item": rng.choice(list("abc"), 300), "date": pl.Series(WEEKS * 100), "sales": rng.random(300)}
    )
    assert_same(read(frame), read(frame.sample(fraction=1, shuffle=True, seed=1)))


@pytest.mark.parametrize(
    ("limit", "value"), [("bytes", 50), ("rows", 5), ("columns", 2), ("periods", 2), ("series x periods", 5)]
)
def test_a_source_past_a_limit_is_refused(refusal, monkeypatch, limit, value):
    monkeypatch.setitem(LIMITS, limit, value)
    assert f"limit of {value} {limit}" in refusal(LONG)


def test_days_of_sale_without_zeros_are_transactions_unless_the_table_is_tidy(read):
    when = ["2024-01-01", "2024-01-02", "2024-01-06", "2024-01-09"]
    assert series(read(one_series(when))) == {"sales": [1, 2, 0, 0, 0, 3, 0, 0, 4]}
    assert read(pl.DataFrame({"unique_id": "a", "ds": when, "y": 1})).reading["gaps"] == 5


def test_gaps_that_may_be_zeros_are_reported(read):
    assert "--absent zero" in said(read(LONG.replace("A,2024-01-08,2.5\n", "")))
