"""The history of a hierarchy's nodes, from which they are forecast as series in their own right."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from forecasting.aggregation.subsets import observed_sums
from forecasting.arrays import Floats, Ints, batches, carried, divide, mean
from forecasting.panel import Panel
from forecasting.prediction import RECENT_PERIODS
from forecasting.reconciliation.hierarchy import Hierarchy
from forecasting.screening import Screening


@dataclass(frozen=True, eq=False)
class Nodes:
    """All that reconciliation needs of one origin's history. Constant and dead items take no part."""

    rows: Ints  # the items
    recent: Floats  # their last RECENT_PERIODS
    hierarchy: Hierarchy
    panel: Panel  # of the nodes

    @classmethod
    def of(cls, screening: Screening) -> Self | None:
        """Return None if the items have no sums."""
        panel = screening.panel
        rows = np.flatnonzero(screening.needs_model & ~screening.ends_hidden)  # a node cannot follow what is hidden
        if len(rows) < 2:
            return None
        attributes = {name: codes[rows] for name, codes in panel.attributes.items()}
        hierarchy = Hierarchy.of(len(rows), attributes)
        # Nodes forecast sales, not demand: an item that is out or closed adds nothing, whereas a gap is bridged.
        idle = screening.outages.cells | (screening.closures.past if screening.closures else False)
        y = panel.y[rows]
        y[idle[rows]] = 0
        items = replace(panel, y=y, drivers={name: values[rows] for name, values in panel.drivers.items()})
        return cls(rows, panel.y[rows, -RECENT_PERIODS:], hierarchy, _summed(items, hierarchy.sums))


def _summed(panel: Panel, sums: csr_array) -> Panel:
    """A node's driver is the mean of its items', weighted by their size. The panel's gaps are filled in place."""
    drivers = {}
    for name, values in panel.drivers.items():
        size = mean(np.abs(panel.y))[:, None]
        drivers[name] = divide(observed_sums(sums, values * size), sums @ (~np.isnan(values) * size), np.nan)
    # An item is forecast as if it will report again, so its node must be too.
    silent = np.isnan(observed_sums(sums, panel.y))
    for rows in batches(panel.y):
        panel.y[rows] = carried(panel.y[rows])
    y = np.where(silent, np.nan, observed_sums(sums, panel.y))
    return replace(panel, y=y, attributes={}, drivers=drivers, labels=None, hidden=None, available=None)
