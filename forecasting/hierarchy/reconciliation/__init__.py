"""Revise the items' forecasts in the light of forecasts of their totals. Totals are then sums, so all agree."""
