from datetime import date

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.side_table import SideTable

ITEMS = pl.DataFrame({"unique_id": ["007/tea", "12/Jam"], "Store": ["007", "12"], "Item": ["tea", "Jam"]})
SALES = {"columns": [{"name": "Store", "role": "id"}, {"name": "Item", "role": "id"}]}


@pytest.fixture
def side(tmp_path):
    def side(source, items=ITEMS, **sales):
        if isinstance(source, str):
            (tmp_path / "t.csv").write_text(source)
            source = tmp_path / "t.csv"
        return SideTable.read(source, "[[stock]]", items, SALES | sales)

    return side


@pytest.mark.parametrize(
    "source",
    [
        "unique_id,on_hand\n12/Jam,1200.5\n007/tea,3\n",
        "Stock on Monday\n\nUnique ID;On Hand\n12/jam ;1.200,5\n\n7/tea;3\nTotal;1.203,5\nPrinted by the till;\n",
        "item\tstore\ton-hand\nJam\t12\t1,200.5\ntea\t7\t3\n",
        pl.DataFrame({"Store": [12, 7], "Item": ["Jam", "tea"], "on_hand": [1200.5, 3]}),
        pd.DataFrame({"on_hand": [1200.5, 3]}, index=pd.Index(["12/Jam", "007/tea"], name="unique_id")),
    ],
    ids=["plain", "typed in Excel", "id columns", "polars", "pandas"],
)
def test_a_table_reads_the_same_however_it_is_kept(side, source):
    table = side(source)
    assert table.ids().to_list() == ["12/Jam", "007/tea"]
    assert table.numbers(table.require("on_hand")).to_list() == [1200.5, 3]
    assert table.numbers("pack").to_list() == table.dates("due").to_list() == [None, None]


def test_attributes_that_tell_all_series_apart_name_them(side):
    items = ITEMS.with_columns(unique_id=pl.Series(["a", "b"]))
    assert side("Store,Item,n\n12,Jam,1\n", items, columns=[]).ids().to_list() == ["b"]
    assert side("SKU,n\nb,1\n", items, columns=[]).ids().to_list() == ["b"]


def test_an_id_that_two_series_could_have_is_not_guessed(side):
    items = pl.DataFrame({"unique_id": ["01", "001"]})
    assert side("unique_id,n\n01,1\n1,1\n", items).ids(unknown=True).to_list() == ["01", "1"]


@pytest.mark.parametrize(
    ("cells", "read", "message"),
    [
        ("12/Jam,1\nrum,2", lambda t: t.ids(), r"row 3 of t.csv names 'rum', which is not among"),
        ("12/Jam,1\n,2", lambda t: t.ids(), r"row 3 of t.csv names no series"),
        ("12/Jam,1\n7/tea,few", lambda t: t.numbers("n"), r"'few' in column 'n', row 3 of t.csv, is not a number"),
        ("12/Jam,1\n7/tea,-2", lambda t: t.numbers("n", least=0), r"row 3 of t.csv has n -2. It must be 0 or more"),
        ("12/Jam,1.5\n7/tea,2.5", lambda t: t.numbers("n", whole=True), r"row 2 .* whole number. \(1 later row too"),
        (
            "12/Jam,2024-01-01\n7/tea,2024-02-30",
            lambda t: t.dates("n"),
            r"row 3 of t.csv has '2024-02-30' .* not a date",
        ),
        ("12/Jam,\n7/tea,01/02/2024", lambda t: t.dates("n"), r"'01/02/2024' in row 3 of t.csv may be 2024-0"),
        ("12/Jam,1\n7/tea,#REF!", lambda t: t.numbers("n"), r"row 3 of t.csv has '#REF!' in column 'n'"),
        ("12/Jam,1", lambda t: t.require("on_hand"), r"needs a column on_hand, but has 'unique_id', 'n'"),
    ],
)
def test_a_fault_is_named_with_its_row(side, cells, read, message):
    with pytest.raises(InputError, match=f"^`stock`: .*{message}"):
        read(side(f"unique_id,n\n{cells}\n"))


@pytest.mark.parametrize(
    ("cells", "read", "column"),
    [
        ("rum,2", lambda t: t.ids(), "unique_id"),
        (",2", lambda t: t.ids(), "unique_id"),
        ("7/tea,few", lambda t: t.numbers("due"), "Due"),
        ("7/tea,-2", lambda t: t.numbers("due", least=0), "Due"),
        ("7/tea,#REF!", lambda t: t.numbers("due"), "Due"),
        ("7/tea,2024-02-30", lambda t: t.dates("due"), "Due"),
        ("7/tea,01/02/2024", lambda t: t.dates("due"), "Due"),
    ],
)
def test_a_fault_carries_its_place_as_data(side, cells, read, column):
    with pytest.raises(InputError) as caught:
        read(side(f"unique_id,Due\n12/Jam,\n{cells}\n"))
    error = caught.value
    assert (error.table, error.row, error.column, error.setting) == ("t.csv", 3, column, "stock")


def test_no_remedy_names_a_setting_that_governs_only_the_sales(side, tmp_path):
    table = side("unique_id;n\n12/Jam;1,200\n7/tea;3,400\n")
    table.numbers("n")
    assert table.notes[0].endswith("If that is wrong, retype them.")
    with xlsxwriter.Workbook(tmp_path / "plan.xlsx") as book:
        for sheet in ("North", "South"):
            pl.DataFrame({"unique_id": ["12/Jam"], "on_hand": [1]}).write_excel(book, sheet)
    with pytest.raises(InputError, match=r": plan.xlsx has .* sheets: 'North', 'South'. Call the right one 'stock'"):
        side(tmp_path / "plan.xlsx")


def test_day_and_month_are_told_apart_by_other_columns_or_by_the_sales(side):
    table = side("from,to\n01/02/2024,02/13/2024\n")
    assert table.dates("from", beside=["to"]).item() == date(2024, 1, 2)
    table = side("from,n\n01/02/2024,1\n", date_order="dmy")
    assert table.dates("from").item() == date(2024, 2, 1)
    assert "order of the sales' dates" in table.notes[0]


def test_a_span_runs_to_the_end_of_the_period_that_it_names(side):
    table = side("to,n\nFeb 2024,1\n2024-03-05,1\n2024-Q2,1\n2024-W01,1\n31.12.9999,1\n")
    last = [date(2024, 2, 29), date(2024, 3, 5), date(2024, 6, 30), date(2024, 1, 7), date.max]
    assert table.dates("to", last=True).to_list() == last
    assert table.dates("to")[0] == date(2024, 2, 1)


def test_a_header_alone_is_an_empty_table(side):
    table = side("unique_id,on_hand\n")
    assert table.ids().is_empty()
    assert table.numbers(table.require("on_hand")).is_empty()
    assert table.dates("ds").is_empty()


def test_a_workbook_gives_the_sheet_of_the_tables_name(side, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "plan.xlsx") as book:
        for sheet, count in (("Other", 1), ("Stock", 2)):
            pl.DataFrame({"unique_id": ["12/Jam"], "on_hand": [count]}).write_excel(book, sheet)
    assert side(tmp_path / "plan.xlsx").numbers("on_hand").item() == 2


def test_a_percentage_is_a_share_where_that_is_asked_for(side):
    table = side("unique_id,n\n12/Jam,80 %\n7/tea,1.5\n")
    assert table.numbers("n", percent=True).to_list() == [0.8, 1.5]
    assert table.numbers("n").to_list() == [80, 1.5]
