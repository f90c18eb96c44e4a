"""Read one stored release. Each file is checked against its checksum when it is first used, so opening is cheap."""

import hashlib
from collections.abc import Collection
from functools import cached_property
from pathlib import Path

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import ReleaseTable, Stored, Summary, Tables
from seasonpool.storage.store import formats

MANIFEST, SUMMARY, REPORT, CHECKSUMS = "manifest.json", "summary.json", "report.html", "SHA256SUMS"
# Where overrides change a table, the model's own version is kept too, under the table's name with this prefix.
BEFORE_OVERRIDES = "baseline_"
OVERRIDE_TABLES = (Tables.overrides.name, Tables.overridden.name, Tables.logged.name)


class DamagedError(InputError):
    """A stored file is missing, or is not what was written."""


class Release(Stored):
    """The results of a run as they are stored, with the settings and the input that gave them. It never changes."""

    def __init__(self, path: Path, with_overrides: bool = True) -> None:
        self.path = path
        self._checked: set[str] = set()
        try:
            self.manifest, names = formats.read_manifest(path / MANIFEST, home=path.parent.parent)
            lines = (path / CHECKSUMS).read_text(encoding="utf-8").splitlines()
            self.checksums = {name: value for value, name in (line.split("  ", 1) for line in lines)}
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError):
            raise self._damage(f"{MANIFEST} or {CHECKSUMS} cannot be read") from None
        self.file(MANIFEST)
        files = {name: f"{name}.parquet" for name in names}
        self.table_files = files if with_overrides else _without_overrides(files)  # by the name of the table

    def __repr__(self) -> str:
        return f"Release({self.id})"

    @property
    def id(self) -> str:
        return self.manifest.id

    @property
    def run(self) -> str:
        """The id of the release that holds this one's fit: its own id, unless an override made it."""
        return self.manifest.run

    @property
    def held(self) -> bool:
        """Whether the gate held the release back."""
        return self.manifest.held

    @property
    def mlflow_run(self) -> str | None:
        """The id of the release's MLflow run, if MLflow could be reached when the release was made."""
        return self.manifest.mlflow.run if self.manifest.mlflow else None

    @cached_property
    def summary(self) -> Summary:  # type: ignore[override]
        return formats.read_summary(self.file(SUMMARY))

    @property
    def tables(self) -> Collection[ReleaseTable]:
        return formats.readable_tables(self.table_files)

    def read(self, table: ReleaseTable) -> pl.LazyFrame:
        return formats.read_table(table, self, self.table_file)

    def without_overrides(self) -> "Release":
        """Return the release with its tables as the model made them."""
        model = Release(self.path, with_overrides=False)
        model._checked = self._checked
        return model

    def table_file(self, table: ReleaseTable) -> Path | None:
        """Return the checked path of a table's file, or None if the table is not stored."""
        return self.file(self.table_files[table.name]) if table.name in self.table_files else None

    def file(self, name: str) -> Path:
        """Return the path of one of the release's files, after checking that the file is sound."""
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
        """Check every file, and raise `DamagedError` for the first that is not sound."""
        for name in {*self.checksums, *self.table_files.values()}:
            self.file(name)

    def _damage(self, what: str) -> DamagedError:
        return DamagedError(
            f"Release {self.path.name} is damaged: {what}. Restore {self.path} from a backup, "
            "go back with [[seasonpool rollback]], or publish afresh with [[seasonpool run]]."
        )


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _without_overrides(files: dict[str, str]) -> dict[str, str]:
    return {
        name: files.get(BEFORE_OVERRIDES + name, file)
        for name, file in files.items()
        if name not in OVERRIDE_TABLES and not name.startswith(BEFORE_OVERRIDES)
    }
