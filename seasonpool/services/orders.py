"""From a release and the stock on hand to a purchase list."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from seasonpool.domain.wording import counted
from seasonpool.planning.supply import Terms, purchase_list
from seasonpool.planning.supply import stock_day as stock_day
from seasonpool.planning.supply.purchases import MAX_NAMED, Purchases
from seasonpool.reporting.words import on_a_page
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage.columns import recall_columns, remember_columns
from seasonpool.storage.export import check_output, write_table
from seasonpool.storage.store import Release

PROBABLY = 0.5  # the chance of a stock-out above which an item is said to be at risk


class PurchaseList(NamedTuple):
    table: pl.DataFrame
    left_out: pl.DataFrame  # `unique_id, reason` for each item that has no row in `table`
    summary: list[tuple[str, str]]  # labelled lines: what was assumed, what is ordered, and what will run out
    terms_read: list[str]  # for those who see no summary: a note on the terms used, if any came from a table

    def sheet_notes(self, notes: Sequence[str]) -> list[str]:
        """Return the lines of a workbook's sheet Notes. A buyer reads them, so they name no flags."""
        return [*(f"{label}: {text}" for label, text in self.summary), *map(on_a_page, notes)]


def orders(
    workspace: Workspace,
    release: str | Release | None,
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
    are all listed in a second file beside `out`. The home folder remembers the setting `column` once it has worked.
    """
    opened, answers = workspace.open(release), recall_columns(workspace.home, workspace.settings.column)
    if out is not None:
        check_output(out, stock, arrivals, opened)
    found = purchase_list(opened, stock, arrivals, Terms(**terms), answers)
    warnings = list(found.warnings)
    if opened.manifest.candidate:
        warnings.append(f"Release {opened.id} is a candidate, so these orders do not follow the published plan.")
    most_named = most_named or len(found.left_out)
    notes = found.notes + found.notes_on_left_out(most_named)
    terms_read = [f"Terms used: {'; '.join(found.terms.used)}."] if found.terms.from_tables else []
    result = PurchaseList(found.table, found.left_out, _summary(opened, found), terms_read)
    if out is not None:
        if len(found.left_out) > most_named:
            beside = out.with_stem(f"{out.stem}-left-out")
            check_output(beside, stock, arrivals, opened)
            write_table(found.left_out, beside, exact=exact)
            notes.append(f"{beside} lists them all.")
        write_table(found.table, out, exact=exact, notes=result.sheet_notes([*warnings, *notes]))
    remember_columns(workspace.home, answers)
    return Answer(result, notes, warnings)


def _summary(release: Release, found: Purchases) -> list[tuple[str, str]]:
    quantity = found.table["order"]
    ordered, at_risk = quantity > 0, found.table["stockout_risk"] > PROBABLY
    value = found.table["value"].filter(ordered) if "value" in found.table else pl.Series(dtype=pl.Float64)
    worth = f", worth {value.sum():,.2f}" if value.count() else ""
    worth += f" without the {counted(value.null_count(), 'item')} with no cost" if worth and value.has_nulls() else ""
    lines = [
        (
            "Stock",
            f"assumed to be as of the end of {stock_day(release)}, the last day of sales in release {release.id}",
        ),
        *(("Terms", line) for line in found.terms.used),
        ("Order", f"{quantity.sum():,.0f} units of {ordered.sum():,} of {counted(len(quantity), 'item')}{worth}"),
    ]
    causes = {
        "before an order placed now can arrive": found.covered,
        "because the service level, pack size, minimum order or last day on sale allows no more": ~found.covered,
    }
    for cause, applies in causes.items():
        if short := int((at_risk & applies).sum()):
            unordered = (at_risk & applies & ~ordered).sum()
            rest = f"; nothing is ordered for {unordered:,} of them" * bool(unordered)
            lines.append(("At risk", f"{counted(short, 'item')} will probably run out {cause}{rest}"))
    if enough := int((~ordered & ~at_risk).sum()):
        lines.append(("Enough", f"{counted(enough, 'item')} will probably last with no order"))
    return lines
