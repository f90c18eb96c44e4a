"""Find the table in a grid of text cells: its header, which may lie below titles, and its rows of data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.dates.spellings import meanings
from seasonpool.ingestion.layout.header_rows import MAX_TIERS, Row, captioned, lowest_tier, merge_tiers
from seasonpool.ingestion.table import PADDING, ROW, EmptyError, Table, trimmed
from seasonpool.ingestion.text.names import VOCABULARY, distinct, suggests
from seasonpool.ingestion.text.numbers import is_missing, is_number

HEAD_ROWS = 100  # the header must be within this many rows of the top


def kind_of(cell: str | None) -> str | None:
    """Return date, number or text; None for a cell that is empty or marked as missing."""
    if cell is None or is_missing(cell):
        return None
    if re.fullmatch(r"\s*\d\d?\.\d\d?\.\d{2,4}\s*", cell) or not is_number(cell):
        return "date" if meanings(cell.strip(PADDING)) else "text"
    return "number"


def find_header(head: Sequence[Row], given: int | None) -> tuple[int, list[str | None]]:
    """Return the header's row number, from 1, and its names. The number is 0 where the data has no header."""
    rows = [[(cell or "").strip(PADDING) or None for cell in row] for row in head]
    if given is not None and given > len(rows):
        raise InputError(f"[[header_row]]: there is no row {given}; the source has {len(rows)}.")
    number = given
    if number is None:
        number = _likeliest_header([row[:60] for row in rows[:HEAD_ROWS]])
        lowest = lowest_tier([row[:400] for row in rows[: max(number, 6) + MAX_TIERS]])
        number = number if lowest is None else lowest + 1
    if number == 0:
        return 0, [None] * max(map(len, rows), default=0)
    return number, merge_tiers(rows[:number])


def _likeliest_header(rows: list[list[str | None]]) -> int:
    """Return the number of the row that is most like a header, or 0 if the data begins at once.

    A row scores for each distinct cell, for each cell of another kind than its column usually holds (text above
    numbers, say), and for each word that is common in column names.
    """
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    body = [row for row in kinds if sum(map(bool, row)) > 1]
    columns = [Counter(filter(None, column)) for column in zip_longest(*body[len(body) // 2 :])]
    usual = [max(column, key=lambda kind: (column[kind], kind != "text"), default="text") for column in columns]

    def score(index: int) -> tuple[int, int]:
        row = rows[index]
        unlike = sum(
            kind not in (None, below) and below != "text" for kind, below in zip(kinds[index], usual, strict=False)
        )
        unnamed_index = len(row) > 1 and row[0] is None and all(row[1:])
        known = sum(suggests(cell, *VOCABULARY) for cell in row if cell) if unlike else 0
        return len(set(filter(None, row))) + unlike + unnamed_index + known, unlike

    if not rows:
        return 0
    best = max(range(len(rows)), key=lambda index: score(index)[0])
    if score(best)[1] == 0 and ("date", "date") in zip(kinds[best], usual, strict=False):
        return 0
    return best + 1


def body_table(body: pl.DataFrame, names: Row, header_row: int, name: str, head: Sequence[Row]) -> Table:
    """Return the cells below the header as a table, trimmed, without empty rows or unnamed empty columns.

    `head` holds the first rows of the whole grid. Those above the header become the table's title.
    """
    body = body.select(trimmed(pl.all()))
    labels = distinct([*names, *[None] * (body.width - len(names))])
    body.columns = labels[: body.width]
    used = [c.name for c, given in zip_longest(body, names[: body.width]) if given or c.null_count() < body.height]
    if not used or body.is_empty():
        raise EmptyError(f"{name} has no rows of data. Export it again.")
    table = Table.of(body.select(used), name, first_row=header_row + 1)
    filled = table.frame.filter(pl.any_horizontal(pl.col(used).is_not_null())).collect()
    if filled[ROW].is_empty():
        raise EmptyError(f"{name} has no rows of data. Export it again.")
    title = " ".join(cell for row in head[: max(header_row - 1, 0)] for cell in row if cell)
    above = head[header_row - 2] if header_row > 1 else []
    captions = tuple((labels[k], full) for k, full in captioned(above, names).items() if labels[k] in used)
    return replace(table, frame=filled.lazy(), rows=filled.height, title=title, captions=captions)
