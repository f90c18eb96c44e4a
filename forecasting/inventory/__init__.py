"""From a distribution of demand to an order.

- `demand`: the moments of demand over any run of periods.
- `shelf`: the distribution of future stock, when unmet demand is lost.
- `policy`: the quantity to order. `order` is the entry point.
"""
