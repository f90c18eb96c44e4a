"""The budget of any subsets over any spans of time."""

from collections.abc import Callable, Sequence

import numpy as np

from forecasting.core.arrays import Dates, Floats, Ints
from forecasting.hierarchy.sums.spans import Spans
from forecasting.hierarchy.sums.subsets import partition
from seasonpool.domain.budget import Budget
from seasonpool.domain.release import Readable
from seasonpool.domain.wording import counted
from seasonpool.pipeline.tables.subsets import Selection
from seasonpool.planning.finance.budgets.matching import (
    NO_LINE,
    keys_of_series,
    lines_of_series,
    named,
    other_measure,
    overlap,
    plan_edges,
    unmatched_note,
)

Note = Callable[[str], object]


def budget_of(budget: Budget, release: Readable, selection: Selection, edges: Dates, note: Note) -> Floats:
    """Return the budget in the release's measure, as (subsets, spans). It is NaN where nothing is comparable.

    `edges` holds the first day of each span, and then the day after the last. `note` is told the reason for each NaN.
    """
    if (measure := release.measure) not in budget.amounts:
        note(other_measure(budget, measure))
        return np.full((selection.labels.max() + 1, len(edges) - 1), np.nan)
    by_subset = _by_subset(budget, release, selection, measure, note)
    return by_subset @ _by_span(budget, edges, measure, note).T


def row_edges(release: Readable, parts: Sequence[Spans]) -> Dates:
    """Return the edges of the days that a table's rows cover. Its `parts` together run up to the end of the horizon.

    A month that has begun is in two parts, the past and the forecast, and its row covers the days of both.
    """
    _, row = np.unique(np.concatenate([part.dates for part in parts]), return_inverse=True)
    days = np.bincount(row, np.concatenate([part.days for part in parts])).astype(int)
    return plan_edges(release)[-1] - days.sum() + np.append(0, days.cumsum())


def gap_columns(budget: Floats, forecast: Floats, sold: Floats | None = None) -> dict[str, Floats]:
    """Return `budget` and `gap`. If the spans reach into the past, what was `sold` counts with the forecast."""
    if sold is not None:
        forecast = np.where(np.isnan(sold), forecast, sold + np.nan_to_num(forecast))
    return {"budget": budget, "gap": forecast - budget}


def _by_subset(budget: Budget, release: Readable, selection: Selection, measure: str, note: Note) -> Floats:
    """Return (subsets, the budget's periods). A subset has a budget if it is made of whole lines."""
    lines, amounts = lines_of_series(budget, release), np.nan_to_num(budget.amounts[measure])
    for sentence in unmatched_note(budget, lines, measure):
        note(sentence)
    subsets, chosen = partition(selection.labels), lines[selection.rows]
    has_line = chosen != NO_LINE
    subset, line, members = _pairs(selection.labels[has_line], chosen[has_line], len(amounts))
    sums = np.zeros((subsets.shape[0], amounts.shape[1]))
    np.add.at(sums, subset, amounts[line])

    if (in_part := members < np.bincount(lines[lines != NO_LINE], minlength=len(amounts))[line]).any():
        sums[subset[in_part]] = np.nan
        note(
            f"The budget '{budget.name}' is {'one total' if budget.lines.is_empty() else f'by {budget.level}'}, and is "
            "never shared out among items. It is left empty for a subset that has only some of a line's items."
        )
    if has_line.all():
        return sums
    # An item with no forecast needs no line. Otherwise a discontinued item would cost every total its budget.
    lacking = ~has_line & release.in_units.final()[selection.rows].any(1)
    if budget.frozen:
        if lacking.any():
            note(
                f"The plan '{budget.name}' has 0 for {counted(int(lacking.sum()), 'series')} added since it was frozen."
            )
        return sums
    empty = (subsets @ lacking > 0) | (subsets @ has_line == 0)
    sums[empty] = np.nan
    if empty.any():
        without = keys_of_series(budget, release)[selection.rows[~has_line & empty[selection.labels]]]
        note(
            f"The budget '{budget.name}' has no line for {named(without)}, so it is left "
            "empty for any subset with those items. Leave them out of the question, or give them a line, if only of 0."
        )
    return sums


def _pairs(subsets: Ints, lines: Ints, line_count: int) -> tuple[Ints, Ints, Ints]:
    """Return each distinct pair of a subset and a line, and the number of series in it."""
    pairs, members = np.unique(subsets * line_count + lines, return_counts=True)
    return pairs // line_count, pairs % line_count, members


def _by_span(budget: Budget, edges: Dates, measure: str, note: Note) -> Floats:
    """Return each budget period's share in each span, (spans, periods); NaN for a span that has unbudgeted days."""
    days = overlap(edges, budget.edges) * ~np.isnan(budget.amounts[measure]).all(0)
    shares = days / np.diff(budget.edges).astype(int)
    covered = days.sum(1) == np.diff(edges).astype(int)
    if not covered.all():
        note(
            f"The budget '{budget.name}' runs from {budget.edges[0]} to {budget.edges[-1] - 1}. It is left empty "
            "wherever it lacks some of the days."
        )
    split = np.flatnonzero(((shares > 0) & (shares < 1))[covered].any(0))
    if len(split) and np.diff(budget.edges).astype(int).max() > 7:  # weeks are split by days everywhere
        first = split[0]
        part = days[covered, first][days[covered, first] > 0][0]
        note(
            f"The budget '{budget.name}' is split by days where only part of a {budget.unit} is compared, such as "
            f"{part} of the {np.diff(budget.edges).astype(int)[first]} days from {budget.edges[first]}."
        )
    return np.where(covered[:, None], shares, np.nan)
