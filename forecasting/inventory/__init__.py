"""From a distribution of demand to an order."""
