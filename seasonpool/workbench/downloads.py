"""A table as the answer to a request: JSON rows, or a file that the commands' own writer makes."""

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
    table: pl.DataFrame, form: Format, name: str, release: str, headers: dict[str, str] | None = None
) -> Response:
    """Return the table, with the id of the release that it came from in a header."""
    headers = {"Seasonpool-Release": release} | (headers or {})
    if form == "json":
        if table.height > MAX_JSON_ROWS:
            raise InputError(
                f"The answer has {table.height:,} rows, and JSON is sent up to {MAX_JSON_ROWS:,}. "
                "Ask for fewer, or for format=parquet or csv."
            )
        return Response(table.write_json(), headers=headers, media_type="application/json")
    with TemporaryDirectory() as folder:
        path = Path(folder, f"{name}.{form}")
        try:
            write_table(table, path)
        except InputError as error:
            raise InputError(error.cause.replace(str(path), path.name)) from None
        headers["Content-Disposition"] = f'attachment; filename="{path.name}"'
        return Response(path.read_bytes(), headers=headers, media_type=TYPES[form])
