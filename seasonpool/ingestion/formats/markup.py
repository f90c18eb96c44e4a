"""Parse HTML tables and Excel 2003 XML into grids of text. Many systems write these formats and call them `.xls`."""

import codecs
import re
from contextlib import suppress
from html.parser import HTMLParser

import polars as pl

from seasonpool.ingestion.limits import check_limit


def is_markup(data: bytes) -> bool:
    return bool(re.match(rb"\s*<[!?a-zA-Z]", data) and re.search(rb"(?i)<(ss:)?table[\s>]", data))


def declared_encoding(data: bytes) -> str | None:
    """Return the code page that the markup declares. A declaration of Unicode is often false, so it is ignored."""
    named = re.match(
        rb"""(?is)\s*<.*?(?:charset|encoding)=["']?(windows-125\d|iso-8859-[2-9]|gb\w+|shift_jis)\b""", data[:2000]
    )
    encoding = named[1].decode().lower() if named else None
    with suppress(LookupError):
        return codecs.lookup(encoding or "?").name
    return None


def grids_in(text: str, name: str) -> dict[str, pl.DataFrame]:
    """Return the cells of each table, by its title. A merged cell repeats its text down, but not across."""
    parser = _MarkupParser(name)
    parser.feed(text)
    parser.close()
    grids = {}
    for table in parser.found:
        if width := max((max(row, default=-1) + 1 for row in table.rows), default=0):
            columns = {str(k): [row.get(k) or None for row in table.rows] for k in range(width)}
            grids[table.title] = pl.DataFrame(columns, dict.fromkeys(columns, pl.String))
    return grids


class _GridBuilder:
    def __init__(self, title: str) -> None:
        self.title = title
        self.rows: list[dict[int, str]] = []
        self.column = self.width = 0
        self.row_spans: dict[int, tuple[int, str]] = {}  # by column: the last row of a merged cell, and its text
        self.cell: tuple[list[str], int, int] | None = None  # the open cell: text so far, column span, row span

    def open_row(self) -> None:
        self.close_cell()
        self.row_spans = {k: cell for k, cell in self.row_spans.items() if cell[0] >= len(self.rows)}
        self.rows.append({k: text for k, (_, text) in self.row_spans.items()})
        self.column = 0

    def open_cell(self, index: int, columns: int, rows: int) -> None:
        self.close_cell()
        if not self.rows:
            self.open_row()
        while self.column in self.rows[-1]:
            self.column += 1
        self.column = max(self.column, index - 1)
        self.cell, self.width = ([], columns, rows), max(self.width, self.column + columns)

    def close_cell(self) -> None:
        if self.cell:
            pieces, columns, rows = self.cell
            self.rows[-1][self.column] = text = re.sub(r"[ \t\r\n]+", " ", "".join(pieces)).strip()
            for step in range(columns if rows > 1 else 0):
                self.row_spans[self.column + step] = (len(self.rows) + rows - 2, "" if step else text)
            self.cell, self.column = None, self.column + columns


class _MarkupParser(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.sheet, self.hidden = name, "", False
        self.found: list[_GridBuilder] = []
        self.open: list[_GridBuilder] = []  # a page's layout may put one table in another

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.removeprefix("ss:"), {key.removeprefix("ss:"): value or "" for key, value in attrs}

        def number(key: str) -> int:
            return int(given[key]) if re.fullmatch(r"[0-9]{1,9}", given.get(key, "")) else 0

        self.hidden |= tag in ("script", "style", "comment")
        if tag == "worksheet":
            self.sheet = given.get("name", "")
        elif tag == "table":
            self.open.append(_GridBuilder(self.sheet or f"Table {len(self.found) + 1}"))
            self.found.append(self.open[-1])
        elif self.open and tag in ("tr", "row"):
            self.open[-1].open_row()
        elif self.open and tag in ("td", "th", "cell"):
            table = self.open[-1]
            spans = (
                max(number(html), number(xml) + 1)
                for html, xml in (("colspan", "mergeacross"), ("rowspan", "mergedown"))
            )
            table.open_cell(number("index"), *spans)
            check_limit("columns", table.width, self.name)
            check_limit("sheet cells", table.width * len(table.rows), self.name)
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        self.hidden &= tag not in ("script", "style", "comment")
        if self.open and tag in ("td", "th", "cell", "tr", "row", "table"):
            self.open[-1].close_cell()
            if tag == "table":
                self.open.pop()

    def handle_data(self, data: str) -> None:
        if self.open and self.open[-1].cell and not self.hidden:
            self.open[-1].cell[0].append(data.removesuffix("T00:00:00.000"))

    def close(self) -> None:
        super().close()
        for table in self.open:
            table.close_cell()
