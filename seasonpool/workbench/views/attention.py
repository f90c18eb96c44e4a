"""What to look at first: the report's flags, recent misses, whole groups, and overrides that no longer fit."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

import polars as pl

from seasonpool.domain.wording import counted
from seasonpool.planning.overrides.applying import ATTENTION
from seasonpool.reporting.sections import attention as report
from seasonpool.reporting.sections.attention import Flag
from seasonpool.reporting.words import amount, change, on_a_page, period
from seasonpool.storage.store import Release
from seasonpool.workbench.cache import CachedRun, CurrentRelease
from seasonpool.workbench.subset import Subset
from seasonpool.workbench.views import log

# A gap counts if it is this share of the forecast, and beyond the forecast's own noise. Noise cancels in a group, so a
# smaller share tells there.
ITEM_GAP, GROUP_GAP = 0.2, 0.1
MISS_DEVIATIONS = 3
OVERRIDE = "Override"
SUBJECT = ["attribute", "unique_id"]  # a group is an attribute and its value; an item's attribute is `unique_id`


@dataclass(frozen=True)
class Line:
    name: str
    subset: Subset | None  # None for an override whose items are gone
    stake: float
    reasons: dict[str, str]  # by kind


class Flags:
    """A release's flags. Most are about the model's forecasts, and are worked out once for each run."""

    def __init__(self, now: CurrentRelease) -> None:
        self.notes = report.notes(now.view, now.run.earlier, now.run.manifest)
        self._flags = [(name, flag) for name, flag in _changed(now) + now.run.once(_of_the_run) if flag.items.height]
        marks = [
            flag.items.select(
                "unique_id", pl.col("stake").cast(pl.Float64), attribute=pl.lit(name), kind=pl.lit(flag.kind)
            ).with_columns(flag=place, row=pl.int_range(pl.len()))
            for place, (name, flag) in enumerate(self._flags)
        ]
        self._marks = pl.concat(marks) if marks else None
        self.counts = Counter[str]()
        for _, flag in self._flags:
            self.counts[flag.kind] += flag.items.height

    def lines(self, kind: str | None, most: int | None) -> tuple[list[Line], int]:
        """Return the most pressing lines that have a reason of this kind, and how many there are in all."""
        if self._marks is None:
            return [], 0
        marks = self._marks.filter(kind=kind) if kind else self._marks
        ranked = (
            marks.group_by(SUBJECT).agg(pl.col("stake").max()).sort("stake", *SUBJECT, descending=[True, False, False])
        )
        return self._lines(ranked[:most]), ranked.height

    def reasons(self, attribute: str, value: str) -> dict[str, str]:
        subject = pl.DataFrame({"attribute": [attribute], "unique_id": [value], "stake": [0.0]})
        lines = [] if self._marks is None else self._lines(subject)
        return lines[0].reasons if lines else {}

    def _lines(self, subjects: pl.DataFrame) -> list[Line]:
        assert self._marks is not None
        marks = subjects.join(self._marks, on=SUBJECT, maintain_order="left_right")
        lines: dict[tuple[str, str], Line] = {}
        for attribute, value, stake, place, row in marks.select(*SUBJECT, "stake", "flag", "row").iter_rows():
            if (attribute, value) not in lines:
                subset = Subset().narrowed(attribute, value, ())
                lines[attribute, value] = Line(subset.title([attribute]), subset, stake, {})
            flag = self._flags[place][1]
            lines[attribute, value].reasons[flag.kind] = flag.reason(flag.items.row(row, named=True))
        return list(lines.values())


def lines(now: CurrentRelease, kind: str | None = None, most: int | None = None) -> tuple[list[Line], int]:
    """Return the lines with most at stake, and how many there are in all."""
    flagged, total = now.once(Flags).lines(kind, most)
    overrides = _overrides(now) if kind in (None, OVERRIDE) else []
    return sorted([*overrides, *flagged], key=lambda line: -line.stake)[:most], total + len(overrides)


def counts(now: CurrentRelease) -> dict[str, int]:
    return dict((now.once(Flags).counts + Counter({OVERRIDE: len(_overrides(now))})).most_common())


def reasons(now: CurrentRelease, subset: Subset) -> dict[str, str]:
    """Return what is flagged about a subset, if it is one item or one value of an attribute."""
    chosen = {"unique_id": list(subset.item)} | subset.values(now.run.attributes)
    subjects = [(name, value) for name, values in chosen.items() for value in values]
    return now.once(Flags).reasons(*subjects[0]) if len(subjects) == 1 and not subset.where else {}


def table(now: CurrentRelease, kind: str | None) -> pl.DataFrame:
    rows = [
        (line.name, line.stake, name, on_a_page(reason))
        for line in lines(now, kind)[0]
        for name, reason in line.reasons.items()
    ]
    schema = {"subject": pl.String, "at_stake": pl.Float64, "kind": pl.String, "reason": pl.String}
    return pl.DataFrame(rows, schema=schema, orient="row")


def _overrides(now: CurrentRelease) -> list[Line]:
    found = []
    for entry in log.entries(now, now.log.filter(pl.col("status").is_in(ATTENTION))):
        reason = f"{entry.what} for {entry.when} ({entry.reason}): {entry.status}. {entry.note}"
        found.append(Line(entry.title, entry.subset, entry.at_stake, {OVERRIDE: reason}))
    return found


def _changed(now: CurrentRelease) -> list[tuple[str, Flag]]:
    run, earlier = now.run, now.run.earlier
    items = report.item_revisions(now.view, earlier.reference)
    groups = [(name, report.revised(_by_group(run, items, name), earlier, GROUP_GAP)) for name in run.view.attributes]
    return [("unique_id", report.revised(items, earlier)), *groups]


def _of_the_run(run: CachedRun) -> list[tuple[str, Flag]]:
    flags = [("unique_id", flag) for flag in report.model_flags(run.view)]
    if earlier := run.earlier.before_new_sales:
        outcomes, span = _outcomes(run, earlier)
        flags.append(("unique_id", _missed(outcomes, span, ITEM_GAP)))
        flags += [(name, _missed(_by_group(run, outcomes, name), span, GROUP_GAP)) for name in run.view.attributes]
    return flags


def _outcomes(run: CachedRun, earlier: Release) -> tuple[pl.DataFrame, str]:
    """Return what each item `sold` since `earlier`, beside what that `expected`; and those periods in words."""
    view = run.view
    past = view.periods.head(view.length)["ds"]
    published = earlier.forecasts.filter(pl.col("ds").is_in(past.implode()))
    due = (
        published.join(view.items.lazy(), on="unique_id", how="semi", maintain_order="left")
        .select("unique_id", "ds", "forecast", "std")
        .collect()
    )
    due = due.with_columns(sold=pl.Series(run.sold(*run.cells(due)), nan_to_null=True)).drop_nulls("sold")
    sums = due.group_by("unique_id").agg(
        pl.sum("sold"), expected=pl.sum("forecast"), variance=(pl.col("std") ** 2).sum()
    )
    dates: list[date] = due["ds"].unique().sort().to_list()
    if len(dates) == 1:
        return sums, f"the {view.frequency.unit} of {period(dates[0], view.frequency)}"
    return sums, f"the last {counted(len(dates), view.frequency.unit)}"


def _missed(outcomes: pl.DataFrame, span: str, least: float) -> Flag:
    stake, expected = (pl.col("sold") - pl.col("expected")).abs(), pl.col("expected")
    large = outcomes.filter(stake > least * expected.abs(), stake > MISS_DEVIATIONS * pl.col("variance").sqrt())

    def reason(row: report.Row) -> str:
        gap = f" ({change(row['sold'] / row['expected'] - 1)})" if row["expected"] >= 1 else ""
        return f"Sold {amount(row['sold'])} in {span}, against a forecast of {amount(row['expected'])}{gap}."

    return Flag("Missed", large.with_columns(stake=stake), reason)


def _by_group(run: CachedRun, items: pl.DataFrame, attribute: str) -> pl.DataFrame:
    """Add up a table of items by an attribute. A group of one would only repeat its item."""
    names = run.items[attribute].fill_null("").gather(run.rows(items["unique_id"]))
    sums = items.with_columns(unique_id=names).group_by("unique_id").agg(pl.all().sum(), members=pl.len())
    return sums.filter(pl.col("members") > 1)
