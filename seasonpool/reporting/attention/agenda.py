"""Rank a release's flags into one list, with a line for each item, attribute value or override.

A reason counts by the sales ahead that could be wrong. It counts for less the older it is, and if the run before
showed it already. A reason that is old, or that most of the panel shares, is left off the list and said once in a note.
Where the release has prices, the sales at stake count in money. The sentences stay in units.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Literal

import polars as pl

from seasonpool.domain.errors import tolerated
from seasonpool.domain.release import Manifest
from seasonpool.domain.settings.aggregate import UNITS
from seasonpool.planning.finance.measures import available_measures, measured
from seasonpool.reporting.attention.assumed import ModelFlags
from seasonpool.reporting.attention.flags import ITEM, Flag, Row
from seasonpool.reporting.attention.notes import Note, release_notes, run_notes
from seasonpool.reporting.attention.outcomes import missed
from seasonpool.reporting.attention.overrides import override_flags
from seasonpool.reporting.attention.prices import StakePrices
from seasonpool.reporting.attention.revisions import changed, item_revisions
from seasonpool.reporting.conditions import selection_title
from seasonpool.reporting.view import View
from seasonpool.reporting.words import attribute_value, some
from seasonpool.storage.seen import SeenMark, SeenReason
from seasonpool.storage.store.earlier import EarlierRuns
from seasonpool.storage.store.release import DamagedError

HALF_LIFE = 28  # days in which a reason loses half its weight; one period if that is longer
OLD = 3  # half-lives after which a reason leaves the list
REPEATED = 0.25  # the weight of a reason that the run before showed
FEW = 10  # so few lines of one kind are listed even if they are most of the panel
GROWN = 1.5  # the factor by which a stake must grow to bring back a line that was seen
SAME_REASON = ["key", "kind", "occasion"]

Shown = Literal["open", "seen", "all"]  # `all` adds the reasons that are old or that most of the panel shares
Marks = Mapping[str, SeenMark]  # by the key of the line


@dataclass(frozen=True)
class AttentionLine:
    key: str
    name: str
    attribute: str | None  # `unique_id` for an item, and None for an override
    value: str  # the item, the attribute's value, or the override's id
    stake: float  # that of its weightiest reason, after the discounts, in the listing's measure
    unpriced: bool  # whether that money is a guess: its items have no price, so they count at the average price
    reasons: dict[str, str]  # a sentence for each kind
    repeated: bool  # whether the run before showed all of these reasons
    seen: SeenMark | None


@dataclass(frozen=True)
class Listing:
    lines: list[AttentionLine]  # the first ones
    total: int
    counts: dict[str, int]  # the number of lines with each kind of reason, whichever kind was asked for
    seen: int  # the number of lines that are marked as seen
    measure: str  # of the stakes


class RunFlags:
    """The slow part of the work, which all of a run's releases share. `baseline` is the run without overrides."""

    def __init__(self, baseline: View, manifest: Manifest, earlier: EarlierRuns) -> None:
        self.earlier, self.model, self.notes = earlier, ModelFlags(baseline), run_notes(baseline, manifest)
        self.missed: list[Flag] = []
        self.shown_before = pl.DataFrame(schema=dict.fromkeys(SAME_REASON, pl.String))
        if before := earlier.before_new_sales:
            try:
                self.missed = missed(baseline, before)
                flags = ModelFlags(View(before.without_overrides())).flags(View(before))
                self.shown_before = pl.concat(flag.reasons() for flag in flags).select(SAME_REASON)
            except DamagedError as error:
                self.notes.append(("Last release", tolerated(f"Every reason counts as new. {error.cause}")))


class Agenda:
    """Every reason for attention in the release that `view` shows in units.

    The lines are ranked in `measure` if that is money, else by revenue if the release has prices, else in units.
    """

    notes: list[Note]

    def __init__(self, view: View, run: RunFlags, measure: str = UNITS) -> None:
        self._view, earlier = view, run.earlier
        self.measure = "revenue" if measure == UNITS and "revenue" in available_measures(view.results) else measure
        self._prices = None if self.measure == UNITS else StakePrices(View(measured(view.results, self.measure)))
        revisions = item_revisions(view, earlier.reference)
        self._flags = [*run.missed, *changed(view, revisions, earlier), *run.model.flags(view), *override_flags(view)]
        self._reasons = self._weighed(run.shown_before)
        self.notes = [*run.notes, *self._left_off()]
        if last := earlier.last:
            self.notes += release_notes(
                view, last, revisions if last is earlier.reference else item_revisions(view, last)
            )

    def listing(self, marks: Marks, shown: Shown = "open", kind: str | None = None, most: int | None = None) -> Listing:
        """Return the lines with most at stake first. With `kind`, only the reasons of that kind rank them."""
        seen, reasons = self._seen(marks), self._reasons
        if shown != "all":
            reasons = reasons.filter(
                "listed", pl.col("key").is_in(pl.Series(seen, dtype=pl.String).implode()) == (shown == "seen")
            )
        counts = reasons["kind"].value_counts().sort("count", "kind", descending=[True, False])
        # Sums differ in their last digits from one reading to the next, which must not reorder equal lines.
        stakes = (
            (reasons.filter(kind=kind) if kind else reasons)
            .group_by("key")
            .agg(rank=pl.max("weight").round_sig_figs(9))
        )
        ranked = stakes.sort("rank", "key", descending=[True, False])
        chosen = ranked[:most].join(reasons, on="key", maintain_order="left_right")
        seen_marks = {key: marks[key] for key in seen}
        lines = [self._line(list(rows), seen_marks) for _, rows in groupby(chosen.to_dicts(), itemgetter("key"))]
        return Listing(lines, ranked.height, dict(counts.rows()), len(seen), self.measure)

    def sentences(self, key: str, listed_only: bool = False) -> dict[str, str]:
        """Return a line's reasons by kind, seen or not. They include the old ones, unless `listed_only`."""
        rows = self._reasons.filter(pl.col("listed") | (not listed_only), key=key)
        return {row["kind"]: self._sentence(row["flag"], row["row"]) for row in rows.iter_rows(named=True)}

    def as_seen(self, key: str) -> list[SeenReason]:
        """Return what a mark must remember of a line, to tell later whether the line has changed."""
        return [SeenReason(*row) for row in self._reasons.filter(key=key).select("kind", "occasion", "stake").rows()]

    def _weighed(self, shown_before: pl.DataFrame) -> pl.DataFrame:
        """Return a row for each reason, with its `weight`, and whether it is `old`, `common` and `listed`."""
        view = self._view
        half_life = max(HALF_LIFE, view.frequency.days or 31 * view.frequency.months)
        age = ((view.summary.last - pl.col("since")).dt.total_days() / half_life).fill_null(0).clip(0)
        tables = []
        for place, flag in enumerate(self._flags):
            recent = (age <= OLD).sum()
            common = (recent > max(FEW, view.items[flag.attribute].n_unique() / 2)) if flag.attribute else pl.lit(False)
            table = flag.reasons().with_row_index("row")
            table = table.with_columns(price=self._prices.of(flag) if self._prices else pl.lit(1.0))
            tables.append(table.with_columns(flag=place, old=age > OLD, common=common & (age <= OLD)))
        before = shown_before.with_columns(repeated=True)
        reasons = pl.concat(tables).join(before, on=SAME_REASON, how="left", maintain_order="left")
        stake = pl.col("stake") * pl.col("price").fill_null(self._prices.average if self._prices else 1.0)
        return reasons.with_columns(
            pl.col("repeated").fill_null(False),
            weight=stake * 0.5**age * pl.when("repeated").then(REPEATED).otherwise(1.0),
            listed=~pl.col("old") & ~pl.col("common") & (pl.col("stake") > 0),
        )

    def _left_off(self) -> list[Note]:
        """Say once each reason that most of the panel shares, and count the old ones."""
        notes = []
        for rows in self._reasons.filter("common").partition_by("flag"):
            largest = rows.sort("stake", "key", descending=[True, False]).row(0, named=True)
            flag, example = self._flags[largest["flag"]], self._line([largest | {"rank": 0.0}], {})
            assert flag.attribute
            what = "items" if flag.attribute == ITEM else f"values of {flag.attribute}"
            share = f"{rows.height:,} of the {self._view.items[flag.attribute].n_unique():,} {what}"
            notes.append(
                (flag.kind, f"This concerns {share}. The largest is {example.name}: {example.reasons[flag.kind]}")
            )
        old = self._reasons.filter("old")["kind"].value_counts().sort("count", "kind", descending=[True, False])
        if old.height:
            kinds = ", ".join(f"{kind} ({count:,})" for kind, count in old.rows())
            notes.append(
                ("Older", f"These reasons are too old to list: {kinds}. An item's Why page in the workbench has them.")
            )
        return notes

    def _seen(self, marks: Marks) -> list[str]:
        """Return the keys of the marked lines that have gained no reason, and whose stakes have not grown much."""
        known = {(key, each.kind, each.occasion): each.stake for key in marks for each in marks[key].reasons}
        marked = (
            self._reasons.filter("listed", pl.col("key").is_in(pl.Series(list(marks), dtype=pl.String).implode()))
            .select(*SAME_REASON, "stake")
            .rows()
        )
        back = {key for key, kind, occasion, stake in marked if stake > GROWN * known.get((key, kind, occasion), 0.0)}
        return list({row[0] for row in marked} - back)

    def _line(self, rows: list[Row], seen: Marks) -> AttentionLine:
        first = rows[0]
        flag = self._flags[first["flag"]]
        subject = flag.rows.row(first["row"], named=True)
        return AttentionLine(
            key=first["key"],
            name=_name(flag.attribute, subject),
            attribute=flag.attribute,
            value=subject[ITEM],
            stake=first["rank"],
            unpriced=first["price"] is None,
            reasons={row["kind"]: self._sentence(row["flag"], row["row"]) for row in rows},
            repeated=all(row["repeated"] for row in rows),
            seen=seen.get(first["key"]),
        )

    def _sentence(self, flag: int, row: int) -> str:
        return self._flags[flag].sentence(self._flags[flag].rows.row(row, named=True))


def _name(attribute: str | None, subject: Row) -> str:
    if attribute is None:
        return selection_title(subject["where"], subject["ids"])
    return subject[ITEM] if attribute == ITEM else attribute_value(attribute, some([subject[ITEM]]))
