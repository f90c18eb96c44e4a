"""The places that `--publish` names: a file, an object or a database table, each replaced whole or not at all."""

import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath
from typing import Self
from uuid import uuid4

import polars as pl

from seasonpool.domain.connections import object_stores as objects
from seasonpool.domain.connections.redaction import cause_of, redact
from seasonpool.domain.connections.urls import FILE, WEB, is_object_store, is_url, local_file, scheme, sqlite_url
from seasonpool.domain.errors import DeliveryError, InputError
from seasonpool.storage.export.guard import ENDINGS, check_harmless, check_outside_store, input_names
from seasonpool.storage.export.tables import write_table


@dataclass(frozen=True)
class Target:
    address: str  # an absolute path, or a URL that may hold a password
    table: str | None = None  # in a database

    @classmethod
    def of(cls, name: str, table: str) -> Self:
        """Return the target that a user named, with any path made absolute."""
        if scheme(name) in ("", *FILE):
            return cls(os.path.abspath(os.path.expanduser(local_file(name))))  # noqa: PTH100, PTH111
        if scheme(name) == "sqlite":
            return cls(sqlite_url(local_file(name)), table)
        return cls(name, None if is_object_store(name) else table)

    def __str__(self) -> str:
        return redact(self.address) + (f" (table {self.table})" if self.table else "")

    def check(self, *inputs: object) -> None:
        """Refuse a target that would destroy an input or can never work. A server that is down is not refused."""
        if self.table:
            self._check_table(self.table)
            return
        if not is_url(self.address):
            check_harmless(self.address, *inputs)
        elif scheme(self.address) in WEB or not self.address.lower().endswith(ENDINGS):
            raise InputError(f"[[publish]]: {self} is not a .parquet, .csv or .xlsx file in an object store. Name one.")
        else:
            with suppress(OSError):
                objects.open_store(self.address)
        for name in input_names(*inputs):
            if _would_read(name, redact(self.address)):
                raise InputError(f"[[publish]]: {self} would be read as part of {name}. Name a place outside it.")

    def write(self, frame: pl.DataFrame) -> None:
        """Replace the target's contents. If that fails, it keeps its old ones and `DeliveryError` is raised."""
        try:
            if self.table:
                from seasonpool.storage.delivery.database import replace_table

                replace_table(frame, self.address, self.table)
            elif is_url(self.address):
                self._upload(frame)
            else:
                write_table(frame, self.address, exact=True)  # a program reads it, and must find the ids as they are
        except InputError as error:
            raise DeliveryError(error.cause.rstrip("."), transient=not is_url(self.address)) from None

    def _check_table(self, table: str) -> None:
        from seasonpool.storage.delivery.database import check_table

        if scheme(self.address) == "sqlite":
            check_outside_store(path := Path(local_file(self.address)))
            if not path.exists():  # connecting would create it
                return
        with suppress(DeliveryError):
            check_table(self.address, table)

    def _upload(self, frame: pl.DataFrame) -> None:
        with tempfile.TemporaryDirectory(prefix="seasonpool-") as folder:
            local = Path(folder, f"forecasts{PurePosixPath(self.address).suffix}")
            write_table(frame, local, exact=True)
            try:
                store, path = objects.open_store(self.address)
                draft = path if scheme(self.address) in objects.BUCKETS else f"{path}.{uuid4().hex}.part"
                store.put_file(str(local), draft)
                if draft != path:
                    store.mv(draft, path)
            except Exception as error:
                raise DeliveryError(cause_of(error, self.address), objects.will_pass(error)) from None


def _would_read(source: str, target: str) -> bool:
    """Whether next week's run would find the target among the files of its source, a folder or a pattern."""
    if not is_url(source) and not is_url(target):
        source, target = os.path.realpath(source), os.path.realpath(target)
    same_depth = "**" in source or source.count("/") == target.count("/")
    return target == source or target.startswith(source.rstrip("/") + "/") or (same_depth and fnmatch(target, source))
