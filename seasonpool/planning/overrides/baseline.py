"""The model's forecast of a release, and where in it an override falls."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from datetime import date
from functools import cache, cached_property

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask
from forecasting.hierarchy.sums.spans import Spans
from seasonpool.domain.release import Readable
from seasonpool.planning.aggregation.selection import select
from seasonpool.planning.finance.measures import measured

MAX_AHEAD = 1100  # periods for which an override may be made, as for the horizon


class Baseline:
    """A release's forecast before overrides. It caches selections, so keep it while the release is in use."""

    def __init__(self, release: Readable) -> None:
        self.release, self.calendar = release, release.summary.calendar
        self.signed: bool = release.summary.signed
        self.length: int = release.summary.periods
        self.dates: list[date] = release.summary.future_dates.tolist()
        self.keys = [str(day) for day in self.dates]  # the dates as the log writes them
        self._rows: dict[tuple[str | None, tuple[str, ...] | None], Ints] = {}
        self.weights = cache(lambda measure: measured(release, measure).weights)  # None for units

    @cached_property
    def mean(self) -> Floats:
        """The means, (items, periods), stored by column, since most changes have many items and few periods."""
        return np.asfortranarray(self.release.baseline())

    @cached_property
    def places(self) -> dict[str, int]:
        """The row of each `unique_id`."""
        ids = self.release.ids
        return dict(zip(ids.to_list(), range(len(ids)), strict=True))

    @cached_property
    def last_days(self) -> np.ndarray:
        """The date of each item's last period on sale, as `--lifecycle` has it."""
        days = np.full(len(self.mean), np.datetime64(date.max))
        for item, day in self.release.lifecycle.select("unique_id", "last_ds").drop_nulls().collect().rows():
            if item in self.places:
                days[self.places[item]] = day
        return days

    @cached_property
    def on_sale(self) -> Mask:
        """(items, periods): where the item has not ended."""
        return np.asfortranarray(np.array(self.dates, "M8[D]") <= self.last_days[:, None])

    def steps(self, start: date, end: date) -> slice:
        """Return the periods of the horizon that are dated from `start` to `end`."""
        return slice(bisect_left(self.dates, start), bisect_right(self.dates, end))

    def steps_by_days(self, first: date, last: date, horizon: int | None = None) -> tuple[slice, dict[int, float]]:
        """Return the periods that lie wholly between two days, and the share of each period that lies partly there."""
        edges = np.array([first, last], "M8[D]") + np.arange(2)
        shares = Spans.between(self.calendar, self.length, self.length + (horizon or len(self.dates)), edges).shares
        shares = shares.toarray()[0]
        whole, partly = np.flatnonzero(shares == 1), np.flatnonzero((shares > 0) & (shares < 1))
        steps = slice(int(whole[0]), int(whole[-1]) + 1) if len(whole) else slice(0, 0)
        return steps, {int(step): float(shares[step]) for step in partly}

    @cached_property
    def days(self) -> tuple[date, date]:
        """The first and the last day that the forecast covers."""
        first, last = self.calendar.bounds(self.length + len(self.dates))
        return first[self.length].item(), last[-1].item()

    def priced(self, rows: Ints, measure: str, steps: slice, straddling: Iterable[int] = ()) -> Mask:
        """Return which of `rows` have a known `measure` in all of these periods."""
        if (weights := self.weights(measure)) is None:
            return np.ones(len(rows), bool)
        periods = np.array([*range(steps.start, steps.stop), *straddling], int)
        return ~np.isnan(weights[np.ix_(rows, periods)].sum(1))

    def rows(self, where: str | None, ids: tuple[str, ...] | None) -> Ints:
        """Return the rows of a selection, in order. One that is faulty or empty raises InputError."""
        if (where, ids) not in self._rows:
            if where is None and ids and all(each in self.places for each in ids):
                rows = np.array(sorted({self.places[each] for each in ids}))
            else:
                rows = select(self.release, where, ids, ()).rows
            self._rows[where, ids] = rows
        return self._rows[where, ids]
