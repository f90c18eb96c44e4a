"""Workbooks, folders, archives and frames."""

import gzip
import io
import tracemalloc
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import polars as pl
import pytest
import xlwt

from seasonpool.ingestion.formats import unpacking
from seasonpool.ingestion.limits import LIMITS
from tests.seasonpool.ingestion.views import LONG, SERIES, WEEKS, dates, said, series

FRAME = pl.read_csv(io.StringIO(LONG), try_parse_dates=True)
ROWS = [FRAME.columns, *FRAME.rows()]
ACROSS = [["item", *map(date.fromisoformat, WEEKS)], *([name, *values] for name, values in SERIES.items())]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("rows", [ROWS, ACROSS, [[], ["Sales"], [], *([None, *row] for row in ROWS)]])
def test_the_sheet_with_the_table_is_found(read, rows):
    sales = read(workbook(Notes=[["Made by", "finance"]], Data=rows))
    assert (series(sales), dates(sales)) == (SERIES, WEEKS)


def test_old_excel(read):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Data"), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for r, row in enumerate(ROWS):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, *[style] * isinstance(cell, date))
    book.save(file)
    sales = read(file.getvalue())
    assert (series(sales), dates(sales)) == (SERIES, WEEKS)


def test_cells_keep_their_meaning_and_their_row(read, refusal):
    rows = [ROWS[0], *([{"A": "NA", "B": 1234567890123}[item], day, y + 0.125] for item, day, y in ROWS[1:])]
    assert series(read(workbook(Data=rows))) == {"1234567890123": [4.125, 5.125, 6.125], "NA": [1.125, 2.625, 3.125]}
    assert "row 10 of sheet 'Data'" in refusal(workbook(Data=[[], [], *ROWS, ["B", date(2024, 1, 22), "lots"]]))


def test_several_sheets_are_chosen_or_stacked(read, refusal):
    book = workbook(North=ROWS, South=ROWS)
    assert "--sheet" in refusal(book)
    assert "'North', 'South'" in refusal(book, sheet="East")
    assert series(read(book, sheet="south")) == SERIES
    assert list(series(read(book, sheet="*"))) == ["A/North", "A/South", "B/North", "B/South"]


def test_a_stray_far_cell_is_refused_before_it_is_loaded(refusal):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(file)
    assert "sheet cells" in refusal(file.getvalue())


def test_a_folder_or_pattern_of_files_in_different_dialects(read, refusal, tmp_path):
    FRAME[:2].write_csv(tmp_path / "1.csv")
    FRAME[2:4].select("sales", "date", ITEM="item").write_csv(tmp_path / "2.csv", separator=";")
    FRAME[4:].write_parquet(tmp_path / "3.parquet")
    (tmp_path / "~$1.xlsx").write_text("lock")
    assert series(read(tmp_path)) == series(read(str(tmp_path / "[123].*"))) == SERIES
    (tmp_path / "items.csv").write_text("item,colour\nA,red\n")
    assert "items.csv has the columns" in refusal(tmp_path)


@pytest.mark.parametrize("pattern", ["{}.parquet", "item={}/part.parquet"])
def test_a_file_for_each_series(read, tmp_path, pattern):
    for (name,), part in FRAME.partition_by("item", as_dict=True, include_key=False).items():
        (tmp_path / pattern.format(name)).parent.mkdir(exist_ok=True)
        part.write_parquet(tmp_path / pattern.format(name))
    assert series(read(tmp_path)) == SERIES


def test_exports_that_overlap_are_reported_and_not_split(read, tmp_path):
    FRAME[:4].write_csv(tmp_path / "1.csv")
    FRAME[3:].write_csv(tmp_path / "2.csv")
    assert series(read(tmp_path))["B"] == [8, 5, 6]
    assert "Summed 1 row" in said(read(tmp_path))


def test_archives_are_limited_by_their_unpacked_size(read, refusal, monkeypatch):
    text, file = LONG + "\n" * 5000, io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/sales.csv", text)
        archive.writestr("__MACOSX/._sales.csv", "\0")
    assert series(read(file.getvalue())) == SERIES
    monkeypatch.setitem(LIMITS, "bytes", 2000)
    assert "unpacked" in refusal(file.getvalue())
    assert "unpacked" in refusal(gzip.compress(text.encode()))


@pytest.mark.parametrize("kind", ["gzip", "zip", "folder"])
@pytest.mark.parametrize("limit", ["bytes", "rows"])
def test_a_packed_source_past_a_limit_is_not_held(refusal, read, monkeypatch, tmp_path, kind, limit):
    text, file = (LONG + "\n" * 20_000_000).encode(), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("sales.csv", text)
    for name in "ab" * (kind == "folder"):
        (tmp_path / f"{name}.csv.gz").write_bytes(gzip.compress(text[: None if limit == "rows" else 10_000_000], 1))
    source = {"gzip": gzip.compress(text, 1), "zip": file.getvalue(), "folder": tmp_path}[kind]
    monkeypatch.setitem(LIMITS, limit, 15_000_000)
    monkeypatch.setattr(unpacking, "MAX_BUFFERED", 100)
    monkeypatch.setattr(unpacking, "BLOCK", 2**16)
    assert series(read(gzip.compress(LONG.encode()))) == SERIES  # past KEPT, so unpacked twice
    tracemalloc.start()
    message, peak = refusal(source), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert f"limit of 15,000,000 {limit}" in message
    assert peak < 5_000_000


def test_a_sheet_is_measured_whatever_it_says_of_itself(refusal):
    book, file, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(file)
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(changed, "w") as new:
        for part in old.namelist():
            new.writestr(part, old.read(part).replace(b"A1:XFD1000000", b"A1"))
    assert "sheet cells" in refusal(changed.getvalue())


PANDAS = FRAME.to_pandas()
FRAMES = {
    "polars": FRAME,
    "lazy": FRAME.lazy(),
    "other types": FRAME.cast({"item": pl.Categorical, "date": pl.Datetime, "sales": pl.Decimal(8, 2)}).with_columns(
        tags=[1]
    ),
    "pandas": PANDAS.sample(frac=1, random_state=0),
    "indexed": PANDAS.set_index(["item", "date"]),
    "series": PANDAS.set_index(["item", "date"])["sales"],
    "periods": PANDAS.assign(date=PANDAS["date"].dt.to_period("W")),
    "mixed cells": PANDAS.assign(sales=pd.Series([1, "2.5", 3, 4, 5, 6])),
    "items across": PANDAS.pivot(index="date", columns="item", values="sales"),
    "dates across": PANDAS.pivot(index="item", columns="date", values="sales"),
}


@pytest.mark.parametrize("name", FRAMES)
def test_frames(read, name):
    sales = read(FRAMES[name])
    assert (series(sales), dates(sales)) == (SERIES, WEEKS)


def test_columns_that_hold_nothing_usable(refusal):
    assert "No row has a date" in refusal(FRAME.with_columns(date=pl.lit(None, pl.Date)))
    assert "List" in refusal(FRAME.with_columns(pl.concat_list("item")), id="item")


def test_pandas_periods_in_parquet_are_not_taken_for_serial_numbers(refusal):
    assert "to_timestamp" in refusal(PANDAS.assign(date=PANDAS["date"].dt.to_period("D")).to_parquet())


def test_a_tidy_frame_is_taken_at_its_word(read):
    tidy = FRAME.select(unique_id=pl.col("item").replace({"A": " A", "B": "Total"}), ds="date", y=1.0)
    assert list(series(read(tidy))) == [" A", "Total"]
