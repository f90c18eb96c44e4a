"""Read one release. Each file is checked against its checksum when it is first used, so opening is cheap."""

import hashlib
import json
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from seasonpool.domain.errors import InputError

FORMAT = 2
MANIFEST, SUMMARY, REPORT, CHECKSUMS = "manifest.json", "summary.json", "report.html", "SHA256SUMS"
BASELINE = "baseline_"  # before the name of a table that overrides have changed: that table as the model made it
OF_OVERRIDES = ("overrides", "overridden", "logged")


class DamagedError(InputError):
    """A stored file is missing, or is not what was written."""


class Release:
    """An immutable set of results, with the settings and the input that gave them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._checked: set[str] = set()
        self._with_overrides = True
        try:
            self.manifest: dict[str, Any] = json.loads((path / MANIFEST).read_bytes())
            check_format(self.manifest["format"], f"Release {path.name}")
            lines = (path / CHECKSUMS).read_text(encoding="utf-8").splitlines()
            self.checksums = {name: value for value, name in (line.split("  ", 1) for line in lines)}
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError):
            raise self._damage(f"{MANIFEST} or {CHECKSUMS} cannot be read") from None
        self.file(MANIFEST)

    def __repr__(self) -> str:
        return f"Release({self.id})"

    @property
    def id(self) -> str:
        return self.manifest["id"]

    @property
    def settings(self) -> dict[str, Any]:
        return self.manifest["settings"]

    @property
    def tables(self) -> list[str]:
        names = self.manifest["tables"]
        if self._with_overrides:
            return names
        return [name for name in names if name not in OF_OVERRIDES and not name.startswith(BASELINE)]

    @property
    def run(self) -> str:
        """The id of the release whose fit this one has: its own, unless an override made it."""
        return self.manifest.get("base") or self.id

    def without_overrides(self) -> "Release":
        """Return the release with its tables as the model made them."""
        model = copy(self)
        model._with_overrides = False
        return model

    @property
    def held(self) -> bool:
        """Whether the gate held it back."""
        verdict = self.manifest.get("gate", {"passed": True})
        return not (verdict["passed"] or verdict["forced"])

    @property
    def mlflow_run(self) -> str | None:
        """The id of its run, if MLflow was reached when it was made."""
        return (self.manifest.get("mlflow") or {}).get("run")

    @cached_property
    def summary(self) -> dict[str, Any]:
        return json.loads(self.file(SUMMARY).read_bytes())

    def scan(self, name: str) -> pl.LazyFrame:
        if name not in self.tables:
            raise KeyError(name)
        return pl.scan_parquet(self.file(self.file_name(name)), glob=False, hive_partitioning=False)

    def table(self, name: str) -> pl.DataFrame:
        return self.scan(name).collect()

    def file_name(self, table: str) -> str:
        kept = not self._with_overrides and BASELINE + table in self.manifest["tables"]
        return f"{BASELINE * kept}{table}.parquet"

    def file(self, name: str) -> Path:
        """Return the path of one of the release's files, once it is known to be sound."""
        if name not in self._checked:
            try:
                found = checksum(self.path / name)
            except OSError as error:
                raise self._damage(f"{name} cannot be read ({error.strerror})") from None
            if found != self.checksums.get(name):
                raise self._damage(f"{name} does not match its checksum")
            self._checked.add(name)
        return self.path / name

    def verify(self) -> None:
        """Check every file."""
        for name in {*self.checksums, *map(self.file_name, self.tables)}:
            self.file(name)

    def _damage(self, what: str) -> DamagedError:
        return DamagedError(
            f"Release {self.path.name} is damaged: {what}. Restore {self.path} from a backup, "
            "go back with [[seasonpool rollback]], or publish afresh with [[seasonpool run]]."
        )


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_format(found: int, what: str) -> None:
    if found > FORMAT:
        raise InputError(
            f"{what} has store format {found}, and this seasonpool reads formats up to {FORMAT}. Upgrade seasonpool."
        )
