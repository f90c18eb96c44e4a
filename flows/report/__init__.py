"""A release as a page that a planner can read, and as figures."""

from html import escape

from flows.results import Readable
from flows.summary import format_rows, summary_rows


def render(results: Readable, about: dict, previous: Readable | None) -> str:
    """Return the report of `results` as one HTML page. `about` is the release's manifest."""
    text = escape(format_rows(summary_rows(results.summary)))
    return f'<!doctype html><meta charset="utf-8"><title>Forecast report</title><pre>{text}</pre>'
