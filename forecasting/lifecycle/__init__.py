"""Launches, successors and end dates, applied to any model's forecasts. No borrowed history ever enters a panel."""
