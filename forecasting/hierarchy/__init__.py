"""Forecasts of totals.

- `sums`: adds up the items' forecasts over any subset and span of time, with the right uncertainty.
- `reconciliation`: revises the items' forecasts in the light of separate forecasts of their totals.
"""
