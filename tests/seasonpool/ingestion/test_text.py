"""Text files, however they were saved."""

import bz2
import gzip
import lzma

import pyarrow as pa
import pytest

from seasonpool.ingestion import read_table
from tests.seasonpool.ingestion.views import LONG, SERIES, WEEKS, dates, days, one_series, said, series

HEADER, BODY = LONG.split("\n", 1)
SAME = {
    "mark": LONG.encode("utf-8-sig"),
    "utf-16": LONG.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": LONG.encode("utf-16-le"),
    "old mac": LONG.replace("\n", "\r").encode(),
    "bars": LONG.replace(",", "|"),
    "decimal comma": LONG.replace(",", ";").replace(".", ","),
    "declared": "sep=;\n" + LONG.replace(",", ";"),
    "padded": LONG.replace(",", " , ").upper(),
    "quoted and spaced": "".join(", ".join(f'"{c}"' for c in line.split(",")) + "\n" for line in LONG.split()),
    "titles": "Sales report, all stores\nExported:,2024-02-01\n\n" + LONG,
    "empty rows and columns": ",,,,\n" + "".join(f",{line},\n\n" for line in LONG.split()) + ",,,,\n",
    "units": f"{HEADER}\n,(day),(kg)\n{BODY}",
    "groups": f"What,When,\n{LONG}",
    "total": LONG + "Total,,21.5\n",
    "total for a date": LONG + ",Grand Total,21.5\n\nSource: the till\n",
    "daily totals": LONG + "Total,2024-01-01,5\nTotal,2024-01-08,7.5\nTotal,2024-01-15,9\n",
    "joined exports": LONG.replace("B,2024-01-01", f"{HEADER}\nB,2024-01-01"),
    "no header": BODY,
    "row numbers": "".join(f"{k - 1 if k else ''},{line}\n" for k, line in enumerate(LONG.split())),
    "merged labels": LONG.replace("A,2024-01-08", ",2024-01-08")
    .replace("B,2024-01-08", ",2024-01-08")
    .replace("A,2024-01-15", ",2024-01-15")
    .replace("B,2024-01-15", ",2024-01-15"),
    "gzip": gzip.compress(LONG.encode()),
    "bzip2": bz2.compress(LONG.encode()),
    "xz": lzma.compress(LONG.encode()),
    "zstandard": pa.compress(LONG.encode(), "zstd", asbytes=True),
}


@pytest.mark.parametrize("name", SAME)
def test_the_way_of_saving_changes_nothing(read, name):
    sales = read(SAME[name])
    assert (series(sales), dates(sales)) == (SERIES, WEEKS)


@pytest.mark.parametrize(
    ("item", "encoding"),
    [
        ("Crème brûlée €", "cp1252"),
        ("Größe", "cp1252"),
        ("纯牛奶大包装", "gbk"),
        ("초코 우유", "cp949"),
        ("Молоко цельное", "cp1251"),
        ("ミルクチョコレート", "cp932"),
    ],
)
def test_a_code_page_is_guessed_and_shown(read, item, encoding):
    sales = read(LONG.replace("B", item).encode(encoding))
    assert item in series(sales)
    assert "--encoding" in said(sales)


def test_an_encoding_can_be_given(read, refusal):
    data = LONG.replace("B", "Łódź").encode("cp1250")
    assert "Łódź" in series(read(data, encoding="cp1250"))
    assert "--encoding" in refusal(data, encoding="utf-8")


def test_one_stray_byte_does_not_spoil_utf8(read):
    assert set(series(read(LONG.replace("A", "Café").encode().replace(b"B", b"Th\xe9")))) == {"Café", "Thé"}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("007", "007"),
        ("NA", "NA"),
        ('12" pizza', '12" pizza'),
        ('"a,\n""b"""', 'a,\n"b"'),
        ("Total", "Total"),
        ("a\xa0b", "a b"),
        ("e\u0301", "é"),
    ],
)
def test_ids_stay_as_written(read, written, meant):
    assert series(read(LONG.replace("B", written)))[meant] == SERIES["B"]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "(20)", "$3"], [1234.5, -20, 3]),
        (["1.234,5 €", "20-", "\u22123"], [1234.5, -20, -3]),
        (["1\xa0234,5", "1 000 000", "12,-"], [1234.5, 1e6, 12]),
        (["1'234.5", "CHF 2", "1e3"], [1234.5, 2, 1000]),
        (["12,34,567", "-$5.25", "$ -"], [1234567, -5.25, 0]),
        (["($1,200.00)", "$(3.00)", "+4"], [-1200, -3, 4]),
        (["3 kg", "4.5 kg", "0"], [3, 4.5, 0]),
        (["1", "NA", "-", "#N/A", "nan", "", "#DIV/0!", "2", "3"], [1, *[None] * 6, 2, 3]),
    ],
)
def test_numbers_as_people_write_them(read, cells, values):
    assert series(read(one_series(days("2024-01-01", len(cells)), cells))) == {"sales": values}


@pytest.mark.parametrize("cell", ["about 12", "12k", "inf", "1e999", "1-2", "(5", "1,5", "#####"])
def test_a_cell_that_is_no_amount_is_named(refusal, cell):
    message = refusal(one_series(days("2024-01-01", 4), ["1.5", "2.5", cell, "7"]))
    assert repr(cell) in message
    assert "row 4" in message


def test_currencies_are_not_mixed(refusal):
    assert "another unit" in refusal(one_series(WEEKS, ["$1", "€2", "$3"]))


def test_a_mark_that_could_be_either_is_reported_and_can_be_pinned(read):
    text = one_series(WEEKS, ["1.234", "980", "2.500"])
    assert series(read(text)) == {"sales": [1234, 980, 2500]}
    assert "--decimal point" in said(read(text))
    assert series(read(text, decimal="point")) == {"sales": [1.234, 980, 2.5]}


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (b"", "is empty"),
        (HEADER + "\n", "no rows"),
        (LONG.replace("2.5", "2,5"), "Row 3 of sales.csv has more cells"),
        (LONG.replace("A,2024-01-08", '"A,2024-01-08'), "line 3 of sales.csv is never closed"),
        (gzip.compress(LONG.encode())[:-12], "Cannot read"),
        (b"PAR1 and then nothing", "Cannot read"),
        (b"PK\x03\x04 and then nothing", "Cannot read"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01", "not a table"),
        ('[{"item": "A"}]\n', "JSON"),
        ("item,sales\nA,1\nB,2\n", "--date"),
        ("item,date\nA,2024-01-01\nA,2024-01-02\n", "--value"),
        ("date,sales\n2024-01-01,\n2024-01-02,\n", "has no values"),
        ("no/such/file.csv", "There is no file"),
        (12, "Give a path"),
    ],
)
def test_faulty_sources_get_a_cause(refusal, source, words):
    assert words in refusal(source)


def test_a_side_table_comes_as_text(tmp_path):
    (tmp_path / "events.txt").write_text("Our events\n\nEvent ;Code\nFête;007\nSale;\n", encoding="utf-16")
    assert read_table(tmp_path / "events.txt").to_dict(as_series=False) == {
        "Event": ["Fête", "Sale"],
        "Code": ["007", None],
    }
