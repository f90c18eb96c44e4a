import polars as pl
import pytest
import xlsxwriter

from forecasting.core.calendar import Frequency
from seasonpool.domain.errors import InputError, QuestionError
from seasonpool.domain.settings import load_settings
from seasonpool.ingestion.business import BusinessTable, ColumnAnswers, key
from seasonpool.ingestion.business.columns import LEAD_TIME, MINIMUM, PACK
from seasonpool.storage.columns import recall_columns, remember_columns

SERIES = pl.DataFrame({"unique_id": ["tea", "jam"]})
COLUMNS = [key("item", "sku", SERIES["unique_id"]), LEAD_TIME, PACK, MINIMUM]


def read(source, answers=None):
    source = pl.DataFrame(source) if isinstance(source, dict) else source
    return BusinessTable.open(source, "items", COLUMNS, SERIES, {}, answers or ColumnAnswers())


@pytest.mark.parametrize(
    ("header", "cell", "weeks"),
    [
        ("lead_time", "2", 2),
        ("lead_time", "10 days", 10 / 7),
        ("Lead time (days)", "14", 2),
        ("Lead time (days)", "3w", 3),
        ("LeadTimeDays", "7", 1),
        ("Lead Time Calculation", "<1W+7D>", 2),
        ("Lieferzeit in Tagen", "3,5", 0.5),
        ("Lead time (working days)", "10", 2),
        ("Délai de livraison", "2 semaines", 2),
    ],
)
def test_a_duration_keeps_the_unit_of_its_cell_or_header(header, cell, weeks):
    table = read({"SKU": ["tea"], header: [cell]})
    assert table.durations("lead_time", Frequency.WEEKLY).item() == pytest.approx(weeks)


@pytest.mark.parametrize("cell", ["2-3 weeks", "soon", "-1", "3 moons"])
def test_what_is_no_duration_is_refused_by_its_row(cell):
    with pytest.raises(InputError, match=r"row 1 .* not a duration"):
        read({"SKU": ["tea"], "lead_time": [cell]}).durations("lead_time", Frequency.WEEKLY)


def test_usual_headers_are_found_and_the_rest_are_named():
    rows = {"No.": ["TEA", None, "Total", "jam"], "Case Pack": [6, 1, 19, 12], "Min. Order Qty": 5, "Min Stock": 2}
    table = read(rows)
    assert table.headers == {"item": "No.", "pack": "Case Pack", "minimum": "Min. Order Qty"}
    assert table.values("item").to_list() == ["tea", "jam"]
    assert table.values("pack").to_list() == [6, 12]
    assert table.values("lead_time").to_list() == [None, None]
    totals, keyless, unread = table.notes
    assert ("(row 3)" in totals, "(row 2)" in keyless, "'Min Stock'" in unread) == (True, True, True)


def test_doubts_are_asked_at_once_and_the_answer_is_remembered(tmp_path):
    rows = {"SKU": ["tea"], "Case Pack": [6], "Order Multiple": [12], "Lead, air": [1]}
    with pytest.raises(QuestionError) as asked:
        read(rows)
    assert len(asked.value.questions) == 2
    answers = recall_columns(tmp_path, load_settings(**asked.value.answers).column)
    expected = {"item": "SKU", "pack": "Case Pack", "lead_time": "Lead, air"}
    assert read(rows, answers).headers == expected
    remember_columns(tmp_path, answers)
    assert read(rows, recall_columns(tmp_path, ())).headers == expected
    assert read({"SKU": ["tea"], "VPE": [4]}, recall_columns(tmp_path, ())).headers["pack"] == "VPE"
    with pytest.raises(InputError, match="has no column 'Case Pack'"):
        read({"SKU": ["tea"], "VPE": [4]}, answers)


def test_an_error_cell_of_a_workbook_is_not_an_empty_one(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "items.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([["SKU", "pack"], ["tea", 6], ["jam"]], start=1):
            sheet.write_row(row, 1, cells)
        sheet.write_formula(3, 2, "=1/0", None, "#DIV/0!")
    with pytest.raises(InputError, match=r"row 4 .* '#DIV/0!'"):
        read(tmp_path / "items.xlsx").values("pack")
