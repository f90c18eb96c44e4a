"""Inferring from sales alone whether an item was on sale.

A run of zeros that is too long for the item's rate of sale is taken for a stock-out, which the code calls an outage.

- `runs`: the chance that each run of zeros was a stock-out.
- `durations`: how long spells without sales last.
- `outages`: a panel's past stock-outs, and the chance of future ones.
- `returns`: the chance that a discontinued item sells again.
"""
