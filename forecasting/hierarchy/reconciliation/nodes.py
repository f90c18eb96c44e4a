"""The history of a hierarchy's nodes, from which they are forecast as series in their own right."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from forecasting.cleaning.screening import Screening
from forecasting.core.arrays import Floats, Ints, Mask, batches, carried, divide, mean
from forecasting.core.panel import Panel
from forecasting.ensemble.prediction import RECENT_PERIODS
from forecasting.hierarchy.reconciliation.hierarchy import Hierarchy
from forecasting.hierarchy.sums.subsets import observed_sums


@dataclass(frozen=True, eq=False)
class Nodes:
    """What reconciliation needs of the history up to one cut-off. Only items that need a model take part.

    Attributes:
        rows: The items' rows in the whole panel, (items,).
        recent: Their sales in the last RECENT_PERIODS, (items, periods).
        hierarchy: The nodes that they add up to.
        panel: The nodes' histories.
        closed: The future periods in which each item is closed, (items, H).
        attributes: The names of the items' attributes.
        open_share: The share of each node that will be open, (nodes, H). A forecast from `panel` is multiplied by it.
    """

    rows: Ints
    recent: Floats
    hierarchy: Hierarchy
    panel: Panel
    closed: Mask
    attributes: tuple[str, ...] = ()
    open_share: Floats | float = 1.0

    @classmethod
    def of(cls, screening: Screening, horizon: int) -> Self | None:
        """Sum a screened panel into its nodes, for `horizon` periods ahead. Return None with fewer than two items."""
        panel = screening.panel
        rows = np.flatnonzero(screening.needs_model & ~screening.ends_hidden)  # a hidden last period cannot be summed
        if len(rows) < 2:
            return None
        attributes = {name: codes[rows] for name, codes in panel.attributes.items()}
        hierarchy = Hierarchy.of(len(rows), attributes)
        # Nodes forecast sales, not demand. An item that is out of stock or closed adds zero, whereas a gap is filled.
        idle = screening.outages.cells | screening.was_closed
        y = panel.y[rows]
        y[idle[rows]] = 0
        items = replace(panel, y=y, drivers={name: values[rows] for name, values in panel.drivers.items()})
        recent, nodes = panel.y[rows, -RECENT_PERIODS:], _node_panel(items, hierarchy.sums)
        closed = screening.will_be_closed(horizon)[rows]
        if screening.planned is None:
            return cls(rows, recent, hierarchy, nodes, closed, tuple(attributes))
        # A node's history cannot foretell a planned closure. So it is forecast as if all its items were always open,
        # and then scaled by the share of them, by size, that will be.
        size = mean(np.abs(panel.y[rows]), otherwise=0.0)[:, None]
        past, future = (
            divide(hierarchy.sums @ (size * ~shut), hierarchy.sums @ size, 1.0)
            for shut in (screening.was_closed[rows], closed)
        )
        nodes = replace(nodes, y=divide(nodes.y, past)).hiding(past == 0)
        return cls(rows, recent, hierarchy, nodes, closed, tuple(attributes), future)


def _node_panel(panel: Panel, sums: csr_array) -> Panel:
    """Return the panel of the nodes. The gaps in the items' `panel` are filled in place.

    A node's driver is the mean of its items' drivers, weighted by their mean sales.
    """
    drivers = {}
    for name, values in panel.drivers.items():
        size = mean(np.abs(panel.y))[:, None]
        drivers[name] = divide(observed_sums(sums, values * size), sums @ (~np.isnan(values) * size), np.nan)
    # An item with a gap is forecast as if it will report again, so its last value is carried into its node's total.
    silent = np.isnan(observed_sums(sums, panel.y))
    for rows in batches(panel.y):
        panel.y[rows] = carried(panel.y[rows])
    y = np.where(silent, np.nan, observed_sums(sums, panel.y))
    return replace(panel, y=y, attributes={}, drivers=drivers, labels=None, hidden=None, available=None)
