"""Spans of time to sum over: months, quarters or whole horizons."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from forecasting.core.arrays import Dates, Ints, Mask
from forecasting.core.calendar import Calendar


@dataclass(frozen=True, eq=False)
class Spans:
    dates: Dates  # (spans,) labels
    shares: csr_array  # (spans, periods) how much of each period lies in each span
    days: Ints  # (spans,) days that the periods cover
    partial: Mask  # (spans,) whether that is less than the whole span

    @classmethod
    def months(cls, calendar: Calendar, start: int, stop: int, months: int) -> Self:
        """Return the calendar months or quarters that periods `start` to `stop` touch, labelled by their first day.

        A period that straddles two of them is split by its days in each.
        """
        first, last = (side[start:] for side in calendar.bounds(stop))
        low, high = (day.astype("M8[M]").astype(int) // months for day in (first[0], last[-1]))
        edges = (np.arange(low, high + 2) * months).astype("M8[M]").astype("M8[D]")
        overlap = (np.minimum(last + 1, edges[1:, None]) - np.maximum(first, edges[:-1, None])).astype(int).clip(0)
        days = overlap.sum(1)
        return cls(edges[:-1], csr_array(overlap / overlap.sum(0)), days, days < np.diff(edges).astype(int))

    @classmethod
    def blocks(cls, calendar: Calendar, start: int, stop: int, size: int) -> Self:
        """Return the whole runs of `size` periods that lead up to `stop`, labelled by their first period."""
        begins = np.arange(start + (stop - start) % size, stop, size)
        places = np.arange(len(begins) * size)
        cells = (places // size, places + (stop - start) % size)
        shares = csr_array((np.ones(len(places)), cells), shape=(len(begins), stop - start))
        first, last = calendar.bounds(stop)
        days = (last[begins + size - 1] + 1 - first[begins]).astype(int)
        return cls(calendar.dates(stop)[begins], shares, days, np.zeros(len(begins), dtype=bool))
