"""Sums of forecasts over any subset of series and any span of periods, and how uncertain they are."""
