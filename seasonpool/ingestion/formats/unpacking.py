"""Unpack compressed files and read pipes. The contents are measured as they stream, and held only if they fit."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from pathlib import Path
from typing import IO, Any

from seasonpool.ingestion.limits import LIMITS, check_limit

BLOCK = 2**22
MAX_BUFFERED = 2**27  # bytes; larger contents are measured first, and then unpacked a second time


def _zstandard(file: IO[bytes]) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(file, "zstd")


UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": _zstandard,
}


def unpacked(data: bytes, name: str) -> bytes | None:
    """Return what a gzip, bzip2, xz or Zstandard file holds; None if it is none of them."""
    if not (unpack := _unpacker(data)):
        return None

    def blocks() -> Iterator[bytes]:
        file, size = io.BytesIO(data), 0
        for block in _blocks(unpack(file)):
            size += len(block)
            # A file that is clearly heading past the limit need not be unpacked that far.
            if (expected := size * len(data) / file.tell()) > 2 * LIMITS["bytes"] and size > min(
                MAX_BUFFERED, LIMITS["bytes"]
            ):
                check_limit("bytes", expected, f"{name}, unpacked,")
            yield block

    return _within_limits(blocks, name)


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    return _within_limits(lambda: _blocks(archive.open(member)), member.filename)


def read_pipe(pipe: IO[bytes], name: str) -> bytes:
    """Return the contents of a pipe. It can be read only once, so it is spooled to disk while it is measured."""
    with tempfile.SpooledTemporaryFile(MAX_BUFFERED) as spool:
        for block in _measured(_blocks(pipe), name):
            spool.write(block)
        spool.seek(0)
        return spool.read()


def check_total_size(paths: Iterable[Path], name: str) -> None:
    """Refuse files whose unpacked sizes together exceed the limit, before any of them is loaded."""
    total = 0
    for path in paths:
        for size in _sizes(path):
            check_limit("bytes", total := total + size, f"{name}, unpacked,")


def check_workbook(data: bytes, name: str) -> None:
    """Refuse a workbook that is too large to load.

    A sheet is loaded as a full rectangle, so one stray cell far from the data costs as much memory as a full sheet.
    """
    if not data.startswith(b"PK") or not zipfile.is_zipfile(io.BytesIO(data)):
        return
    remedy = "Delete the empty rows and columns beyond the data."
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_limit("bytes", sum(part.file_size for part in archive.infolist()), f"{name}, unpacked,")
        for part in archive.infolist():
            # Declared sizes may be false. Reading each part to its end makes an understated one fail its checksum,
            # and a sheet's extent is taken from its cells, not from its declared dimension.
            rows = columns = 1
            for block in _blocks(archive.open(part)):
                if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part.filename):
                    rows, columns = _extent(block, rows, columns)
                    check_limit("sheet cells", rows * columns, name, remedy)


def _extent(block: bytes, rows: int, columns: int) -> tuple[int, int]:
    """Return the rows and columns that a sheet has reached with one more block of its XML."""
    rows = max([rows, *map(int, re.findall(rb' r="[A-Z]{1,3}(\d{1,9})"', block[-(2**16) :])[-1:])])
    widths = set(re.findall(rb' r="([A-Z]{2,3})\d', block))
    return rows, max([columns, *(reduce(lambda total, letter: 26 * total + letter - 64, each, 0) for each in widths)])


def _unpacker(start: bytes) -> Callable[[IO[bytes]], Any] | None:
    return next((unpack for mark, unpack in UNPACKERS.items() if start.startswith(mark)), None)


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.read(BLOCK), b"")


def _sizes(path: Path) -> Iterator[int]:
    with path.open("rb") as file:
        start = file.peek(16)[:16]
        if unpack := _unpacker(start):
            yield from map(len, _blocks(unpack(file)))
        elif start.startswith(b"PK\x03\x04"):
            yield sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        elif not start.startswith(b"PAR1"):
            yield path.stat().st_size


def _measured(blocks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """Pass the blocks on, and raise as soon as they exceed the limit on bytes, rows or columns."""
    size = lines = 0
    for block in blocks:
        if size == 0 and len(block) == BLOCK and b"\n" not in block and b"\r" not in block:
            check_limit("columns", max(map(block.count, (b",", b";", b"\t", b"|"))), name)
        size, lines = size + len(block), lines + block.count(b"\n")
        check_limit("bytes", size, f"{name}, unpacked,")
        check_limit("rows", lines - 1, name)
        yield block


def _within_limits(blocks: Callable[[], Iterator[bytes]], name: str) -> bytes:
    whole, size = io.BytesIO(), 0
    for block in _measured(blocks(), name):
        if (size := size + len(block)) <= MAX_BUFFERED:
            whole.write(block)
    if size > MAX_BUFFERED:
        whole = io.BytesIO()
        whole.writelines(blocks())
    return whole.getvalue()
