"""Make a budget, from a file or from today's plan."""

from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import Ints
from seasonpool.domain.budget import Budget
from seasonpool.domain.errors import InputError, QuestionError, SourceQuestion
from seasonpool.domain.release import Readable
from seasonpool.domain.settings.aggregate import MEASURES
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.domain.wording import counted
from seasonpool.ingestion.budget import BudgetSheet, read_budget
from seasonpool.ingestion.reading import Reading
from seasonpool.pipeline.tables.subsets import split
from seasonpool.planning.aggregation.stored import subset_sales
from seasonpool.planning.finance.budgets.matching import (
    NO_LINE,
    lines_of_series,
    named,
    plan_edges,
    shares_by_days,
    unmatched_note,
)
from seasonpool.planning.finance.classes import selectable_items
from seasonpool.planning.finance.measures import available_measures, measured

# A budget's size shows its measure if it is within a factor NEAR of the plan in one measure, and FAR from the others.
NEAR, FAR = 1.2, 1.4
SUSPECT = 2.0  # a budget that differs from the plan by more than this factor gets a warning


def frozen_plan(release: Readable, release_id: str, name: str) -> Budget:
    """Return the published forecasts, with their overrides, for each series and in every measure that is known."""
    return Budget(
        name=name,
        lines=release.items.select("unique_id"),
        edges=plan_edges(release)[release.summary.periods :],
        amounts={measure: np.nan_to_num(measured(release, measure).final()) for measure in available_measures(release)},
        unit=release.summary.frequency.unit,
        source=f"release {release_id}",
        frozen=True,
    )


def imported(
    source: Any, release: Readable, name: str, measure: str | None, options: SourceOptions
) -> tuple[Budget, list[str], list[str]]:
    """Return the budget in a file or frame, with notes on how it was read, and warnings."""
    if measure not in (None, *MEASURES):
        raise InputError(f"[[measure]] takes {', '.join(MEASURES)}, not '{measure}'.", choices=MEASURES)
    reading, items = Reading(), selectable_items(release)
    sheet = read_budget(source, items, release.summary.calendar, measure, options, reading)
    file = reading.facts["source"]

    def as_budget(measure: str) -> Budget:
        amounts = {measure: sheet.amounts}
        return Budget(name=name, lines=sheet.lines, edges=sheet.edges, amounts=amounts, unit=sheet.unit, source=file)

    lines = lines_of_series(as_budget("units"), release)
    if (lines == NO_LINE).all():
        raise InputError(
            f"No line of {file} matches an item. It has {named(sheet.lines)}, and the items have "
            f"{named(items.select(sheet.lines.columns))}. Correct the file.",
            table=file,
        )
    ratios = _ratios_to_plan(sheet, lines, release)
    measure, why = (measure, "as given") if measure else _settle_measure(sheet, ratios, file)
    budget = as_budget(measure)

    columns = "".join(f" '{column}' holds {attribute}." for column, attribute in sheet.columns.items())
    layout = "has its dates across" if reading.facts["shape"] == "dates across" else "has its dates in a column"
    notes = [f"{file} {layout}.{columns} The amounts are {measure}, {why}.", *reading.warnings]
    warnings = unmatched_note(budget, lines, measure)
    if len(sheet.measures) == 1 and measure not in sheet.measures:
        warnings.append(f"The file's own words say {sheet.measures[0]}, and not {measure}. Check [[measure]].")
    if (lacking := (lines == NO_LINE) & release.final().any(1)).any():
        keys = items.filter(lacking).select(sheet.lines.columns)
        warnings.append(f"The budget has no line for {counted(int(lacking.sum()), 'series')}: {named(keys)}.")
    if measure in ratios and not 1 / SUSPECT <= ratios[measure] <= SUSPECT:
        warnings.append(
            f"The budget is {ratios[measure]:.3g} times the plan for the same items and days. Check [[measure]], and "
            "that the amounts are not in thousands."
        )
    if measure not in available_measures(release):
        warnings.append(
            f"The plan is not known in {measure}. To compare the two, run with prices and costs in [[items]]."
        )
    return budget, notes, warnings


def _ratios_to_plan(sheet: BudgetSheet, lines: Ints, release: Readable) -> dict[str, float]:
    """Return the budget over the plan (sales, then forecasts) in each measure, for the same items and days."""
    edges, matched = plan_edges(release), lines != NO_LINE
    amounts = sheet.amounts[np.unique(lines[matched])].sum(0)
    budgeted = np.nansum(amounts * shares_by_days(edges[[0, -1]], sheet.edges))
    shares = shares_by_days(sheet.edges, edges)[~np.isnan(amounts)].sum(0)
    selection, plans = split(release.items, pl.Series(np.flatnonzero(matched)), []), {}
    for measure in available_measures(release):
        view = measured(release, measure)
        plan = np.append(subset_sales(view, selection), np.nansum(view.final()[matched], 0))
        plans[measure] = np.nan_to_num(plan) @ shares
    return {measure: float(budgeted / plan) for measure, plan in plans.items() if plan > 0 and budgeted > 0}


def _settle_measure(sheet: BudgetSheet, ratios: dict[str, float], file: str) -> tuple[str, str]:
    """Return the measure that a file's words or its size show, and the reason. Otherwise ask."""
    if len(sheet.measures) == 1:
        return sheet.measures[0], "as the file says"
    factors = {name: max(ratio, 1 / ratio) for name, ratio in ratios.items() if name in sheet.measures}
    close = [name for name, factor in factors.items() if factor <= FAR]
    if len(close) == 1 and factors[close[0]] <= NEAR:
        return close[0], (
            f"since they come to {ratios[close[0]]:.0%} of the plan in {close[0]}, and fit no other measure. "
            "If they are not, import the file again with [[measure]]"
        )
    # A measure that the plan lacks is likelier than one that is far off.
    choices = sorted(sheet.measures, key=lambda name: factors.get(name, FAR))
    sizes = ", ".join(f"{ratios[name]:.2f} times the plan in {name}" for name in factors)
    text = (
        f"{file} does not say whether its amounts are {' or '.join(choices)}. "
        + f"They are {sizes}, for the same items and days. " * bool(sizes)
        + "Name the measure with [[measure]]."
    )
    raise QuestionError(text, [SourceQuestion(text, "measure", tuple(choices), choices[0])])
