"""Which column says what, in tables of every shape."""

import pytest

from tests.seasonpool.ingestion.views import LONG, SERIES, WEEKS, dates, said, series

WIDE = "item,2024-01-01,2024-01-08,2024-01-15\nA,1,2.5,3\nB,4,5,6\n"
SAME = {
    "dates across": WIDE,
    "serials across": "item,45292,45299,45306\nA,1,2.5,3\nB,4,5,6\n",
    "prefixed": WIDE.replace("2024", "Sales 2024"),
    "with totals": "#,item,2024-01-01,2024-01-08,2024-01-15,Total\n"
    "1,A,1,2.5,3,6.5\n2,B,4,5,6,15\n,Total,5,7.5,9,21.5\n",
    "with a bare total": WIDE + ",5,7.5,9\n",
    "two-row header": "Report\nitem,Week,,\n,2024-01-01,2024-01-08,2024-01-15\nA,1,2.5,3\nB,4,5,6\n(1) Provisional\n",
    "items across": "date,A,B,Total\n2024-01-01,1,4,5\n2024-01-08,2.5,5,7.5\n2024-01-15,3,6,9\n",
    "unnamed dates": ",A,B\n2024-01-01,1,4\n2024-01-08,2.5,5\n2024-01-15,3,6\n",
    "year and week": LONG.replace("date", "Year,Week")
    .replace("-01-01", ",1")
    .replace("-01-08", ",2")
    .replace("-01-15", ",3"),
    "year, month, day": LONG.replace("date", "year,month,day").replace("-01-", ",Jan,"),
    "unknown names": LONG.replace("item,date,sales", "vare,dato,salg"),
}


@pytest.mark.parametrize("name", SAME)
def test_the_shape_changes_nothing(read, name):
    sales = read(SAME[name])
    assert (series(sales), dates(sales)) == (SERIES, WEEKS)
    assert sales.items.columns == ["unique_id"]


@pytest.mark.parametrize(
    "text",
    [
        "Year,Jan,Feb,Mar,Apr,Total\n2024,1,2,3,4,10\n",
        ",2024,,,\nitem,Jan,Feb,Mar,Apr\nA,1,2,3,4\n",
        "item,Jan 2024,Feb 2024,Mar 2024,Q1 2024,Apr 2024\nA,1,2,3,6,4\n",
        "Year,Month,Units\n2024.0,1.00,1\n2.024E+03,2e0,2\n2024,0.3E+01,3\n2 024,4.0,4\n",
        "Jahr;Monat;Menge\n2024;Januar;1\n2024;Februar;2\n2024;März;3\n2024;April;4\n",
    ],
)
def test_months_with_their_year_elsewhere(read, text):
    sales = read(text)
    assert (list(series(sales).values()), dates(sales)[0]) == ([[1, 2, 3, 4]], "2024-01-01")


def test_item_codes_across_are_not_dates(read):
    sales = read("date,45292,45293\n2024-01-01,1,4\n2024-01-08,2.5,5\n2024-01-15,3,6\n")
    assert series(sales) == {"45292": SERIES["A"], "45293": SERIES["B"]}


def test_a_mistyped_date_across_is_reported(read):
    sales = read("item,2024-01-01,2024-01-08,2024-01-51,2024-01-22\nA,1,2,3,4\n")
    assert series(sales) == {"A": [1, 2, None, 4]}
    assert "'2024-01-51'" in said(sales)


def test_blocks_of_a_report_are_kept_apart(read, refusal):
    text = WIDE.replace("A,1", "Actual\nA,1") + "Budget\nA,7,7,7\nB,8,8,8\n"
    assert series(read(text))["Budget/A"] == [7, 7, 7]
    assert "--id 'section,item'" in refusal(text, id="item")


def test_a_pivot_table_with_subtotals(read):
    text = (
        "Shop,Item,Jan-24,Feb-24\nNorth,A,1,2\n,B,3,4\n,C,1,1\nNorth Total,,5,7\n"
        "South,A,5,6\n,B,7,8\nSouth Total,,12,14\nGrand Total,,17,21\n"
    )
    sales = read(text)
    assert list(series(sales)) == ["North/A", "North/B", "North/C", "South/A", "South/B"]
    assert sales.reading["total"] == 38


def test_several_ids_join_and_stay_as_attributes(read):
    rows = [
        f"{s},{i},{day},{s + i},{s * 10},x{k},{k % 2}" for s in (1, 2) for i in (7, 8) for k, day in enumerate(WEEKS)
    ]
    sales = read("\n".join(["Store,SKU,Date,Units,Size,Note,Promo", *rows]))
    assert sales.items.rows() == [(f"{s}/{i}", str(s), str(i), f"{s}0") for s in (1, 2) for i in (7, 8)]
    assert sales.panel.attributes["SKU"].tolist() == [0, 1, 0, 1]
    assert "'Note', 'Promo'" in said(sales)


def test_a_row_number_is_never_the_series(read, refusal):
    rows = [f"{100 + 3 * group + k},{day},{group},{k}.5" for group in (1, 2) for k, day in enumerate(WEEKS)]
    text = "\n".join(["id,Datum,Gruppe,Umsatz", *rows])
    assert list(series(read(text))) == ["1", "2"]
    assert "row number" in refusal(text, id="id")


def test_a_renamed_item_stays_one_series(read):
    rows = [f"{sku},{sku}-{'new' if k else 'old'},{day},1" for sku in "AB" for k, day in enumerate(WEEKS)]
    assert list(series(read("\n".join(["sku,description,date,sales", *rows])))) == ["A", "B"]


def test_two_columns_that_could_be_the_sales_are_not_guessed(read, refusal):
    text = "date,Units,Revenue\n2024-01-01,1,10\n2024-01-02,2,20\n"
    assert "'Units', 'Revenue'" in refusal(text)
    assert series(read(text, value=" revenue")) == {"Revenue": [10, 20]}
    assert "Did you mean 'Revenue'" in refusal(text, value="Revenu")
    assert "two of" in refusal(text, value="Units", drivers="Units")


def test_columns_by_pattern_and_with_commas(read):
    text = 'date,"Tea, green",Tea black,rain\n2024-01-01,1,2,0\n2024-01-02,3,4,9\n'
    assert series(read(text, value="tea*")) == {"Tea black": [2, 4], "Tea, green": [1, 3]}
    assert series(read(text, value="Tea, green")) == {"Tea, green": [1, 3]}


def test_names_that_differ_only_in_case_are_reported(read):
    assert "letter case" in said(read(LONG.replace("B", "a")))


def test_ids_that_would_collide_are_refused(refusal):
    text = "a,b,date,y\n" + "".join(f"x/y,z,{day},1\nx,y/z,{day},1\n" for day in WEEKS)
    assert "x/y/z" in refusal(text, id="a,b")


def test_attributes_from_a_second_file(read, refusal, tmp_path):
    path = tmp_path / "items.csv"
    path.write_text("Region;ITEM\nNA;A \nEU;Z\n")
    sales = read(LONG, attributes=str(path))
    assert sales.items.rows() == [("A", "NA"), ("B", None)]
    assert sales.panel.attributes["Region"].tolist() == [0, -1]
    assert "no row for 1 series" in said(sales)
    path.write_text("item,region\nA,x\nA,y\n")
    assert "different rows for 'A'" in refusal(LONG, attributes=str(path))
    path.write_text("item,region\nQ,x\n")
    assert "no row of" in refusal(LONG, attributes=str(path))


def test_a_price_is_not_taken_for_the_sales(read, refusal):
    text = "date,item_id,item_price,num_sold\n" + "".join(f"{day},7,9.5,2\n" for day in WEEKS)
    assert series(read(text)) == {"7": [2, 2, 2]}
    assert "--value" in refusal(text.replace("num_sold", "note").replace(",2\n", ",x\n"))


def test_a_slip_in_an_attribute_is_shown(read):
    rows = [f"{item},{day},1,North" for item in "ABC" for day in WEEKS]
    assert "'North', 'North.'" in said(read("\n".join(["item,date,sales,region", *rows]) + "."))
