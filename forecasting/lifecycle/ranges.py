"""When each item is on sale, and which item a new one takes its demand from."""

from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, first_true, last_true

ALWAYS, NEVER = -(10**9), 10**9  # the start and the end of an item for which none is given


@dataclass(frozen=True, eq=False)
class Lifecycle:
    """The m series that a planner has named, donors included.

    Periods are numbered as in the panel, and may lie outside it. Every array is (m,), except `y`.

    Attributes:
        rows: The series' rows in the panel.
        y: Their demand, (m, T), including the periods that are hidden from the models.
        start: The first period on sale, or ALWAYS.
        end: The last period on sale, or NEVER.
        rise: The number of periods from the start in which demand ramps up.
        fall: The number of periods up to the end in which demand ramps down.
        donor: The index, among these m, of the series that lends its forecast, or -1 for none.
        factor: The planner's multiplier on the reference.
        replaces: Whether the donor is also the predecessor.
    """

    rows: Ints
    y: Floats
    start: Ints
    end: Ints
    rise: Ints
    fall: Ints
    donor: Ints
    factor: Floats
    replaces: Mask

    def share(self, periods: Ints) -> Floats:
        """Return the share of its full demand that each series has in `periods`, (m, periods). Ramps are linear."""
        rising = (periods - self.start[:, None] + 1) / (self.rise[:, None] + 1)
        falling = (self.end[:, None] - periods + 1) / (self.fall[:, None] + 1)
        return np.clip(rising, 0, 1) * np.clip(falling, 0, 1)

    def off_range(self) -> Mask:
        """Return the past periods that do not show full demand, (m, T): before the start, ramps, and after the end.

        Sales from before a start stay, since the start may be that of a relaunch or of this year's season.
        """
        periods = np.arange(self.y.shape[1])
        early = periods < self.start[:, None]
        earlier_life = periods <= last_true(early & (np.nan_to_num(self.y) != 0))[:, None]
        return (self.share(periods) < 1) & ~earlier_life

    def one_season(self, length: int, year: float) -> Mask:
        """Return the donors that sold for one short spell, well before the items that borrow from them start, (m,).

        An example is last year's Christmas article. No model can find a season in it, but the spell itself is the
        season.

        Args:
            length: The periods of history to look at.
            year: Periods in a year.
        """
        sold = np.nan_to_num(self.y[:, :length]) != 0
        first, last = first_true(sold), last_true(sold)
        needed = np.full(len(sold), NEVER)
        np.minimum.at(needed, self.donor[self.donor >= 0], self.start[self.donor >= 0])
        silent = (needed < NEVER) & (np.minimum(needed, length) - last > year / 4)
        return silent & (last >= 0) & (last - first < year / 2)

    def age(self, length: int) -> Ints:
        """Count each series' observed periods of full demand, from its first sale up to period `length`, (m,)."""
        y = self.y[:, :length]
        begun = np.arange(length) >= first_true(np.nan_to_num(y) != 0)[:, None]
        return (begun & ~np.isnan(y) & ~self.off_range()[:, :length]).sum(1)


def generations(donor: Ints) -> Ints:
    """Return the length of each series' chain of donors, (m,): 0 without a donor, and -1 if the chain is circular.

    `donor`, (m,), is as in `Lifecycle`.
    """
    depth = np.where(donor < 0, 0, -1)
    while (due := (depth < 0) & (depth[donor] >= 0)).any():
        depth[due] = depth[donor[due]] + 1
    return depth
