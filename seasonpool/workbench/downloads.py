"""A table as the answer to a request: JSON rows, or a file that the commands' own writer makes."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

import polars as pl
from fastapi import Response

from seasonpool.domain.errors import InputError
from seasonpool.storage.export import write_table

Format = Literal["json", "xlsx", "csv", "parquet"]
MAX_JSON_ROWS = 200_000
TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
}


def table_response(
    table: pl.DataFrame,
    form: Format,
    name: str,
    release: str,
    headers: dict[str, str] | None = None,
    notes: Sequence[str] = (),
) -> Response:
    """Return the table, with the id of the release that it came from in a header. A workbook also gets `notes`."""
    headers = {"Seasonpool-Release": release} | (headers or {})
    if form == "json":
        if table.height > MAX_JSON_ROWS:
            raise InputError(
                f"The answer has {table.height:,} rows, and JSON is sent up to {MAX_JSON_ROWS:,}. "
                "Ask for fewer, or for format=parquet or csv."
            )
        return Response(table.write_json(), headers=headers, media_type="application/json")
    headers["Content-Disposition"] = f'attachment; filename="{name}.{form}"'
    return Response(table_file(table, f"{name}.{form}", notes), headers=headers, media_type=TYPES[form])


def table_file(table: pl.DataFrame, name: str, notes: Sequence[str] = ()) -> bytes:
    """Return the bytes of the file that a command would write under this name."""
    with scratch_folder() as folder:
        write_table(table, folder / name, notes=notes)
        return (folder / name).read_bytes()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a temporary folder. A refusal names the files in it without the folder, and keeps its row and column."""
    with TemporaryDirectory() as folder:
        try:
            yield Path(folder)
        except InputError as error:
            error.cause = without_folder(error.cause, folder)
            error.table = error.table and without_folder(error.table, folder)
            raise


def without_folder(message: str, folder: str | Path) -> str:
    return message.replace(f"{folder}{os.sep}", "")
