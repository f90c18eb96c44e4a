"""The closing summary of a run, in plain words."""

from typing import Any

from forecasting.core.calendar import Frequency
from seasonpool.domain.wording import on_the_command_line
from seasonpool.pipeline.models.catalog import BASELINE
from seasonpool.pipeline.tables.assumptions import sentence


def summary_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Return labelled lines: what was read, the groups, the error beside seasonal naive, and what needs a look."""
    unit = Frequency(summary["frequency"]).unit
    states = ", ".join(f"{count:,} {state}" for state, count in summary["states"].items())
    rows = [
        (
            "Read",
            f"{summary['series']:,} {summary['frequency']} series, {summary['first']} to {summary['last']} ({states})",
        ),
        ("Groups", _count(summary["groups"], "seasonal group")),
        (
            "Forecast",
            f"{_count(summary['horizon'], unit)} by {model_name(summary)}, {summary['reconciliation']['method']}",
        ),
    ]
    if accuracy := _accuracy(summary):
        rows.append(("Hold-out", accuracy))
    if summary["outliers"]:
        rows.append(("Outliers", f"{_count(summary['outliers'], 'value')} set aside as far too large for the series"))
    rows += knowledge_rows(summary)
    for fallback in summary["fallbacks"]:
        if fallback["model"] != fallback["cause"]:
            rows.append(("Fallback", f"{fallback['series']:,} series by {fallback['model']}: {fallback['cause']}"))
    rows += [("Assumed", sentence(brief)) for brief in summary.get("assumptions", [])]
    return rows + [("Note", warning) for warning in summary["reading"].get("warnings", [])]


def model_name(summary: dict[str, Any]) -> str:
    """Name what really ran. After a partial rerun, the summary's `model` is only that of the other series."""
    model, counts = summary["model"], summary.get("refits", {})
    if len(counts) < 2:
        return next(iter(counts), model)
    others = ", ".join(f"{name} for {count:,} series" for name, count in counts.items() if name != model)
    return f"{model} ({others})" if model in counts else others


def knowledge_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Return what the planner's tables changed."""
    if not (told := summary.get("knowledge")):
        return []
    unit, rows = Frequency(summary["frequency"]).unit, []
    if told["periods"]:
        text = ", ".join(f"{_count(count, f'item-{unit}')} {cause}" for cause, count in told["periods"].items())
        rows.append(("Adjusted", text))
    if told["lost"] and told["sold"] > 0:
        share = told["lost"] / (told["lost"] + told["sold"])
        rows.append(("Lost sales", f"about {told['lost']:,.0f} while out of stock, {share:.1%} of demand"))
    if told["items"]:
        verbs = {"like-item": "from a like-item", "successor": "from a predecessor", "attributes": "from attributes"}
        rows.append(("Lifecycle", ", ".join(f"{n:,} {verbs.get(kind, kind)}" for kind, n in told["items"].items())))
    return rows


def format_rows(rows: list[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:{width}}  {on_the_command_line(text)}" for label, text in rows)


def _accuracy(summary: dict[str, Any]) -> str | None:
    own, naive = (summary["scores"].get(name, {}) for name in (summary["model"], BASELINE))
    if own.get("wape") is None:
        return None
    text = f"error {own['wape']:.1%} of sales (WAPE)"
    if naive.get("wape") is not None and naive is not own:
        text += f" against {naive['wape']:.1%} for seasonal naive"
    windows = _count(len(summary["cutoffs"]), "window")
    return f"{text}, over {windows}; the 80% prediction intervals held {own['coverage_80']:.0%} of the time"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
