"""The forecast of any subset of a release's items."""

from pathlib import Path
from typing import Any

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable
from seasonpool.domain.settings.lists import Names
from seasonpool.planning import aggregation
from seasonpool.services.budgets import budget_and_view
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage.export import check_output, write_table


def aggregate(
    workspace: Workspace,
    release: str | Readable | None = None,
    *,
    measure: str | None = None,
    budget: str | None = None,
    ids: Names | None = None,
    ids_file: Path | None = None,
    out: Path | None = None,
    exact: bool = False,
    **question: Any,
) -> Answer[pl.DataFrame]:
    """Sum a subset's forecasts, and write the table to `out` if that is given.

    The items in `ids_file` are added to `ids`. `question` holds the other keywords of `aggregation.aggregate`.
    """
    if ids_file is not None:
        ids = [*([ids] if isinstance(ids, str) else ids or ()), *_read_ids(ids_file)]
    opened, notes, warnings = workspace.open(release), list[str](), list[str]()
    if out is not None:
        check_output(out, opened, ids_file)
    beside, view = budget_and_view(workspace, opened, budget, measure)
    table = aggregation.aggregate(
        view.value,
        ids=ids,
        budget=beside,
        note=notes.append,
        warn=warnings.append,
        present=workspace.settings,
        **question,
    )
    if out is not None:
        write_table(table, out, exact=exact)
    return Answer(table, [*view.notes, *notes], warnings)


def _read_ids(path: Path) -> list[str]:
    """Return the ids in a text file that has one to a line, and perhaps the header `unique_id`."""
    try:
        lines = [line.strip() for line in path.expanduser().read_text(encoding="utf-8-sig").splitlines()]
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(
            f"Cannot read {path}: {cause}. [[ids_file]] takes a text file with one id to a line."
        ) from None
    return [line for index, line in enumerate(lines) if line and (index, line) != (0, "unique_id")]
