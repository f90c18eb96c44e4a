"""`compare`: what differs between two releases."""

from typing import TYPE_CHECKING, Any

import click

from seasonpool.cli.notes import unwrap
from seasonpool.cli.options import flags, workspace_of
from seasonpool.domain.settings.operations import HomeOptions, TrackingOptions

if TYPE_CHECKING:
    from seasonpool.services.compare import Comparison

LARGEST = 10  # the number of changed series that are listed


@click.command()
@click.argument("a", default="previous")
@click.argument("b", default="current")
@flags(HomeOptions, TrackingOptions)
def compare(a: str, b: str, **given: Any) -> None:
    """Show what differs between two releases or MLflow runs.

    A and B are release ids, MLflow run ids, or the words previous, current and latest. By default the previous release
    is compared with the current one.
    """
    from seasonpool.services.compare import compare_releases

    click.echo(_describe(unwrap(compare_releases(workspace_of(**given), a, b))))


def _describe(found: "Comparison") -> str:
    import polars as pl

    from seasonpool.reporting.terminal.tables import format_table

    parts = ["\n".join(f"{name}  {title}" for name, title in zip("AB", found.titles, strict=True))]
    parts.append(format_table(found.facts) if len(found.facts) else "The settings, data and code are the same.")
    if found.added or found.dropped:
        parts.append(f"B has {found.added:,} series that A has not, and lacks {found.dropped:,}.")
    if len(found.errors):
        paired = "cut-offs" if found.share_cutoffs else "dates, but from different cut-offs"
        percent = dict.fromkeys(("change", "low", "high"), "{:+.1f}%")
        parts.append(
            f"Hold-out error (mean absolute scaled, or scaled pinball loss) on the same series and {paired}.\n"
            "A negative change favours B; low and high are its 95% block-bootstrap interval.\n"
            + format_table(found.errors, a="{:.3f}", b="{:.3f}", **percent)
        )
    else:
        parts.append("Their hold-outs have no series and date in common, so their errors cannot be compared.")
    if len(moved := found.changes.filter(pl.col("moved") > 0)):
        total_a, total_b = found.changes["a"].sum(), found.changes["b"].sum()
        parts.append(
            f"On the dates that both forecast, {len(moved):,} of {len(found.changes):,} series change, and the total "
            f"goes from {total_a:,.0f} to {total_b:,.0f}.\nThe largest changes (moved is the sum of |B - A|):\n"
            + format_table(moved.head(LARGEST), a="{:,.1f}", b="{:,.1f}", moved="{:,.1f}")
        )
    elif len(found.changes):
        parts.append("The forecasts are identical on the series and dates that both have.")
    else:
        parts.append("Their forecasts have no series and date in common.")
    return "\n\n".join(parts)
