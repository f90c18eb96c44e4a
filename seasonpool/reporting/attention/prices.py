"""What the units at stake are worth, so that the attention list can rank by money."""

import numpy as np
import polars as pl

from forecasting.core.arrays import zero_filled
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.aggregate import UNITS
from seasonpool.planning.overrides.baseline import Baseline
from seasonpool.reporting.attention.flags import ITEM, Flag
from seasonpool.reporting.view import View


class StakePrices:
    """The money for one unit of each line's items, averaged by their forecasts. `money` is the release in money."""

    def __init__(self, money: View) -> None:
        weights = money.results.weights
        assert weights is not None
        # A tiny volume lets an item that is forecast at zero keep its price.
        volumes = (np.abs(money.results.in_units.final()) + 1e-9) * ~np.isnan(weights)
        self._money, self._units, self._amounts = money, volumes.sum(1), (volumes * np.abs(zero_filled(weights))).sum(1)
        self._baseline = Baseline(money.results.in_units)
        self.average = float(self._amounts.sum() / self._units.sum())

    def of(self, flag: Flag) -> pl.Series:
        """Return the price for each of a flag's rows; null where none of its items has one."""
        if flag.attribute is None:
            overrides = flag.rows.select("where", "ids", "measure").iter_rows()
            return pl.Series([self._of_override(*each) for each in overrides], dtype=pl.Float64)
        keys = self._money.items[flag.attribute].fill_null("")
        table = pl.DataFrame({ITEM: keys, "units": self._units, "amount": self._amounts})
        table = table if flag.attribute == ITEM else table.group_by(ITEM).sum()
        found = flag.rows.select(ITEM).join(table, on=ITEM, how="left", maintain_order="left")
        return (found["amount"] / found["units"]).fill_nan(None)

    def _of_override(self, where: str | None, ids: list[str] | None, measure: str) -> float | None:
        if measure != UNITS:
            return 1.0  # its stake is money already
        try:
            rows = self._baseline.rows(
                where, tuple(each for each in ids if each in self._baseline.places) if ids else None
            )
        except InputError:  # its items are gone
            return None
        return self._amounts[rows].sum() / units if (units := self._units[rows].sum()) else None
