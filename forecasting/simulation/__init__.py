"""Simulated sales, whose truth is known: panels of any size, awkward items, and a whole company."""
