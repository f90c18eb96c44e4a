"""The attention list of the current release, kept in memory, and its lines as subsets and as a table."""

import polars as pl

from seasonpool.domain.settings.aggregate import UNITS
from seasonpool.reporting.attention.agenda import Agenda, AttentionLine, Marks, RunFlags, Shown
from seasonpool.reporting.attention.flags import line_key
from seasonpool.reporting.words import on_a_page
from seasonpool.workbench.cache import CachedRun, CurrentRelease
from seasonpool.workbench.subset import Subset
from seasonpool.workbench.views import log


def agenda(now: CurrentRelease) -> Agenda:
    return now.once(_agenda)


def reasons(now: CurrentRelease, subset: Subset, listed_only: bool = False) -> dict[str, str]:
    """Return what is flagged about a subset, if it is one item or one value of an attribute."""
    chosen = {"unique_id": list(subset.item)} | subset.values(now.run.attributes)
    keys = [line_key(name, value) for name, values in chosen.items() for value in values]
    return agenda(now).sentences(keys[0], listed_only) if len(keys) == 1 and not subset.where else {}


def subset_of(now: CurrentRelease, line: AttentionLine) -> Subset | None:
    """Return the items of a line; None for an override whose items are gone."""
    if line.attribute is not None:
        return Subset().narrowed(line.attribute, line.value, ())
    return log.entries(now, now.view.results.overrides.filter(id=int(line.value)).collect())[0].subset


def table(now: CurrentRelease, marks: Marks, shown: Shown, kind: str | None) -> pl.DataFrame:
    rows = [
        (line.name, line.stake, name, on_a_page(reason))
        for line in agenda(now).listing(marks, shown, kind).lines
        for name, reason in line.reasons.items()
    ]
    schema = {"subject": pl.String, "at_stake": pl.Float64, "kind": pl.String, "reason": pl.String}
    found, measure = pl.DataFrame(rows, schema=schema, orient="row"), agenda(now).measure
    return found if measure == UNITS else found.with_columns(measure=pl.lit(measure))


def _agenda(now: CurrentRelease) -> Agenda:
    return Agenda(now.in_units.view, now.in_units.run.once(_run_flags), now.measure)


def _run_flags(run: CachedRun) -> RunFlags:
    return RunFlags(run.view, run.manifest, run.earlier)
