"""A backtest's leaderboard, as text."""

import polars as pl

from seasonpool.reporting.terminal.tables import format_table

FORMATS = {
    "wape": "{:.1%}",
    "mase": "{:.3f}",
    "rmsse": "{:.3f}",
    "bias": "{:+.1%}",
    "pinball": "{:.3f}",
    "coverage_80": "{:.0%}",
    "seconds": "{:.1f}",
    "behind": "{:+.1%}",
}
LEGEND = (
    "behind is how much more error (WAPE) a model has than the best. The verdict is worse if the 95% block-bootstrap "
    "interval of that difference lies above zero."
)


def format_leaderboard(table: pl.DataFrame) -> str:
    """Lay out the main columns, after any attributes that the table is split by."""
    keys = table.columns[: table.columns.index("model") + 1]
    return format_table(table.select(*keys, *FORMATS, "verdict"), **FORMATS)


def leaderboard_rows(overall: pl.DataFrame) -> list[tuple[str, str]]:
    """Return a labelled line for each model."""
    return [
        (model, verdict if wape is None else f"error {wape:.1%} of sales (WAPE): {verdict}")
        for model, wape, verdict in overall.select("model", "wape", "verdict").rows()
    ]
