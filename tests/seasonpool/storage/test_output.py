from datetime import date, datetime

import openpyxl
import polars as pl
import pytest

from seasonpool.domain.errors import InputError
from seasonpool.storage.export import check_output, write_table
from seasonpool.storage.export.tables import SHEET_ROWS

TEXTS = ["=1+1", "+1", "-x", "@a", "{=1}", "http://example.invalid", "007"]
TABLE = pl.DataFrame({"=id": TEXTS, "ds": date(2024, 1, 31), "y": [-1.5, None, float("nan"), 0, 1, 2, 3]})


def test_excel_has_text_real_dates_and_a_frozen_header(tmp_path):
    write_table(TABLE, tmp_path / "out.XLSX")
    sheet = openpyxl.load_workbook(tmp_path / "out.XLSX").active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [(text, "s") for text in ["=id", *TEXTS]]
    assert sheet["B2"].value == datetime(2024, 1, 31)
    assert [cell.value for cell in sheet["C"][1:4]] == [-1.5, None, None]
    assert sheet.freeze_panes == "A2"


def test_a_csv_is_safe_unless_exact(tmp_path):
    path = tmp_path / "out.csv"
    write_table(TABLE, path)
    assert path.read_text().startswith("'=id,ds,y\n'=1+1,2024-01-31,-1.5\n'+1,2024-01-31,\n'-x,")
    write_table(TABLE, path, exact=True)
    assert pl.read_csv(path)["=id"].to_list() == TEXTS


def test_parquet_is_exact(tmp_path):
    write_table(TABLE.lazy(), tmp_path / "out.parquet")
    assert pl.read_parquet(tmp_path / "out.parquet").equals(TABLE)


def test_a_table_past_the_sheet_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match="1,048,576 rows"):
        write_table(pl.select(pl.int_range(SHEET_ROWS)), tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(frame, draft, *_):
        draft.write_text("half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.xlsx"
    path.write_text("old")
    monkeypatch.setattr("seasonpool.storage.export.tables._write_excel", fill_the_disk)
    with pytest.raises(InputError, match="No space"):
        write_table(TABLE, path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.parametrize(
    ("name", "words"),
    [("a.json", "end in .parquet, .csv or .xlsx"), ("none/a.csv", "no folder"), ("dir.csv", "is a folder")],
)
def test_a_bad_place_is_refused_early(tmp_path, name, words):
    (tmp_path / "dir.csv").mkdir()
    with pytest.raises(InputError, match=words):
        check_output(tmp_path / name)


@pytest.mark.parametrize("source", ["sales/a.csv", "~/sales/a.csv", "link.csv", "sales", "~/sales", "sales/*.csv"])
def test_no_file_of_the_source_is_overwritten(tmp_path, monkeypatch, source):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "sales").mkdir()
    for name in ("sales/a.csv", "old.csv"):
        write_table(TABLE, name)
    (tmp_path / "link.csv").symlink_to("sales/a.csv")
    check_output("old.csv", source)
    with pytest.raises(InputError, match="would be lost"):
        check_output("sales/a.csv", source)
