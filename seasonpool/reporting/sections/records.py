"""Turn a table's rows into the typed objects that the templates read."""

from dataclasses import fields
from typing import TYPE_CHECKING, TypeVar

import polars as pl

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Record = TypeVar("Record", bound="DataclassInstance")


def records(kind: type[Record], table: pl.DataFrame) -> list[Record]:
    """Return each row as the dataclass `kind`. A field with no column of its name is an error, even with no rows."""
    return [kind(*row) for row in table.select(field.name for field in fields(kind)).iter_rows()]
