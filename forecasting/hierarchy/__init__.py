"""Sums over subsets of series, and the reconciliation of items with their totals."""
