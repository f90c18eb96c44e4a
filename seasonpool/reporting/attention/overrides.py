"""Flags on overrides: those that no longer hold as they were made, and those that a colleague has overtaken."""

import polars as pl

from seasonpool.planning.overrides.applying import ATTENTION
from seasonpool.reporting.attention.flags import Flag, Row
from seasonpool.reporting.view import View
from seasonpool.reporting.words import override_dates, override_value


def override_flags(view: View) -> list[Flag]:
    log = view.results.overrides.collect()
    later = log.select(overtaken_by="id", later_author="author", later_reason="reason")
    log = log.join(later, on="overtaken_by", how="left").with_columns(
        unique_id=pl.col("id").cast(pl.String),
        # A replaced override has no cells left, so its stake is the baseline that it was made on.
        stake=pl.when(pl.col("at_stake") > 0).then("at_stake").otherwise(pl.max_horizontal("baseline", "value")),
    )

    def asked(row: Row) -> str:
        dates = override_dates(row["from"], row["to"], view.frequency, row["by_days"])
        what = override_value(row["kind"], row["value"], row["measure"])
        return f"{what} for {dates} ({row['author']}: {row['reason']})"

    return [
        Flag(
            "Override",
            log.filter(pl.col("status").is_in(ATTENTION)).with_columns(occasion="status"),
            lambda row: f"{asked(row)}: {row['status']}. {row['note']}",
            None,
        ),
        Flag(
            "Overtaken",
            log.filter(pl.col("author") != pl.col("later_author")).with_columns(occasion="overtaken_by"),
            lambda row: (
                f"For {row['author']}: {row['later_author']} has overtaken your override ({row['later_reason']}). "
                f"{asked(row)}: {row['status']}. {row['note']}"
            ),
            None,
        ),
    ]
