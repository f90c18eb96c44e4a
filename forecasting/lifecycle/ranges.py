"""When each item is in the range, and whose demand a new one takes after."""

from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, first_true, last_true

ALWAYS, NEVER = -(10**9), 10**9  # the start and the end of an item for which none is given


@dataclass(frozen=True, eq=False)
class Lifecycle:
    """The m series that a planner has named, donors included. Periods are the panel's, and may lie outside it."""

    rows: Ints  # (m,) their rows in the panel
    y: Floats  # (m, T) their demand, with the periods that the models do not see
    start: Ints  # the first period on sale
    end: Ints  # the last
    rise: Ints  # how many periods from the start, and
    fall: Ints  # how many up to the end, have only a part of the demand
    donor: Ints  # the place here of the series that lends its forecast; -1 for none
    factor: Floats
    replaces: Mask  # whether the donor is also the predecessor

    def share(self, periods: Ints) -> Floats:
        """Return the part of its full demand that each series has in these periods, (m, periods)."""
        rising = (periods - self.start[:, None] + 1) / (self.rise[:, None] + 1)
        falling = (self.end[:, None] - periods + 1) / (self.fall[:, None] + 1)
        return np.clip(rising, 0, 1) * np.clip(falling, 0, 1)

    def off_range(self) -> Mask:
        """Return the past periods that say nothing of full demand: the wait for the start, ramps, and after the end.

        Sales from before a start stay, since the start may be that of a relaunch or of this year's season.
        """
        periods = np.arange(self.y.shape[1])
        early = periods < self.start[:, None]
        earlier_life = periods <= last_true(early & (np.nan_to_num(self.y) != 0))[:, None]
        return (self.share(periods) < 1) & ~earlier_life

    def one_season(self, length: int, year: float) -> Mask:
        """Return the donors that sold for one short spell, well before the start of those that take after them.

        Such as last year's Christmas article: no model can find a season in it, but the spell is one.
        """
        sold = np.nan_to_num(self.y[:, :length]) != 0
        first, last = first_true(sold), last_true(sold)
        needed = np.full(len(sold), NEVER)
        np.minimum.at(needed, self.donor[self.donor >= 0], self.start[self.donor >= 0])
        silent = (needed < NEVER) & (np.minimum(needed, length) - last > year / 4)
        return silent & (last >= 0) & (last - first < year / 2)

    def age(self, length: int) -> Ints:
        """Return how many periods of its own each series had seen after `length`, from its first sale."""
        y = self.y[:, :length]
        begun = np.arange(length) >= first_true(np.nan_to_num(y) != 0)[:, None]
        return (begun & ~np.isnan(y) & ~self.off_range()[:, :length]).sum(1)


def generations(donor: Ints) -> Ints:
    """Return how many donors stand behind each series; -1 for one whose chain runs into a cycle."""
    depth = np.where(donor < 0, 0, -1)
    while (due := (depth < 0) & (depth[donor] >= 0)).any():
        depth[due] = depth[donor[due]] + 1
    return depth
