"""How was it made?"""

from typing import Any

from seasonpool.domain.release import Manifest
from seasonpool.ingestion import describe
from seasonpool.reporting.view import View
from seasonpool.reporting.words import count, day

Rows = list[tuple[str, str]]


def answer(view: View, about: Manifest) -> dict[str, Rows]:
    """Return labelled lines under their headings."""
    settings = about.settings.items()
    lists = {
        "The input, as read": describe(view.summary.reading),
        "The release": _release(view, about),
        "Settings": [(name.replace("_", "-"), _setting(value)) for name, value in settings if value not in (None, [])],
        "Versions": list(about.versions.items()),
        "Time taken": [(stage, f"{seconds:,.1f} s") for stage, seconds in about.timings.items()],
    }
    return {heading: rows for heading, rows in lists.items() if rows}


def _release(view: View, about: Manifest) -> Rows:
    summary, gate = view.summary, about.gate
    reconciliation = summary.reconciliation
    rows = {
        "Release": about.id,
        "Made": about.created and f"{about.created:%Y-%m-%d %H:%M:%S} UTC",
        "Edit of" if about.base else "Rerun of": about.parent,
        "Reason": about.reason,
        "Checks": gate and ("passed" if gate.passed else "failed, and overruled" if gate.forced else "failed"),
        "Remarks": " ".join(about.verdict.warnings),
        "Model": view.model,
        "Items": ", ".join(f"{number:,} {state}" for state, number in summary.states.items()),
        "Groups": count(summary.groups, "seasonal group"),
        "Hold-outs": "; ".join(f"after {day(cutoff)}" for cutoff in summary.cutoffs) or "none",
        "Reconciliation": ": ".join(filter(None, (reconciliation.method, reconciliation.reason))),
    }
    return [(name, str(text)) for name, text in rows.items() if text]


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
