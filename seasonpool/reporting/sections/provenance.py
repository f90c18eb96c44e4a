"""How was it made?"""

from typing import Any

from seasonpool.ingestion import describe
from seasonpool.reporting.view import View
from seasonpool.reporting.words import count, day

Rows = list[tuple[str, str]]


def answer(view: View, about: dict[str, Any]) -> dict[str, Rows]:
    """Return labelled lines under their headings."""
    settings = (about.get("settings") or {}).items()
    lists = {
        "The input, as read": describe(view.summary["reading"]),
        "The release": _release(view, about),
        "Settings": [(name.replace("_", "-"), _setting(value)) for name, value in settings if value not in (None, [])],
        "Versions": list((about.get("versions") or {}).items()),
        "Time taken": [(stage, f"{seconds:,.1f} s") for stage, seconds in (about.get("timings") or {}).items()],
    }
    return {heading: rows for heading, rows in lists.items() if rows}


def _release(view: View, about: dict[str, Any]) -> Rows:
    summary, gate = view.summary, about.get("gate") or {}
    reconciliation = summary["reconciliation"]
    rows = {
        "Release": about.get("id"),
        "Made": (about.get("created") or "").replace("T", " ").replace("+00:00", " UTC"),
        "Edit of" if about.get("base") else "Rerun of": about.get("parent"),
        "Reason": about.get("reason"),
        "Checks": gate
        and ("passed" if gate.get("passed") else "failed, and overruled" if gate.get("forced") else "failed"),
        "Remarks": " ".join(gate.get("warnings", [])),
        "Model": view.model,
        "Items": ", ".join(f"{number:,} {state}" for state, number in summary["states"].items()),
        "Groups": count(summary["groups"], "seasonal group"),
        "Hold-outs": "; ".join(f"after {day(cutoff)}" for cutoff in summary["cutoffs"]) or "none",
        "Reconciliation": ": ".join(filter(None, (reconciliation["method"], reconciliation.get("reason")))),
    }
    return [(name, text) for name, text in rows.items() if text]


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
