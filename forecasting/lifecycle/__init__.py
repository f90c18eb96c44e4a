"""Launches, successors and end dates, applied to any model's forecasts. No borrowed history ever enters a panel.

A new item's forecast is a ratio times a reference. The reference is the forecast of a donor, which is the like item or
the predecessor that a planner has named, or else it is predicted from the item's attributes.

- `ranges`: when each item is on sale, and who its donor is.
- `attributes`: the reference of an item that has no donor.
- `ratio`: how the item's own sales correct the ratio.
- `borrowing`: puts these together. `with_lifecycle` is the entry point.
"""
