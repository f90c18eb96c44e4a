"""A release as a page that a planner can read, and as figures."""

from seasonpool.reporting.page import render

__all__ = ["render"]
