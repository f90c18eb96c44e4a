"""Files, databases and frames, as people keep them, to one tidy table."""

import re
from pathlib import Path
from typing import Any

import polars as pl


def read_table(path: str | Path) -> pl.DataFrame:
    """Return a small table with every column as text."""
    if str(path).endswith(".parquet"):
        return pl.read_parquet(path).cast(pl.String)
    return pl.read_csv(path, infer_schema=False)


def parse_dates(series: pl.Series) -> pl.Series:
    """Return a column as dates."""
    return series.str.to_date() if series.dtype == pl.String else series.cast(pl.Date)


def redact(source: Any) -> str:
    """Return a source's name with no password."""
    if not isinstance(source, str | Path):
        return "a data frame"
    return re.sub(r"(password=)[^&]*", r"\1***", re.sub(r"(://[^:/@]*):.*@", r"\1:***@", str(source)))


def describe(reading: dict[str, Any]) -> list[tuple[str, str]]:
    """Return how a source was read, as rows of a label and a text."""
    return [(name.capitalize(), str(reading[name])) for name in ("source", "frequency", "series")]
