"""Exports of order lines and till lines: statuses, item numbers, prices, revenue and labels that change."""

from datetime import date, timedelta
from random import Random

import numpy as np
import polars as pl
import pytest

from seasonpool.domain.errors import InputError, QuestionError
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.stages.ingest import ingest

MONDAY = date(2024, 1, 1)


def lines(days=28, **columns):
    """Six lines a day, of 2 units each, for two items. Each further column repeats its list of values."""
    count = 6 * days
    columns = {"SKU": ["A", "B"], "Qty": [2]} | columns
    cells = {name: (values * count)[:count] for name, values in columns.items() if values}
    return pl.DataFrame({"Date": [MONDAY + timedelta(line // 6) for line in range(count)], **cells})


def notes(sales):
    return " ".join(sales.reading["warnings"])


@pytest.mark.parametrize(
    "column",
    [
        {"Status": ["Shipped", "Delivered to buyer", "Cancelled"]},
        {"Auftragsstatus": ["Offen", "Geliefert", "Storniert"]},
        {"Stage": ["Completed", "Pending", "Canceled by seller"]},
        {"Financial Status": ["paid", "partially cancelled", "voided"]},
        {"Cancelled": ["No", "No", "Yes"]},
        {"Cancelled at": [None, None, "2024-03-01"]},
    ],
)
def test_cancelled_lines_are_left_out_and_counted(read, column):
    sales = read(lines(**column).write_csv())
    assert (sales.items.columns, sales.panel.size, sales.reading["total"]) == (["unique_id"], 2, 224)
    assert "Set aside 56 rows, with sales of 112.00: cancelled" in notes(sales)


def test_a_cancellation_that_reverses_a_line_is_netted(read):
    assert read(lines(Status=["Posted", "Posted", "Cancelled"], Qty=[2, 2, -2])).reading["total"] == 112


def test_shipped_and_delivered_lines_are_both_sales(read):
    assert read(lines(Status=["Shipped", "Delivered", "Shipped"], Qty=[2]), value="Qty").reading["total"] == 336


@pytest.mark.parametrize("number", ["ItemNo", "Artikelnummer", "PLU", "Stock Code", "Item Name", "Code"])
@pytest.mark.parametrize("constant", ["Location", "Product"])
def test_an_item_number_beats_a_constant_column(read, number, constant):
    assert read(lines(SKU=None, **{constant: ["Main"], number: [101, 102]})).panel.size == 2


def test_a_few_days_of_till_lines_are_not_a_series_each(read):
    table = lines(
        4, Location=["Cafe"], Extras=["Oat", "Oat", "Soy", "Ice", "Oat"], Payment=[f"p{n // 2}x" for n in range(24)]
    )
    assert read(table).items["unique_id"].to_list() == ["A", "B"]


@pytest.mark.parametrize("frequency", ["daily", "weekly"])
def test_a_price_is_weighted_by_quantity_and_a_flag_is_not(read, frequency):
    table = lines(SKU=["A"], Qty=[1000, 1, 1], Price=[5.0, 10.0, 10.0], Promo=[1, 0, 0])
    drivers = read(table, drivers="Price,Promo", frequency=frequency).panel.drivers
    np.testing.assert_allclose(drivers["Price"], 5020 / 1002)
    np.testing.assert_allclose(drivers["Promo"], 1 / 3)


@pytest.mark.parametrize(
    ("columns", "taken", "weekly"),
    [
        ({"Unit Price": [1.0, 2.0, 3.0]}, "the quantity times 'Unit Price'", 84),
        ({"Unit Price": [1.0, 2.0, 3.0], "Line Amount": [1.0, 2.0, 6.0]}, "'Line Amount'", 63),
        ({"Total": [9.0, 8.0, 7.0], "Lineitem price": [1.0, 2.0, 3.0]}, "the quantity times 'Lineitem price'", 84),
        ({"Tax Amount": [9.0], "Gross Sales": [5.0], "Net Sales": [1.0, 2.0, 3.0]}, "'Net Sales'", 42),
    ],
)
def test_invoiced_revenue_is_kept_and_its_column_named(read, columns, taken, weekly):
    sales = read(lines(**columns), id="SKU", value="Qty", frequency="weekly")
    assert sales.business["revenue"].collect()["revenue"].to_list() == [weekly] * 8
    assert f"Revenue was taken from {taken}" in notes(sales)
    assert not sales.panel.drivers


@pytest.mark.parametrize("columns", [{"Revenue": ["1", "2", "free"]}, {"Revenue": [1], "Currency": ["EUR", "USD"]}])
def test_doubtful_revenue_is_not_kept_and_does_not_stop_the_reading(read, columns):
    sales = read(lines(**columns), id="SKU", value="Qty")
    assert not sales.business and "'Revenue' was not taken as revenue" in notes(sales)


@pytest.mark.parametrize(
    ("rows", "label", "expected"),
    [([60], "Taes", "Teas"), ([164], "Taes", "Teas"), ([0], "TEAS", "Teas"), (range(100, 168, 4), "Gifts", "Gifts")],
)
def test_a_slip_or_a_move_does_not_cost_the_attribute(read, rows, label, expected):
    table = lines(SKU=list("ABCD"), Category=["Teas", "Teas", "Jams", "Jams"])
    table = table.with_columns(table["Category"].scatter(list(rows), label))
    assert read(table).items["Category"].to_list() == [expected, "Teas", "Jams", "Jams"]


def test_a_column_with_two_values_at_a_time_is_no_attribute(read):
    sales = read(lines(SKU=list("ABCD"), Via=["web", "web", "till", "web", "till", "web", "till", "web"]))
    assert sales.items.columns == ["unique_id"] and "'Via' would be an attribute" in notes(sales)


def test_an_error_cell_is_a_gap_with_a_note(read):
    sales = read("SKU,Week,Qty\nA,2024-01-01,1\nA,2024-01-08,#REF!\nA,2024-01-15,3\n")
    assert np.isnan(sales.panel.y[0, 1]) and "first '#REF!' in row 3" in notes(sales)


LABELS = [["Units", "Revenue"], ["Shipped", "Delivered", "Cancelled"], ["Sales", "Orders", "Stock"], ["Sale", "Return"]]


@pytest.mark.parametrize("seed", range(40))
def test_taking_the_suggested_answers_always_ends(seed):
    random = Random(seed)
    amounts = random.sample(["Qty", "Amount", "Units", "Out", "Price", "Xyz"], random.randint(1, 3))
    labels = {name: random.choice(LABELS) for name in random.sample(["Status", "Figure"], random.randint(0, 1))}
    dates, named = random.sample(["Date", "Ship Date", "Posted"], random.randint(1, 2)), random.random() < 0.5
    table = lines(12, SKU=["A"] * 6 + ["B"] * 6, Qty=None, **labels).with_columns(pl.lit(3).alias(a) for a in amounts)
    days = (pl.col("Date").dt.strftime("%d/%m/%Y").alias(name) for name in dates)
    table, answers, seen = table.select(*days, pl.exclude("Date")), {"value": amounts[0]} if named else {}, []
    while answers not in seen:
        seen.append(answers)
        try:
            ingest(table, Settings(**answers))
        except QuestionError as error:
            answers = answers | error.answers
        except InputError:
            assert len(seen) == 1, "a suggested answer was refused"
            return
        else:
            return
    pytest.fail(f"The questions went round: {seen}")
