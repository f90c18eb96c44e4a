"""Which column is the sales, which is the date, and the questions where that is not clear."""

import io
import shlex

import pandas as pd
import pytest
from click.testing import CliRunner

from seasonpool.cli import main
from tests.seasonpool.ingestion.views import LONG, SERIES, WEEKS, dates, days, said, series


def long(*names):
    """The first of `names` holds the sales, and stands last."""
    rows = [line.split(",") for line in LONG.split()[1:]]
    body = [
        [item, day, *(str(90 - 7 * k + 3 * j) for j in range(len(names) - 1)), y]
        for k, (item, day, y) in enumerate(rows)
    ]
    return "".join(",".join(row) + "\n" for row in [["Item", "Date", *names[1:], names[0]], *body])


def across(**columns):
    rows = zip(days("2024-01-01", 99, 7), *columns.values(), strict=False)
    return "".join(",".join(map(str, row)) + "\n" for row in [["Date", *columns], *rows]).replace("_", " ")


@pytest.mark.parametrize(
    "names",
    [
        ("Dispatched", "Units in Stock", "On Order Qty"),
        ("Qty Sold", "Qty Returned", "Customer Count"),
        ("Units", "Sales Target", "Sales LY", "Lost Sales", "Sales %"),
        ("SALESQTY", "RETURNQTY", "ONHANDQTY"),
        ("Verkaufsmenge", "Retourenmenge", "Verkaufspreis", "Lagerbestand"),
        ("Vendus", "Quantité en stock", "Objectif de ventes"),
        ("Unid. vendidas", "Cantidad devuelta", "Presupuesto ventas"),
        ("Venduto", "Quantità resa", "Giacenza"),
        ("Verkocht", "Aantal retouren", "Voorraad"),
        ("Продажи", "План продаж", "Количество возвратов", "Остаток"),
        ("销量", "库存数量", "退货数量"),
        ("Sales after returns", "Returns"),
        ("Ice Cream Sales", "CPI"),
        ("Myydyt", "Price", "Stock"),
    ],
    ids=" / ".join,
)
def test_the_sales_among_other_measures(read, names):
    assert series(read(long(*names))) == SERIES


@pytest.mark.parametrize(
    "names",
    [
        ("Ausgang", "Qty Xyz"),
        ("Qty Ordered", "Qty Shipped"),
        ("Gross Sales", "Net Sales"),
        ("Stock",),
        ("Sales Area", "Out"),
    ],
)
def test_one_matching_word_is_not_enough(refusal, names):
    message = refusal(long(*names))
    assert f"'{names[0]}': total 21.50" in message
    assert "--value" in message


@pytest.mark.parametrize("other", ["Returns", "Tea_Returns", "Returns_Tea", "Precio", "Target"])
def test_different_measures_are_not_a_column_for_each_item(refusal, other):
    assert "--value" in refusal(across(Tea=[5, 7, 6], Jam=[1, 3, 3], **{other: [2, 1, 2]}))


def test_totals_and_counters_are_not_items(read):
    tea, jam = [5, 7, 6, 9, 4, 8], [1, 3, 3, 2, 8, 1]
    total = [a + b for a, b in zip(tea, jam, strict=True)]
    sales = read(
        across(n=range(11, 17), Zeile=range(6), Tea=tea, Jam=jam, Grand_Total=total, Average=[t / 2 for t in total])
    )
    assert series(sales) == {"Jam": jam, "Tea": tea}
    assert "'Grand Total'" in said(sales)
    assert list(series(read(across(t=[1.0, 2.0, 3.0, 4.0], Tea=tea, Jam=jam) + "Total,10,27,9\n"))) == ["Jam", "Tea"]


@pytest.mark.parametrize("name", ["Gift_Box", "Total_Care", "Running_Shoes", "Day_Cream"])
def test_an_item_that_sells_as_much_as_the_others_together_is_kept(read, name):
    assert len(series(read(across(Tea=[5, 7, 6], Jam=[1, 3, 3], **{name: [6, 10, 9]})))) == 3


def test_an_item_called_total_is_kept(read):
    assert len(series(read(across(Shell=[5, 7, 6], Total=[4, 8, 2], Esso=[1, 3, 3])))) == 3
    assert (
        len(series(read(LONG + "".join(f"Mint Total,{d},{y}\n" for d, y in zip(WEEKS, (5, 7.5, 9), strict=True))))) == 3
    )


def test_a_row_for_each_measure(read, refusal):
    text = "Item,Figure," + ",".join(WEEKS) + "\nA,Stock,9,8,7\nA,Units,1,2.5,3\nB,Stock,6,6,6\nB,Units,4,5,6\n"
    assert series(read(text)) == SERIES
    assert series(read(text, value="stock"))["A"] == [9, 8, 7]
    assert "--value 'Units'" in refusal(text.replace("Stock", "Revenue"))
    tall = pd.read_csv(io.StringIO(text)).melt(["Item", "Figure"], var_name="Date")
    assert series(read(tall)) == SERIES


def dated(first, second, lacking):
    rows = [line.split(",") for line in LONG.split()[1:]]
    body = [f"{item},{'' if k in lacking else day},{day},{y}" for k, (item, day, y) in enumerate(rows)]
    return "\n".join([f"Item,{first},{second},Sales", *body])


@pytest.mark.parametrize(
    "names", [("Paid", "Created"), ("Date", "Order Date"), ("Lieferdatum", "Belegdatum"), ("Left", "Right")]
)
def test_the_complete_date_of_the_sale_is_taken(read, names):
    sales = read(dated(*names, lacking=(1, 4)))
    assert series(sales) == SERIES
    assert f"taken from '{names[1]}'" in said(sales)


def test_a_date_that_would_lose_rows_is_a_question(refusal):
    assert "'Order Date' lacks 2 rows, 'Ship Date' is complete" in refusal(dated("Order Date", "Ship Date", (1, 4)))


def test_all_questions_come_at_once_with_a_command_that_answers_them(tmp_path):
    source = tmp_path / "my sales.csv"
    source.write_text("Date,Revenue,Units\n" + "".join(f"01/{k:02}/2024,{10 * k},2\n" for k in range(1, 13)))
    asked = CliRunner().invoke(main, ["inspect", str(source), "--absent", "gap"])
    assert asked.exit_code == 2
    for words in ("2 questions", "--date-order dmy or", "'Revenue': total 780", "'Units': total 24"):
        assert words in asked.output
    command = shlex.split(asked.output.splitlines()[-1])
    assert command[:5] == ["seasonpool", "inspect", str(source), "--absent", "gap"]
    assert "Units (given)" in CliRunner().invoke(main, command[1:]).output


@pytest.mark.parametrize("twin", ["Cafe", "Café.", "ＣＡＦＥ", "Ca-fé"])  # noqa: RUF001
def test_ids_that_are_nearly_alike_get_a_note(read, twin):
    assert twin in said(read(LONG.replace("A", "Café").replace("B", twin)))


def test_numbers_that_differ_by_a_mark_are_not_alike(read):
    sales = read(LONG.replace("A", "Bolt 1.5").replace("B,", "Bolt 15,"))
    assert (said(sales), dates(sales)) == ("", WEEKS)


def test_returns_in_rows_of_their_own_are_netted_only_if_negative(read):
    text = LONG.replace("item,", "item,type,").replace("A,", "A,Sale,").replace("B,", "B,Sale,")
    assert series(read(text + "A,Return,2024-01-08,2\n")) == SERIES
    assert series(read(text + "A,Return,2024-01-08,-2\n"))["A"] == [1, 0.5, 3]


@pytest.mark.parametrize("names", ["P1,P2,P3,P4", "2001,2002,2003,2004"])
def test_items_that_are_named_like_periods_stay_items(read, names):
    rows = "".join(f"2024,{month},5,6,7,{month + 8}\n" for month in range(1, 7))
    assert list(series(read(f"Year,Month,{names}\n{rows}"))) == names.split(",")


@pytest.mark.parametrize(
    ("text", "options", "cause", "wrong"),
    [
        (LONG, {"date": "item"}, "'A' in column 'item' are not dates", "--date"),
        (LONG, {"separator": "tab"}, "separated by ','", "--date"),
        (LONG + "B,2024-01-22,1,5\n", {"separator": "comma"}, "Row 8", "--separator"),
        (LONG + "B,soon,1\n", {}, "row 8", "--date-order"),
        (across(Tea=[5, 7, 6], Jam=[1, 3, 3]) + "soon,1,2\n", {}, "row 5 of", "Tea"),
        (across(Tea=["5 kg", "7 kg", "6", "9 kg"]), {}, "row 4", "row 2"),
        (across(Tea=["$5", "€7", "€6", "€9"]), {}, "row 2", "row 3"),
        ("item,Jan 3,Jan 10,Jan 17\nA,1,2,3\n", {}, "in the header have no year", "column"),
        ("item,2024-01,2024-02\nA,1,2\n", {"date": "item"}, "dates are in the header", "not dates"),
    ],
)
def test_a_message_names_the_real_cause(refusal, text, options, cause, wrong):
    assert cause in (message := refusal(text, **options))
    assert wrong not in message


def test_columns_named_like_ids_are_items_if_each_date_has_one_row(read):
    columns = {"Store 1": [1, 2, 1, 1, 2], "Store 2": [3, 3, 4, 3, 3]}
    assert series(read(across(**columns))) == columns
