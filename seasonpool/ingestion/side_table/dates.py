"""Read dates that were typed by hand, so that one column may mix days, weeks and months."""

from contextlib import suppress
from datetime import date

import polars as pl

from forecasting.core.calendar import Frequency
from seasonpool.domain.errors import InputError
from seasonpool.ingestion.dates.parsing import read_days

OPEN_ENDED = r"^9999\D\d\d\D\d\d|^\d\d\D\d\d\D9999|^99991231$"  # how stock systems write that there is no end
LENGTHS = {Frequency.WEEKLY: "1w", Frequency.MONTHLY: "1mo", Frequency.QUARTERLY: "3mo"}


def days_of(cells: pl.Series, order: str | None, last: bool) -> pl.Series:
    """Return the day that each text names, or null if it is not a date.

    A week, month or quarter gives its first day, or its last day if `last`. `order` is such as "dmy".
    """
    distinct = cells.drop_nulls().unique(maintain_order=True)
    found: dict[str, date | None] = {}
    # Cells of one form, such as 0000-00-00, are read together.
    for _, alike in distinct.to_frame("cell").group_by(pl.col("cell").str.replace_all(r"\d", "0").alias("form")):
        with suppress(InputError):  # these cells stay null, and the caller refuses the first with its row
            days = read_days(alike["cell"], order, regular=False)
            values = days.values
            if last and days.period in LENGTHS:
                values = values.dt.offset_by(LENGTHS[days.period]).dt.offset_by("-1d")
            found |= dict(zip(alike["cell"], values, strict=True))
    found |= dict.fromkeys(distinct.filter(distinct.str.contains(OPEN_ENDED)), date.max)
    new = pl.Series(list(found.values()), dtype=pl.Date)
    return cells.replace_strict(pl.Series(list(found), dtype=pl.String), new, default=None).cast(pl.Date)
