"""Budgets on disk. They lie beside the releases, so runs, rollbacks and pruning leave them alone.

Each version of a budget is a file `HOME/budgets/seasonpool-N.parquet`, which is renamed into place and never changed.
Its name is in the file's metadata, and never in a path. `NAME` means the latest version, and `NAME@1` the first.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from seasonpool.domain.budget import Budget
from seasonpool.domain.errors import InputError, naming_a_full_disk
from seasonpool.ingestion.text.names import listing, quoted
from seasonpool.storage.store.history import resolve
from seasonpool.storage.store.release import DamagedError
from seasonpool.storage.store.writing import SCRATCH, flush, publishing

FOLDER, FILE = "budgets", re.compile(r"seasonpool-(\d+)\.parquet")
VERSIONED = re.compile(r"(.+)@(\d{1,9})")
MAX_NAME = 60


class BudgetFile(NamedTuple):
    number: int  # files are numbered in the order in which they were saved
    name: str
    version: int
    path: Path


def checked_name(name: str) -> str:
    """Return a new budget's name without padding, or refuse it."""
    name = name.strip()
    if not 0 < len(name) <= MAX_NAME or not name.isprintable() or VERSIONED.fullmatch(name):
        raise InputError(
            f"{quoted(name)} cannot name a budget. Give one line of 1 to {MAX_NAME} characters that does not end in "
            "@ and a number, which stands for an earlier version.",
            setting="name",
        )
    return name


def save_budget(home: Path, budget: Budget) -> Budget:
    """Store a budget as the next version of its name, and return it with that version."""
    with naming_a_full_disk(home), publishing(home) as root:
        files = _files(root)
        budget = replace(budget, version=1 + max((each.version for each in _named(files, budget.name)), default=0))
        facts = {name: getattr(budget, name) for name in ("name", "version", "unit", "source", "frozen")}
        facts |= {"saved": budget.saved.isoformat(), "edges": budget.edges.astype(str).tolist()}
        columns = [column.alias(f"by {column.name}") for column in budget.lines]
        columns += [pl.Series(measure, values) for measure, values in budget.amounts.items()]
        draft = root / SCRATCH / "budget.parquet"
        pl.DataFrame(columns).write_parquet(draft, metadata={"budget": json.dumps(facts)})
        flush(draft)
        (root / FOLDER).mkdir(exist_ok=True)
        draft.replace(root / FOLDER / f"seasonpool-{files[-1].number + 1 if files else 1}.parquet")
        flush(root / FOLDER)
    return budget


def open_budget(home: Path, name: str) -> Budget:
    return _read(_find(home, name)[-1])


def stored_budgets(home: Path, earlier: bool = False) -> list[Budget]:
    """Return the latest version of each budget, oldest first, and the `earlier` versions too if asked."""
    files = _files(home)
    return [_read(file) for file in files if earlier or file == _named(files, file.name)[-1]]


def delete_budget(home: Path, name: str) -> list[BudgetFile]:
    """Delete every version of `NAME`, or the one version `NAME@N`. Return what was deleted."""
    _find(home, name)  # so that a mistyped home folder is not created
    with publishing(home):
        files = _find(home, name)
        for file in files:  # the oldest goes first, so an interruption cannot bring an old version back into use
            file.path.unlink()
    return files


def _files(home: Path) -> list[BudgetFile]:
    files = []
    for path in (resolve(home) / FOLDER).glob("*"):
        if found := FILE.fullmatch(path.name):
            with _reading(path) as facts:
                files.append(BudgetFile(int(found[1]), facts["name"], facts["version"], path))
    return sorted(files)


def _named(files: list[BudgetFile], name: str) -> list[BudgetFile]:
    return [file for file in files if file.name.casefold() == name.strip().casefold()]


def _find(home: Path, name: str) -> list[BudgetFile]:
    files, versioned = _files(home), VERSIONED.fullmatch(name.strip())
    found = _named(files, versioned[1] if versioned else name)
    if found := [file for file in found if not versioned or file.version == int(versioned[2])]:
        return found
    names = list(dict.fromkeys(file.name for file in files))
    remedy = (
        f"The budgets are {listing(names, 12)}; [[seasonpool budget list]] shows their versions."
        if names
        else "Add one with [[seasonpool budget import]] or [[seasonpool budget freeze]]."
    )
    raise InputError(f"There is no budget {quoted(name)} in {resolve(home)}. {remedy}", setting="budget", choices=names)


def _read(file: BudgetFile) -> Budget:
    with _reading(file.path) as facts:
        table = pl.read_parquet(file.path.read_bytes())
        lines = pl.DataFrame([column.alias(column.name[3:]) for column in table if column.name.startswith("by ")])
        amounts = {column.name: column.to_numpy() for column in table if not column.name.startswith("by ")}
        facts |= {"saved": datetime.fromisoformat(facts["saved"]), "edges": np.array(facts["edges"], "M8[D]")}
        return Budget(lines=lines, amounts=amounts, **facts)


@contextmanager
def _reading(path: Path) -> Iterator[dict]:
    """Give the facts in a file's metadata, and turn any failure to read the file into an error that names it."""
    try:
        with path.open("rb") as file:
            yield json.loads(pl.read_parquet_metadata(file)["budget"])
    except (OSError, ValueError, KeyError, TypeError, pl.exceptions.PolarsError):
        raise DamagedError(f"The budget in {path} cannot be read. Restore that file, or delete it.") from None
