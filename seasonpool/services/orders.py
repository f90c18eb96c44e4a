"""From a release and the stock on hand to a purchase list."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from seasonpool.domain.release import Readable
from seasonpool.planning.supply import Terms, purchase_list
from seasonpool.planning.supply.purchases import MAX_NAMED
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage.export import check_output, write_table


class PurchaseList(NamedTuple):
    table: pl.DataFrame
    left_out: pl.DataFrame  # `unique_id, reason` for each item that has no row in `table`
    stock_day: np.datetime64  # the stock is taken to be as it was at the end of this day


def orders(
    workspace: Workspace,
    release: str | Readable | None,
    stock: Any,
    arrivals: Any,
    terms: Mapping[str, Any],
    *,
    most_named: int | None = MAX_NAMED,
    out: Path | None = None,
    exact: bool = False,
) -> Answer[PurchaseList]:
    """Say what to order now, and write the list to `out` if that is given.

    `stock` and `arrivals` (the open orders) are files or frames. `terms` holds the fields of `Terms`. Each note on
    items that are left out names at most `most_named` of them, or all for None. If more are left out than that, they
    are all listed in a second file beside `out`.
    """
    defaults, opened, notes = Terms(**terms), workspace.open(release), list[str]()
    if out is not None:
        check_output(out, stock, arrivals, opened)
    found = purchase_list(opened, stock, arrivals, defaults, notes.append)
    most_named = most_named or len(found.left_out)
    notes += found.notes_on_left_out(most_named)
    if out is not None:
        if len(found.left_out) > most_named:
            beside = out.with_stem(f"{out.stem}-left-out")
            check_output(beside, stock, arrivals, opened)
            write_table(found.left_out, beside, exact=exact)
            notes.append(f"{beside} lists them all.")
        write_table(found.table, out, exact=exact)
    stock_day = opened.summary.calendar.bounds(opened.summary.periods)[1][-1]
    return Answer(PurchaseList(found.table, found.left_out, stock_day), notes)
