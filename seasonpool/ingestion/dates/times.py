"""Times of day and time zones, which decide on which day a timestamp falls."""

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.dates.days import Days
from seasonpool.ingestion.dates.spellings import TIME
from seasonpool.ingestion.text.names import quoted


def read_clock(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Return the minute of the day and the minutes ahead of UTC, each null where the text does not say."""
    hour, offset = pl.col("hour").cast(pl.Int32), pl.col("offset").str.replace(":", "").str.pad_end(5, "0")
    afternoon = pl.col("half").str.contains("[Pp]").cast(pl.Int32)
    ahead = offset.str.head(3).cast(pl.Int32) * 60 + (offset.str.head(1) + offset.str.tail(2)).cast(pl.Int32)
    parts = text.str.extract_groups(TIME).struct.unnest()
    clock = parts.select(
        minute=(hour % 12 + 12 * afternoon).fill_null(hour) * 60 + pl.col("minute").cast(pl.Int32),
        offset=ahead.fill_null(pl.when(pl.col("zone").is_in(["Z", "UTC", "GMT"])).then(0)),
    )
    return clock["minute"], clock["offset"]


def with_times(days: Days, minute: pl.Series, offset: pl.Series | None, zone: str | None) -> Days:
    """Adjust `days` for their times of day, given as the `minute` of the day and the `offset` from UTC in minutes.

    A timestamp keeps the day on its own clock, unless `zone` names the time zone in which to count days.
    """
    times = minute.drop_nulls().unique().sort().to_list()
    days.timed = len(times) > 2
    if offset is None or offset.is_null().all():
        return days
    if zone:
        moments = days.values.cast(pl.Datetime("ms")) + ((minute - offset).cast(pl.Int64) * 60_000).cast(
            pl.Duration("ms")
        )
        try:
            days.values = moments.dt.convert_time_zone(zone).dt.date().fill_null(days.values)
        except pl.exceptions.PolarsError:
            raise InputError(
                f"[[sales_timezone]]: there is no zone {quoted(zone)}. Name one such as Europe/Berlin."
            ) from None
    elif (offset == 0).all() and times != [0]:
        # Just two times of day, an hour apart, are local midnight in winter and in summer time.
        if len(times) == 2 and times[1] - times[0] in (60, 23 * 60) and times[0] % 30 == 0:
            days.values = (days.values.cast(pl.Int32) + (minute.fill_null(0) >= 600).cast(pl.Int32)).cast(pl.Date)
            days.warnings.append("The timestamps are local midnights written in UTC, and were read as the local days.")
        else:
            days.warnings.append(
                "The timestamps are in UTC, so days end at midnight UTC. For local days, give [[sales_timezone]]."
            )
    return days
