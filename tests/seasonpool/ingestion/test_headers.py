"""Month names in any language, headers of several rows, blocks side by side, and tables in markup."""

import io
from datetime import date

import pandas as pd
import pytest
from babel.dates import format_date

from tests.seasonpool.ingestion.views import LONG, SERIES, WEEKS, dates, said, series

MONTHS = [date(2023 + k // 12, k % 12 + 1, 1) for k in range(18)]
VALUES = list(range(11, 29))


def table(*rows):
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def assert_months(sales):
    assert (list(series(sales).values()), dates(sales)) == ([VALUES], [str(day) for day in MONTHS])


@pytest.mark.parametrize(
    "locale", ["uk", "pl", "hr", "cs", "fi", "el", "tr", "ca", "he", "ar", "hi", "hu", "vi", "zh", "ko"]
)
def test_month_names_in_each_case_form_and_layout(read, locale):
    def written(form):
        return [format_date(day, form, locale) for day in MONTHS]

    years = [day.year for day in MONTHS]
    assert_months(read(table("abc", *zip(years, written("LLLL"), VALUES, strict=True))))
    assert_months(read(table("ab", *zip(written("long"), VALUES, strict=True))))
    assert_months(read(table(["a", *written("MMM y")], ["x", *VALUES])))
    assert_months(read(table(["", *years], ["a", *written("LLL")], ["x", *VALUES])))
    assert_months(read(table(["a", *written("LLLL")[:12]], [2023, *VALUES[:12]], [2024, *VALUES[12:]])))


def spanning(labels):
    return [label if k == 0 or label != labels[k - 1] else "" for k, label in enumerate(labels)]


YEARS, NAMES = [day.year for day in MONTHS], [f"{day:%b}" for day in MONTHS]
QUARTERS = [f"Qtr{(day.month + 2) // 3}" for day in MONTHS]
PIVOTS = {
    "merged": [["", *spanning(YEARS)], ["Item", *NAMES], ["A", *VALUES]],
    "named above": [["Item", *spanning(YEARS)], ["", *NAMES], ["A", *VALUES]],
    "numbers": [["Year", *YEARS], ["Month", *(day.month for day in MONTHS)], ["A", *VALUES]],
    "quarters between": [["", *spanning(YEARS)], ["", *spanning(QUARTERS)], ["Item", *NAMES], ["A", *VALUES]],
    "subtotals": [
        ["Sum of Units", "Column PeriodLabels"],
        ["", 2023, *[""] * 11, "2023 Total", 2024, *[""] * 5, "2024 Total", "Grand Total"],
        ["Row PeriodLabels", *NAMES[:12], "", *NAMES[12:], "", ""],
        *([name, *VALUES[:12], 198, *VALUES[12:], 153, 351] for name in ("A", "Grand Total")),
    ],
    "years across": [["Month", 2023, 2024], *([NAMES[k], *VALUES[k::12]] for k in range(12))],
    "year first": [["Item", *(f"{day:%y-%b}" for day in MONTHS)], ["A", *VALUES]],
    "three tiers": [
        ["", *spanning([year for year in YEARS for _ in "ab"])],
        ["", *(cell for name in NAMES for cell in (name, ""))],
        ["Item", *["Stock", "Units"] * 18],
        ["A", *(cell for value in VALUES for cell in (5, value))],
    ],
    "measures over years": [
        ["", *spanning(["Budget"] * 18 + ["Actual"] * 18)],
        ["", *spanning(YEARS) * 2],
        ["Item", *NAMES * 2],
        ["A", *[5] * 18, *VALUES],
    ],
}


@pytest.mark.parametrize("name", PIVOTS)
def test_pivot_tables(read, name):
    sales = read(table(*PIVOTS[name]))
    assert_months(sales)
    assert sales.items.columns == ["unique_id"]
    assert_months(read(table(*PIVOTS[name]), header_row=sales.reading["header_row"]))


BODY = [["A", 1, 9, 2.5, 8, 3, 7], ["B", 4, 6, 5, 6, 6, 6]]
PAIRS = [(week, name) for week in WEEKS for name in ("Units", "Price")]
TWO_MEASURES = {
    "under": table(["", *spanning([week for week, _ in PAIRS])], ["Item", *["Units", "Price"] * 3], *BODY),
    "repeated": table(["Item", *(week for week, _ in PAIRS)], ["", *["Units", "Price"] * 3], *BODY),
    "serials": table(["", 45292, "", 45299, "", 45306], ["Item", *["Units", "Price"] * 3], *BODY),
    "before": table(["Item", *(f"{name}_{week}" for week, name in PAIRS)], *BODY),
    "after": table(["Item", *(f"{week} ({name})" for week, name in PAIRS)], *BODY),
    "over": table(
        ["", "Units", "", "", "Price"], ["Item", *WEEKS * 2], *([row[0], *row[1::2], *row[2::2]] for row in BODY)
    ),
    "pandas": pd.DataFrame(
        [row[1:] for row in BODY], pd.Index(["A", "B"], name="Item"), pd.MultiIndex.from_tuples(PAIRS)
    ),
}


@pytest.mark.parametrize("name", TWO_MEASURES)
def test_two_measures_for_each_date(read, name):
    sales = read(TWO_MEASURES[name])
    assert (series(sales), dates(sales)) == (SERIES, WEEKS)
    assert "not 'Price'" in said(sales)
    assert series(read(TWO_MEASURES[name], value="price"))["A"] == [9, 8, 7]
    assert read(TWO_MEASURES[name], drivers="price").panel.drivers["Price"].tolist() == [[9, 8, 7], [6, 6, 6]]


def test_units_and_revenue_under_each_date_are_a_question(refusal):
    assert "'Units': total 21.50\n  'Revenue': total 42" in refusal(TWO_MEASURES["under"].replace("Price", "Revenue"))


def test_tables_side_by_side_are_read_or_named(read, refusal):
    header, *rows = LONG.split()
    beside = "".join(f"{left},,{right}\n" for left, right in zip([header, *rows[:3]], [header, *rows[3:]], strict=True))
    assert series(read(beside)) == SERIES
    assert "second table begins at column 4" in refusal(beside.replace("B", "A"))
    assert "dates of its own" in refusal("Date,Tea,Date,Jam\n2024-01-01,1,2024-02-05,2\n2024-01-08,1,2024-02-12,2\n")
    garbled = table(
        ["Item", *(f"{day:%y-%b}" for day in MONTHS), "Jan-232", "Feb-233", "Mar-4", "Apr-5"], ["A", *range(22)]
    )
    assert "begins at column 20, 'Jan-232'" in refusal(garbled)
    assert "second block of dates begins at column 5" in refusal(table(["Item", *WEEKS * 2], *BODY))


HTML = """<html><head><meta charset="windows-1250"><style>td {color: red}</style></head><body>
<table><tr><td>Printed by the till<td><table border=1>
<tr><th rowspan=2>Item<th colspan=2>2024-01-01<th colspan=2>2024-01-08<th colspan=2>2024-01-15
<tr><th>Units<th>Stock<th>Units<th>Stock<th>Units<th>Stock
<tr><td><b>Čaj</b> &amp; co<td>1<td>9<td>2.5<td>&nbsp;<td> 3 <td>7</tr>
</table></table>"""


def test_an_html_table(read):
    assert series(read(HTML.encode("cp1250"))) == {"Čaj & co": SERIES["A"]}
    assert series(read(pd.read_csv(io.StringIO(LONG)).to_html())) == SERIES


def test_an_xml_workbook(read):
    rows = [line.split(",") for line in LONG.split()]
    cells = [
        f'<Cell ss:Index="2"><Data>{a}</Data></Cell><Cell><Data>{b}</Data></Cell><Cell><Data>{c}</Data></Cell>'
        for a, b, c in rows
    ]
    body = "".join(f"<Row>{row}</Row>\n" for row in cells)
    text = f'<?xml version="1.0"?><Workbook><Worksheet ss:Name="Data"><Table>{body}</Table></Worksheet></Workbook>'
    assert series(read(text, sheet="data")) == SERIES


def test_a_merged_cell_past_the_limit_is_refused(refusal):
    assert "limit of 20,000 columns" in refusal("<table>\n<tr><td colspan=999999999 rowspan=9>1</table>")
