"""Open a source of any kind. A file's format is detected from its first bytes, since extensions are often wrong."""

import glob
import io
import lzma
import os
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl

from seasonpool.domain.connections.redaction import cause_of, redact
from seasonpool.domain.connections.urls import FILE, is_object_store, is_url, local_file, scheme
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.base import FrameName
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.dates.spellings import meanings
from seasonpool.ingestion.formats.delimited import read_delimited
from seasonpool.ingestion.formats.excel import read_workbook
from seasonpool.ingestion.formats.frames import read_frame, read_parquet
from seasonpool.ingestion.formats.object_stores import fetch_objects
from seasonpool.ingestion.formats.sql import read_database, read_sqlite
from seasonpool.ingestion.formats.unpacking import check_total_size, read_member, read_pipe, unpacked
from seasonpool.ingestion.limits import check_limit
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import Table, as_text, errors_about, stack, trimmed
from seasonpool.ingestion.text.names import listing, plain

ENDINGS = {".csv", ".tsv", ".txt", ".tab", ".psv", ".parquet", ".pq", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
PACKED = {".gz", ".bz2", ".xz", ".zst", ".zip"}
READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pl.exceptions.PolarsError)


def read_table(path: str | Path) -> pl.DataFrame:
    """Return a small table, whatever its dialect, with every column as trimmed text."""
    with errors_about(table=redact(path)):
        table = open_source(path, SourceOptions(), Reading())
    schema = table.frame.collect_schema()
    columns = [name for name in table.columns if name not in table.added and not schema[name].is_nested()]
    return table.frame.select(trimmed(as_text(name, schema[name])) for name in columns).collect()


def open_source(source: Any, options: SourceOptions, reading: Reading) -> Table:
    """Return the table in a file, folder, glob, database or frame."""
    source = source.frame if isinstance(source, FrameName) else source
    name = reading.facts["source"] = redact(source)
    if not isinstance(source, str | Path):
        reading.facts["format"] = "data frame"
        return read_frame(source, name)
    if scheme(url := str(source)) in FILE:
        source = local_file(url)
    elif is_url(url) and is_object_store(url):
        tables = {
            part: _open_object(data, part, options, reading) for part, data in fetch_objects(url, _is_data_file).items()
        }
        return _stack_files(tables, name, reading) if len(tables) > 1 else tables.popitem()[1]
    elif is_url(url):
        return read_database(url, options, reading)

    paths = _expand(str(source), name)
    if len(paths) == 1 and not Path(source).is_dir():
        return _open_file(paths[0], paths[0].name, options, reading)
    root = Path(source) if Path(source).is_dir() else Path(os.path.commonpath([p.absolute().parent for p in paths]))
    parts = {path.absolute().relative_to(root.absolute()).as_posix(): path for path in paths}
    with suppress(*READ_ERRORS):  # a damaged file is named when it is opened
        check_total_size(paths, name)
    return _stack_files({part: _open_file(path, part, options, reading) for part, path in parts.items()}, name, reading)


def source_files(source: str) -> list[Path]:
    """Return the files that a file's name, a folder or a glob stands for."""
    path = Path(os.path.expanduser(source))  # noqa: PTH111 - Path.expanduser raises on an unknown user
    if source and os.path.isdir(path):  # noqa: PTH112
        return [found for found in path.rglob("*") if found.is_file() and _is_data_file(found.relative_to(path))]
    if source and os.path.exists(path):  # noqa: PTH110
        return [path]
    matches = map(Path, glob.iglob(str(path), recursive=True))  # noqa: PTH207
    return [match for match in matches if match.is_file() and not match.name.startswith("~$")]


def _expand(source: str, name: str) -> list[Path]:
    if not (paths := source_files(source)):
        fault = f"{name} holds no CSV, Excel or Parquet file" if os.path.isdir(source) else f"There is no file {name}"  # noqa: PTH112
        raise InputError(f"{fault}. Check the name, and the folder that you are in.")
    check_limit("files", len(paths), name)
    return sorted(paths)


def _is_data_file(path: Path) -> bool:
    hidden = any(part.startswith((".", "_", "~$")) for part in path.parts) or path.stem.lower() == "readme"
    return path.suffix.lower() in ENDINGS | PACKED and not hidden


def _stack_files(tables: dict[str, Table], name: str, reading: Reading) -> Table:
    """Stack the tables of several files, adding a column for the file's name and one for each partition key."""

    def undated_columns(table: Table) -> set[str]:
        return {plain(column) for column in table.columns if not meanings(column)}

    (first, first_table), *_ = tables.items()
    labelled = []
    for part, table in tables.items():
        if not (
            undated_columns(table) <= undated_columns(first_table)
            or undated_columns(first_table) <= undated_columns(table)
        ):
            raise InputError(
                f"{part} has the columns {listing(table.columns)}, but {first} has {listing(first_table.columns)}. "
                "Name only files of one layout, with a pattern such as 'sales*.csv'.",
                table=part,
            )
        for folder in Path(part).parent.parts:
            if "=" in folder:  # a partition, such as store=12/
                key, _, text = unquote(folder).partition("=")
                table = table.labelled(key.strip() or "folder", text, added=False)
        labelled.append(table.labelled("file", _stem(part)) if len(tables) > 1 else table)
    reading.facts["files"] = len(tables)
    for option in ("encoding", "separator", "header_row", "sheet"):  # these may differ by file, so none is pinned
        reading.options.pop(option, None)
    return stack(labelled, name)


def _stem(part: str) -> str:
    while Path(part).suffix.lower() in ENDINGS | PACKED:
        part = part.rpartition(".")[0]
    return part


def _open_file(path: Path, name: str, options: SourceOptions, reading: Reading) -> Table:
    name = redact(name)
    try:
        on_disk = path.is_file()  # a pipe can be read only once
        with path.open("rb") as file:
            start = file.peek(16)[:16]
            if on_disk and start.startswith(b"PAR1"):
                reading.facts["format"] = "Parquet"
                return read_parquet(path, name)
            if on_disk and start == b"SQLite format 3\0":
                return read_sqlite(path, options, reading)
            check_limit("bytes", path.stat().st_size, name, "Split it, or save it as Parquet.")
            data = file.read() if on_disk else read_pipe(file, name)
        with errors_about(table=name):
            return _open_bytes(data, name, options, reading)
    except READ_ERRORS as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise InputError(f"Cannot read {name}: {cause}. Check the file, or export it again.", table=name) from None


def _open_object(data: bytes, name: str, options: SourceOptions, reading: Reading) -> Table:
    try:
        with errors_about(table=name):
            return _open_bytes(data, name, options, reading)
    except READ_ERRORS as error:
        raise InputError(
            f"Cannot read {name}: {cause_of(error)}. Check the file, or export it again.", table=name
        ) from None


def _open_bytes(data: bytes, name: str, options: SourceOptions, reading: Reading, packed: bool = False) -> Table:
    """Return the table in a file's contents. `packed` says that they came out of an archive: only one is opened."""
    if not packed and (inside := unpacked(data, name)) is not None:
        return _open_bytes(inside, name, options, reading, True)
    if data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()) and not packed:
                return _open_archive(archive, name, options, reading)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        reading.facts["format"] = "Excel"
        return read_workbook(data, name, options, reading)
    if data.startswith(b"PAR1"):
        reading.facts["format"] = "Parquet"
        return read_parquet(data, name)
    if not data or data.isspace():
        raise InputError(f"{name} is empty. Export it again.")
    reading.facts["format"] = "text"
    return read_delimited(data, name, options, reading)


def _open_archive(archive: zipfile.ZipFile, name: str, options: SourceOptions, reading: Reading) -> Table:
    members = [member for member in archive.infolist() if _is_data_file(Path(member.filename))]
    if not members or any(member.flag_bits & 1 or member.compress_type not in (0, 8, 12, 14) for member in members):
        raise InputError(f"{name} holds no CSV, Excel or Parquet file that can be opened. Unpack it first.")
    check_limit("files", len(members), name)
    check_limit("bytes", sum(member.file_size for member in members), f"{name}, unpacked,")
    tables = {m.filename: _open_bytes(read_member(archive, m), m.filename, options, reading, True) for m in members}
    return _stack_files(tables, name, reading)
