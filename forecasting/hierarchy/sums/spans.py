"""Spans of time to sum over: months, quarters or whole horizons."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from forecasting.core.arrays import Dates, Ints, Mask
from forecasting.core.calendar import Calendar


@dataclass(frozen=True, eq=False)
class Spans:
    """Spans of time, and how a range of periods is shared out among them.

    Attributes:
        dates: Each span's label, (spans,).
        shares: The share of each period that lies in each span, (spans, periods).
        days: The number of each span's days that the periods cover, (spans,).
        partial: Whether that is less than the whole span, (spans,).
    """

    dates: Dates
    shares: csr_array
    days: Ints
    partial: Mask

    @classmethod
    def months(cls, calendar: Calendar, start: int, stop: int, months: int) -> Self:
        """Return the calendar months or quarters that a range of periods touches, labelled by their first day.

        A period that straddles two of them is split by its days in each.

        Args:
            calendar: The periods' calendar.
            start: The first period.
            stop: The period after the last.
            months: The months in a span: 1 for months, 3 for quarters.
        """
        first, last = (side[start:] for side in calendar.bounds(stop))
        low, high = (day.astype("M8[M]").astype(int) // months for day in (first[0], last[-1]))
        edges = (np.arange(low, high + 2) * months).astype("M8[M]").astype("M8[D]")
        return cls.between(calendar, start, stop, edges)

    @classmethod
    def between(cls, calendar: Calendar, start: int, stop: int, edges: Dates) -> Self:
        """Return the spans from each of some days up to the day before the next. A period is split by its days.

        Args:
            calendar: The periods' calendar.
            start: The first period.
            stop: The period after the last.
            edges: The first day of each span, and then the day after the last span, (spans + 1,).
        """
        first, last = (side[start:] for side in calendar.bounds(stop))
        overlap = (np.minimum(last + 1, edges[1:, None]) - np.maximum(first, edges[:-1, None])).astype(int).clip(0)
        days, shares = overlap.sum(1), overlap / (last + 1 - first).astype(int)
        return cls(edges[:-1], csr_array(shares), days, days < np.diff(edges).astype(int))

    @classmethod
    def blocks(cls, calendar: Calendar, start: int, stop: int, size: int) -> Self:
        """Return consecutive blocks of periods that end at `stop`, each labelled like its first period.

        Args:
            calendar: The periods' calendar.
            start: The first period. Leading periods that do not fill a block are in no span.
            stop: The period after the last.
            size: The periods in a block.
        """
        begins = np.arange(start + (stop - start) % size, stop, size)
        places = np.arange(len(begins) * size)
        cells = (places // size, places + (stop - start) % size)
        shares = csr_array((np.ones(len(places)), cells), shape=(len(begins), stop - start))
        first, last = calendar.bounds(stop)
        days = (last[begins + size - 1] + 1 - first[begins]).astype(int)
        return cls(calendar.dates(stop)[begins], shares, days, np.zeros(len(begins), dtype=bool))
