"""Tables for a terminal."""

import polars as pl


def format_table(table: pl.DataFrame, **formats: str) -> str:
    """Lay a table out as text, numbers to the right. `formats` holds a format string for any column."""
    columns = []
    for column in table:
        shape = formats.get(column.name, "{}")
        cells = [column.name, *("" if value is None else " ".join(shape.format(value).split()) for value in column)]
        align = str.rjust if column.dtype.is_numeric() else str.ljust
        width = max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
