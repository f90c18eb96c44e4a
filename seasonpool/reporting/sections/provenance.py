"""How was it made?"""

from typing import Any

from seasonpool.domain.release import Manifest
from seasonpool.domain.wording import counted
from seasonpool.ingestion import describe
from seasonpool.reporting.view import View
from seasonpool.reporting.words import day

Lines = list[tuple[str, str]]  # each is a label and a text


def answer(view: View, manifest: Manifest) -> dict[str, Lines]:
    """Return labelled lines under their headings."""
    settings = manifest.settings.items()
    lists = {
        "The input, as read": describe(view.summary.reading),
        "The release": _release(view, manifest),
        "Settings": [(name.replace("_", "-"), _setting(value)) for name, value in settings if value not in (None, [])],
        "Versions": list(manifest.versions.items()),
        "Time taken": [(stage, f"{seconds:,.1f} s") for stage, seconds in manifest.timings.items()],
    }
    return {heading: rows for heading, rows in lists.items() if rows}


def _release(view: View, manifest: Manifest) -> Lines:
    summary, gate = view.summary, manifest.gate
    reconciliation = summary.reconciliation
    rows = {
        "Release": manifest.id,
        "Made": manifest.created and f"{manifest.created:%Y-%m-%d %H:%M:%S} UTC",
        "Edit of" if manifest.base else "Rerun of": manifest.parent,
        "Promoted from": manifest.promotes,
        "Reason": manifest.reason,
        "Checks": gate and ("passed" if gate.passed else "failed, and overruled" if gate.forced else "failed"),
        "Remarks": " ".join(manifest.verdict.warnings),
        "Model": view.model,
        "Items": ", ".join(f"{number:,} {state}" for state, number in summary.states.items()),
        "Groups": counted(summary.groups, "seasonal group"),
        "Hold-outs": "; ".join(f"after {day(cutoff)}" for cutoff in summary.cutoffs) or "none",
        "Reconciliation": ": ".join(filter(None, (reconciliation.method, reconciliation.reason))),
    }
    return [(name, str(text)) for name, text in rows.items() if text]


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
