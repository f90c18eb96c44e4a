"""Read CSV and other text with separators as a table."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.formats.encoding import to_utf8
from seasonpool.ingestion.formats.excel import read_markup
from seasonpool.ingestion.formats.header import HEAD_ROWS, body_table, find_header, kind_of
from seasonpool.ingestion.formats.markup import declared_encoding, is_markup
from seasonpool.ingestion.limits import check_limit
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import Table, trimmed
from seasonpool.ingestion.text.names import quoted

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ","}  # comma is last: cells often hold one


def read_delimited(data: bytes, name: str, options: SourceOptions, reading: Reading) -> Table:
    """Return the table in the bytes of a text file, detecting its encoding, separator and header row."""
    if re.search(rb"[\x01-\x08]", data[:1000]) and re.search(rb"\x00\x00[^\x00]{3}", data[:1000]):
        raise InputError(f"{name} is not a table that can be read. Save it as CSV, Excel or Parquet.")
    data = _with_plain_line_ends(to_utf8(data, options.encoding or declared_encoding(data), name, reading))
    if is_markup(data):
        return read_markup(data.decode(), name, options, reading)
    if re.match(rb'\s*(<(?i:\?xml|!doctype|html|meta|style|table)|\[?\s*\{\s*"|%PDF)', data):
        raise InputError(f"{name} holds JSON, PDF, or HTML or XML with no table. Save it as CSV, Excel or Parquet.")
    separator = _given_separator(options.separator) if options.separator else _detect_separator(data)
    check_limit("columns", max(line.count(separator.encode()) for line in data[: 2**22].split(b"\n", 20)[:20]), name)
    check_limit("rows", data.count(b"\n") - 1, name)

    rows = _records(data, separator, name)
    head = list(islice(rows, max(HEAD_ROWS, options.header_row or 0)))
    header_row, names = find_header([row for row, _ in head], options.header_row)
    if len(names) == 1 and options.separator and (other := _detect_separator(data)) in (names[0] or ""):
        raise InputError(
            f"The columns of {name} are separated by {other!r}, not {separator!r}. Leave [[separator]] out."
        )
    reading.pin(separator=next((n for n, s in SEPARATORS.items() if s == separator), separator), header_row=header_row)

    skipped = head[header_row - 1][1] if header_row else 0
    lines = io.BytesIO(data)
    start = sum(map(len, islice(lines, skipped)))
    # Read at least one column more than the header has, to detect rows with too many cells.
    width = max([len(names), *(len(row) for row, _ in head[header_row:])]) + 1
    body = _cells(data[start:], separator, width, name, header_row)
    _check_overflow(body[:, len(names) :], name, header_row, separator, options)
    return body_table(body[:, : len(names)], names, header_row, name, [row for row, _ in head])


def _with_plain_line_ends(data: bytes) -> bytes:
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.replace(b"\x00", b"").removesuffix(b"\x1a")


def _given_separator(separator: str) -> str:
    separator = (SEPARATORS | {"\\t": "\t", "pipe": "|", "space": " "}).get(separator.lower(), separator)
    if len(separator.encode()) != 1 or separator in '"\r\n':
        raise InputError(
            f"[[separator]]: {quoted(separator)} is not comma, semicolon, tab, bar or one character.",
            choices=SEPARATORS,
        )
    return separator


def _detect_separator(data: bytes) -> str:
    """Return a separator that most lines contain, and that splits them into cells with dates or numbers."""
    text = data[: 2**20].decode(errors="ignore")
    if declared := re.match(r'"?sep=([\t -~])"?\n', text):
        return declared[1]
    lines = re.sub(r'"[^"\n]*"', lambda cell: "0" if kind_of(cell[0][1:-1]) != "text" else "x", text[: 2**16])
    head = lines.split("\n")[:HEAD_ROWS]
    counts = {separator: sum(separator in line for line in head) for separator in SEPARATORS.values()}
    for separator, count in counts.items():
        cells = (cell for line in head if separator in line for cell in line.split(separator)[:50])
        if count >= 0.6 * max(counts.values()) and sum(kind_of(c) in ("date", "number") for c in cells) > count / 3:
            return separator
    return max(reversed(counts), key=counts.__getitem__)


def _records(data: bytes, separator: str, name: str) -> Iterator[tuple[list[str], int]]:
    """Yield each row with the number of lines read so far. A quote in the middle of a cell is just a character."""
    reader = csv.reader(io.TextIOWrapper(io.BytesIO(data), "utf-8"), delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            # A cell that runs over lines full of separators has swallowed other rows.
            if reader.line_num > done + 1 and any(_holds_rows(cell, separator, len(row)) for cell in row):
                raise csv.Error
            done = reader.line_num
            yield row, done
    except csv.Error:
        raise InputError(
            f"A quotation mark in line {done + 1} of {name} is never closed, or a cell there is too long. "
            "Correct that line.",
            row=done + 1,
        ) from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Return whether a cell of several lines looks like rows of data, as it does after an unclosed quote."""
    lines = cell.split("\n")[1:]
    pieces = [piece for line in lines[:20] for piece in line.split(separator)]
    return len(pieces) > len(lines[:20]) and sum(kind_of(p) in ("date", "number") for p in pieces) >= min(width, 2)


def _cells(data: bytes, separator: str, width: int, name: str, header_row: int) -> pl.DataFrame:
    """Return `width` columns of text. Use polars if the quoting is regular, and the slower `csv` module if not."""
    names = [str(place) for place in range(width)]
    if _well_quoted(data, separator):
        header = separator.join(f'"{name}"' for name in names).encode() + b"\n"
        return pl.read_csv(header + data, separator=separator, infer_schema=False, truncate_ragged_lines=True)
    rows = ((row + [""] * width)[:width] for row, _ in _records(b"\n" * header_row + data, separator, name))
    schema, rows = dict.fromkeys(names, pl.String), islice(rows, header_row, None)  # type: ignore[assignment]
    batches = iter(lambda: list(islice(rows, 100_000)), [])
    return pl.concat(pl.DataFrame(batch, schema, orient="row") for batch in batches)


def _well_quoted(data: bytes, separator: str) -> bool:
    """Return whether every quotation mark opens or closes a cell, as polars assumes."""
    if b'"' not in data:
        return True
    codes = np.frombuffer(b"\n" + data + b"\n", np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    edge = np.isin(np.arange(256), [ord(separator), ord("\n"), ord('"')])
    return len(quotes) % 2 == 0 and bool(edge[codes[quotes[::2] - 1]].all() and edge[codes[quotes[1::2] + 1]].all())


def _check_overflow(extra: pl.DataFrame, name: str, header_row: int, separator: str, options: SourceOptions) -> None:
    overflowing = extra.select(pl.any_horizontal(trimmed(pl.all()).is_not_null())).to_series().arg_true()
    if len(overflowing):
        given = {"[[separator]]": options.separator, "[[header_row]]": options.header_row}
        remedy = "".join(f", or give {setting}" for setting, value in given.items() if value is None)
        raise InputError(
            f"Row {header_row + overflowing[0] + 1} of {name} has more cells than the header (row {header_row}) has "
            f"names. Put text or numbers that hold {separator!r} in quotes{remedy}.",
            row=header_row + overflowing[0] + 1,
        )
