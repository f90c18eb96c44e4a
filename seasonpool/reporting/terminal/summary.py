"""The closing summary of a run, in plain words."""

from seasonpool.domain.release import BENCHMARK, Summary
from seasonpool.domain.wording import counted, on_the_command_line


def summary_rows(summary: Summary) -> list[tuple[str, str]]:
    """Return labelled lines: what was read, the groups, the error beside seasonal naive, and what needs a look."""
    unit = summary.frequency.unit
    states = ", ".join(f"{count:,} {state}" for state, count in summary.states.items())
    rows = [
        (
            "Read",
            f"{summary.series:,} {summary.frequency} series, {summary.first} to {summary.last} ({states})",
        ),
        ("Groups", counted(summary.groups, "seasonal group")),
        (
            "Forecast",
            f"{counted(summary.horizon, unit)} by {summary.model_name}, {summary.reconciliation.method}",
        ),
    ]
    if accuracy := _accuracy(summary):
        rows.append(("Hold-out", accuracy))
    if summary.outliers:
        rows.append(("Outliers", f"{counted(summary.outliers, 'value')} set aside as far too large for the series"))
    rows += knowledge_rows(summary)
    for fallback in summary.fallbacks:
        if fallback.model != fallback.cause:
            rows.append(("Fallback", f"{fallback.series:,} series by {fallback.model}: {fallback.cause}"))
    rows += [("Assumed", each.sentence) for each in summary.assumptions]
    return rows + [("Note", warning) for warning in summary.warnings]


def knowledge_rows(summary: Summary) -> list[tuple[str, str]]:
    """Return what the planner's tables changed."""
    if not (told := summary.knowledge):
        return []
    unit, rows = summary.frequency.unit, []
    if told.periods:
        text = ", ".join(f"{counted(count, f'item-{unit}')} {cause}" for cause, count in told.periods.items())
        rows.append(("Adjusted", text))
    if told.lost and told.sold > 0:
        share = told.lost / (told.lost + told.sold)
        rows.append(("Lost sales", f"about {told.lost:,.0f} while out of stock, {share:.1%} of demand"))
    if told.items:
        verbs = {"like-item": "from a like-item", "successor": "from a predecessor", "attributes": "from attributes"}
        rows.append(("Lifecycle", ", ".join(f"{n:,} {verbs.get(kind, kind)}" for kind, n in told.items.items())))
    return rows


def format_rows(rows: list[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:{width}}  {on_the_command_line(text)}" for label, text in rows)


def _accuracy(summary: Summary) -> str | None:
    own, naive = summary.own_scores, summary.benchmark_scores
    if own.wape is None:
        return None
    text = f"error {own.wape:.1%} of sales (WAPE)"
    if naive.wape is not None and summary.model != BENCHMARK:
        text += f" against {naive.wape:.1%} for seasonal naive"
    windows = counted(len(summary.cutoffs), "window")
    return f"{text}, over {windows}; the 80% prediction intervals held {own.coverage_80:.0%} of the time"
