"""The largest sources that can be read. Each limit is checked before the memory is allocated."""

from seasonpool.domain.errors import InputError

LIMITS = {
    "bytes": 4 * 2**30,  # of text or Excel, once unpacked; Parquet is streamed and has no such limit
    "files": 20_000,
    "rows": 400_000_000,
    "columns": 20_000,
    "sheet cells": 200_000_000,
    "periods": 40_000,
    "series x periods": 400_000_000,
}


def check_limit(what: str, count: float, subject: str, remedy: str = "Split it, or export less.") -> None:
    """Raise if `count` exceeds `LIMITS[what]`. `subject` begins the message, and is usually the name of a file."""
    if count > LIMITS[what]:
        raise InputError(f"{subject} is past the limit of {LIMITS[what]:,} {what}: it reaches {count:,.0f}. {remedy}")
