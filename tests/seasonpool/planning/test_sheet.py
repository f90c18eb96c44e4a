"""Export, change some numbers in a spreadsheet, import."""

import openpyxl
import polars as pl
import pytest

import seasonpool
from seasonpool import InputError
from seasonpool.planning.overrides.log import LOG
from seasonpool.storage import store
from tests.seasonpool.support import retrain, sales

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def typed(table, **cells):
    """Return the table with new forecasts in some rows, as in `typed(table, r5=100)`."""
    rows = [int(name[1:]) for name in cells]
    return table.with_columns(table["forecast"].clone().scatter(rows, list(cells.values())))


def imported(source, home, **given):
    return seasonpool.import_overrides(source, home=home, **given)["forecast"].to_list()


def test_the_round_trip_through_excel(model, home, command, tmp_path):
    path = tmp_path / "plan.xlsx"
    command("export", "--out", path)
    assert "nothing to import" in command("override", "import", path).output
    book = openpyxl.load_workbook(path)
    sheet, free = book.active, len(model.columns) + 1
    sheet["C3"], sheet["C10"] = 5000, 0
    sheet.cell(1, free, "Reason"), sheet.cell(3, free, "Promised")
    sheet.delete_rows(20, 30)
    book.save(path)

    shown = command("override", "import", path, "--dry-run").output
    assert "5,000.00" in shown
    assert "2 numbers would be overridden" in shown
    assert not (home / LOG).exists()
    assert "Overrides 1-2" in command("override", "import", path).output
    assert seasonpool.export(home=home)["forecast"].equals(typed(model, r1=5000, r8=0)["forecast"])
    assert seasonpool.overrides(home=home)["reason"].to_list() == ["Promised", "Imported from plan.xlsx"]
    assert len(store.published_ids(home)) == 2
    assert "nothing to import" in command("override", "import", path).output
    assert command("override", "undo", "1-2").exit_code == 0
    assert seasonpool.export(home=home).equals(model)


@pytest.mark.parametrize("decimals", [0, 2, 7])
def test_a_csv_saved_as_shown(model, home, tmp_path, decimals):
    table = typed(model, r3=5000, r4=round(model["forecast"][4]) + 1).reverse()
    style = {"separator": ";", "decimal_comma": True, "date_format": "%d.%m.%Y", "float_precision": decimals}
    table.write_csv(tmp_path / "plan.csv", **style)
    assert imported(tmp_path / "plan.csv", home) == [round(model["forecast"][4]) + 1, 5000]


def test_one_number_made_whole_is_a_change(model, home):
    assert imported(typed(model, r0=round(model["forecast"][0])).to_pandas(), home) == [round(model["forecast"][0])]


def test_an_old_sheet_does_not_undo_another_planners_edit(model, home, override):
    override(ids="item-01", percent=50)
    assert imported(typed(model, r20=7), home) == [7]
    assert seasonpool.overrides(home=home)["status"].to_list() == ["active", "active"]


def test_a_number_can_be_typed_back_to_the_baseline(model, home, override):
    override("true", percent=50)
    assert imported(typed(seasonpool.export(home=home), r0=model["forecast"][0]), home) == [model["forecast"][0]]


def test_last_weeks_sheet(model, home):
    retrain(home, sales(121), model="level").execute()
    with pytest.warns(UserWarning, match="Left out 1 of the changes"):
        assert imported(typed(model, r0=1, r1=2), home, dry_run=True) == [2]
    store.prune(home, 1)
    with pytest.raises(InputError, match="not exported from any release"):
        imported(typed(model, r1=2), home)


def test_a_sheet_typed_by_hand(home, weeks, tmp_path):
    (tmp_path / "plan.csv").write_text(f'Unique ID,Date,Forecast\nITEM-01,{weeks[0]},"1,200.5"\n')
    assert imported(tmp_path / "plan.csv", home) == [1200.5]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nobody,{day},5", "row 3 .*'nobody'"),
        ("item-02,2099-01-01,5", "row 3 .*2099-01-01"),
        ("item-02,,5", "row 3 .*no date"),
        ("item-02,{day},", "row 3 .*no forecast"),
        ("item-02,{day},-5", "row 3 .*0 or more"),
        ("item-02,{day},lots", "row 3"),
        ("item-01,{day},6", "row 3 .*second number"),
    ],
)
def test_a_faulty_row_is_named_and_nothing_changes(home, weeks, tmp_path, line, message):
    (tmp_path / "plan.csv").write_text(f"unique_id,ds,forecast\nitem-01,{{day}},5\n{line}\n".format(day=weeks[0]))
    with pytest.raises(InputError, match=message):
        imported(tmp_path / "plan.csv", home)
    assert not (home / LOG).exists()


def test_too_many_changes(model, home, monkeypatch):
    monkeypatch.setattr("seasonpool.planning.overrides.spreadsheet.MAX_CHANGES", 10)
    with pytest.raises(InputError, match="limit is 10"):
        imported(model.with_columns(pl.col("forecast") + 1), home)
