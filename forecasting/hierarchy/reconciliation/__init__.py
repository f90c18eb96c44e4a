"""Revise the items' forecasts in the light of forecasts of their totals. Totals are then sums, so all agree.

A total that is forecast as a series of its own is called a node.

- `hierarchy`: which items add up to each node.
- `nodes`: the nodes' histories.
- `methods`: bottom-up, top-down and the variants of MinT, which is solved in `mint` with a covariance from `weights`.
- `choice`: chooses the method on the hold-outs.
"""
