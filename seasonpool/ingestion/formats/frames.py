"""Read a pandas frame, a polars frame or a Parquet file as a table."""

from pathlib import Path
from typing import Any

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.table import Table
from seasonpool.ingestion.text.names import distinct


def read_frame(frame: Any, name: str) -> Table:
    """Return a pandas or polars frame as a table. A pandas index becomes columns, unless it only numbers the rows."""
    if not isinstance(frame, pl.DataFrame | pl.LazyFrame):
        if not hasattr(frame, "reset_index"):
            raise InputError(
                f"Cannot read sales from a {type(frame).__name__}. Give a path, a URL, or a pandas or polars frame."
            )
        frame = _from_pandas(frame)
    return Table.of(frame, name, typed=True)


def read_parquet(source: Path | bytes, name: str) -> Table:
    """Return a Parquet file as a table that is read a piece at a time."""
    frame = pl.scan_parquet(source, glob=False, hive_partitioning=False)
    if any("pandas.period" in str(dtype) for dtype in frame.collect_schema().dtypes()):
        raise InputError(f"{name} holds pandas periods. Save it with dates: convert them with .dt.to_timestamp().")
    return Table.of(frame, name, typed=True)


def _from_pandas(frame: Any) -> pl.DataFrame:
    frame = frame.to_frame("y" if frame.name is None else frame.name) if frame.ndim == 1 else frame
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    # An unnamed index of integers is a row number.
    columns = [(level.name, level.to_series()) for level in levels if level.name or level.dtype.kind not in "iu"]
    columns = [(name, values) for name, values in columns if name is None or name not in frame.columns]
    lowest = [name[-1] for name in frame.columns if isinstance(name, tuple) and name[-1]]
    columns += [(_flat(name, len(set(lowest)) < len(lowest)), values) for name, values in frame.items()]
    names = distinct(name if name is None else str(name).removesuffix(" 00:00:00") for name, _ in columns)
    return pl.DataFrame([_column(values).alias(name) for name, (_, values) in zip(names, columns, strict=True)])


def _flat(name: Any, repeats: bool) -> Any:
    """Return one name for a column of a MultiIndex: its last level, or all levels if the last level `repeats`."""
    if not isinstance(name, tuple):
        return name
    if not repeats:
        return name[-1] or name[0]
    return " ".join(str(level).removesuffix(" 00:00:00") for level in name)


def _column(values: Any) -> pl.Series:
    if str(values.dtype).startswith("period"):
        values = values.dt.start_time
    try:
        return pl.Series(pl.from_pandas(values.rename("")))
    except (TypeError, ValueError, pl.exceptions.PolarsError):  # cells of several types, as read from a spreadsheet
        return pl.Series([None if empty else str(cell) for cell, empty in zip(values, values.isna(), strict=True)])
