"""Simulated sales, whose truth is known.

- `retail`: a weekly panel of any size.
- `awkward_items`: items with launches, stock-outs, shocks and the like, to count absurd forecasts on.
- `assortment`, `demand` and `supply`: a whole company's items, what its customers ask for, and what it has in stock and
  sells.
"""
