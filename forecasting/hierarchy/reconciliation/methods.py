"""The ways to reconcile. Each turns base forecasts of nodes and items into forecasts of the items alone."""

from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Floats, divide
from forecasting.core.distribution import Forecast
from forecasting.hierarchy.reconciliation import weights
from forecasting.hierarchy.reconciliation.hierarchy import Hierarchy
from forecasting.hierarchy.reconciliation.mint import mint

BOTTOM_UP = "bottom-up"  # the method that leaves the items' forecasts as they are
# The last four are MinT, named after their covariance.
METHODS = (BOTTOM_UP, "top-down", "ols", "structural", "variance", "shrunk")
# A node's least variance over the sum of its items' variances. Without it, two nodes that are both certain could
# contradict each other.
MIN_NODE_VARIANCE = 1e-6


@dataclass(frozen=True, eq=False)
class BaseForecasts:
    """Forecasts made one series at a time, which do not add up. Rows are the nodes, then the items.

    Attributes:
        hierarchy: The nodes.
        forecast: The forecasts, (nodes + items, H).
        residuals: The one-step-ahead errors, (nodes + items, periods), with NaN where there is none.
        signed: Whether the items' forecasts may be negative.
    """

    hierarchy: Hierarchy
    forecast: Forecast
    residuals: Floats
    signed: bool = False

    def reconciled(self, method: str) -> Floats:
        """Return the items' means, (items, H), as reconciled by `method`, which is one of METHODS."""
        nodes, mean = self.hierarchy.nodes, self.forecast.mean
        if method == BOTTOM_UP or not nodes:
            return mean[nodes:]
        if method == "top-down":
            return top_down(self.hierarchy, mean[:nodes], mean[nodes:])
        return mint(self.hierarchy.sums, mean, self._weights(method), self.signed)

    def _weights(self, method: str) -> weights.Weights:
        if method == "ols":
            return weights.diagonal(np.ones(len(self.residuals)))
        if method == "structural":
            return weights.structural(self.hierarchy)
        nodes, variance = self.hierarchy.nodes, weights.variances(self.residuals, self.forecast.std[:, 0] ** 2)
        variance[:nodes] = np.maximum(variance[:nodes], MIN_NODE_VARIANCE * (self.hierarchy.sums @ variance[nodes:]))
        return weights.diagonal(variance) if method == "variance" else weights.shrunk(self.residuals, variance)


def top_down(hierarchy: Hierarchy, nodes: Floats, items: Floats) -> Floats:
    """Share out the total by forecast proportions.

    After Athanasopoulos, Ahmed and Hyndman, "Hierarchical Forecasts for Australian Domestic Tourism".

    Scaling the items to each level in turn, finest first, multiplies their shares down a nested tree, and needs no
    tree where attributes cross. Shares go by size, whatever the sign.

    Args:
        hierarchy: The nodes and their levels.
        nodes: The nodes' base forecasts, (nodes, H).
        items: The items' base forecasts, (items, H).

    Returns:
        The items' forecasts, (items, H), scaled to add up to the coarsest level.
    """
    for level in reversed(hierarchy.levels):
        sums = hierarchy.sums[level]
        growth = divide(nodes[level] - sums @ items, sums @ np.abs(items))
        items = items + np.abs(items) * (sums.T @ growth)
    return items
