"""Guess the columns that identify a series: the fewest that leave one row for each series and date."""

import re
from collections.abc import Sequence
from itertools import combinations, islice

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.layout.sample import Sample
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import Table
from seasonpool.ingestion.text.names import CALENDAR, VOCABULARY, listing, suggests, words
from seasonpool.ingestion.text.vocabulary import ITEM_NUMBER

MAX_ROWS = 300_000  # a larger table is judged on its latest dates
STRAY_REPEATS = 0.02  # the share of rows that may repeat a key by accident


def names_series(column: str) -> bool:
    """Return whether a name says that its column identifies something, such as Store or SKU."""
    if suggests(column, "line", "summary", *CALENDAR):
        return False
    if suggests(column, "value", "driver"):  # `sales_org_id` is a code; `num_sold` and `item_price` are not
        return words(column)[-1] in VOCABULARY["code"]
    return suggests(column, "item", "place", "code")


def _name_strength(column: str) -> tuple[bool, bool, bool]:
    """Rank a name as an id. The first element is true for a real key, such as SKU, and false for `Item Name`."""
    described = any(word in column.lower() for word in ("name", "desc", "type", "group", "categ", "class", "size"))
    return names_series(column) and not described, names_series(column), suggests(column, "item", "place")


class KeyCounts:
    """Counts of the series and the repeated rows that a choice of columns would give."""

    def __init__(self, table: Table, columns: Sequence[str], when: str) -> None:
        frame = table.frame.select(*columns, when).drop_nulls(when)
        if table.rows > MAX_ROWS:
            dates = frame.select(pl.col(when).unique().sort()).collect().to_series()
            frame = frame.filter(pl.col(when).is_in(dates.tail(max(8, len(dates) * MAX_ROWS // table.rows)).implode()))
        self.frame, self.when = frame.collect(), when
        self.rows, self.dates = max(self.frame.height, 1), self.frame[when].n_unique()

    def series(self, columns: Sequence[str]) -> int:
        return self.frame.select(columns).n_unique() if columns else 1

    def repeats(self, columns: Sequence[str]) -> float:
        """Return the share of rows that repeat the series and date of another row."""
        return 1 - self.series([*columns, self.when]) / self.rows

    def fill(self, columns: Sequence[str]) -> float:
        """Return the share of series x dates that have a row."""
        return self.series([*columns, self.when]) / max(self.series(columns) * self.dates, 1)

    def fewest(self, columns: Sequence[str], added: Sequence[str]) -> list[str]:
        """Return the columns without those that tell no further rows apart. The weakest names are dropped first."""
        kept, repeats = list(columns), self.repeats(columns)
        for column in sorted(columns, key=lambda c: (c not in added, _name_strength(c), -columns.index(c))):
            rest = [other for other in kept if other != column]
            # Files whose dates overlap repeat some rows, but that does not make each file a series.
            slack = (
                0.3
                if column in ("file", "sheet") and column in added
                else 0
                if _name_strength(column)[0]
                else STRAY_REPEATS
            )
            last_name = _name_strength(column)[0] and not rest
            if not last_name and (without := self.repeats(rest)) <= repeats + slack:
                kept, repeats = rest, without
        return kept


def _candidates(columns: list[str], sample: Sample) -> list[str]:
    """Return up to 40 columns that could be ids, because they hold text or whole numbers."""
    return list(islice((c for c in columns if sample.kind(c) == "text" or (sample.kind(c) and sample.is_whole(c))), 40))


def guess_ids(
    table: Table, columns: list[str], sample: Sample, when: str, timed: bool, reading: Reading
) -> tuple[list[str], str]:
    """Return the id columns of a table with a row for each date, and the reason."""
    usable = _candidates(columns, sample)
    usable = [c for c in usable if names_series(c) or not suggests(c, "line", "driver", *CALENDAR)]
    keys = KeyCounts(table, usable, when)
    # Drop columns that differ on most rows, such as row numbers, and those that follow the date, such as weekdays.
    usable = [c for c in usable if keys.series([c]) <= (0.9 if names_series(c) else 0.6) * keys.rows]
    usable = [c for c in usable if _name_strength(c)[0] or keys.repeats([c]) < keys.repeats([])]
    named = [column for column in usable if names_series(column)]
    labels = [column for column in usable if column in named or sample.kind(column) == "text"]

    ids = keys.fewest(labels, table.added)
    evident = set(ids) <= set(named) and (len(ids) < 2 or all(suggests(c, "item", "place") for c in ids))
    periodic = keys.series(ids) <= 0.9 * keys.rows if evident else not timed and keys.fill(ids) >= 0.25
    if periodic and keys.repeats(ids) <= STRAY_REPEATS:
        if evident or keys.dates == 1 or keys.series(ids) <= 0.9 * keys.rows:
            return ids, "one row for each series and date"
        # Together these columns number the rows. The few dates of a short till roll make that look like a full table.
        usable = [column for column in usable if column in labels and keys.series([column]) > 1]
    codes = [column for column in usable if column not in labels][:8]
    for extra in (pair for size in (1, 2, 3) for pair in combinations(codes, size)):
        if not timed and keys.repeats([*ids, *extra]) <= STRAY_REPEATS and keys.fill([*ids, *extra]) >= 0.5:
            return keys.fewest(
                [c for c in usable if c in ids or c in extra], table.added
            ), "one row for each series and date"

    # No columns tell the rows apart: they are transactions, or the table has repeats.
    sold = _item_and_place(usable, keys)
    others = [column for column in ids if column not in sold and column not in table.added]
    if not sold and len(others) > 1:
        raise InputError(
            f"Several rows share a date, and it is not clear which of {listing(others, 12)} identify a series. "
            "Name them with [[id]], or sum all rows with [[id=none]].",
            choices=others,
        )
    ids = [column for column in usable if column in (sold or others)]
    if keys.repeats(ids) > STRAY_REPEATS:
        by = f"by {listing(ids)}" if ids else "to one series"
        reading.warn(
            f"No columns give one row for each series and date, so rows were summed {by}. To choose, give [[id]]."
        )
    return ids, "the likeliest name for a series"


def _item_and_place(columns: list[str], keys: KeyCounts) -> list[str]:
    """Return the columns that best name what a transaction sold and where. One that varies beats a constant one."""

    def best(group: list[str]) -> list[str]:
        return [max(group, key=lambda column: (column in varying, _name_strength(column)))] if group else []

    varying = [column for column in columns if keys.series([column]) > 1]
    item, place = (best([c for c in columns if names_series(c) and suggests(c, kind)]) for kind in ("item", "place"))
    if not set(item) & set(varying):
        numbers = [column for column in varying if re.fullmatch(ITEM_NUMBER, "".join(words(column)))]
        if not numbers and item + place and not set(place) & set(varying):  # a bare `Code` or `No.` that recurs
            bare = [column for column in varying if set(words(column)) <= VOCABULARY["code"]]
            numbers = [column for column in bare if keys.series([column]) <= keys.rows / 10]
        item = best(numbers) or item
    return item + place


def guess_row_ids(table: Table, columns: list[str], sample: Sample, when: str) -> list[str]:
    """Return the id columns of a wide table. A series may have one row for each value of `when`: a file or a year."""
    usable = _candidates(columns, sample)
    usable = [c for c in usable if sample.kind(c) == "text" or not suggests(c, "summary", "value", "driver")]
    keys = KeyCounts(table, usable, when)
    counters = [c for c in usable if _counts_rows(keys.frame[c]) and not suggests(c, "item", "place")]
    labels = [c for c in usable if c not in counters and (names_series(c) or sample.kind(c) == "text")]
    for choice in (labels, [c for c in usable if c not in counters]):
        if choice and keys.repeats(choice) <= STRAY_REPEATS:
            return keys.fewest(choice, table.added) or choice[:1]
    return keys.fewest(labels, table.added) or labels[:1] or [c for c in usable if not suggests(c, "line")][:1]


def _counts_rows(column: pl.Series) -> bool:
    numbers = column.cast(pl.String).cast(pl.Int64, strict=False)
    return not numbers.has_nulls() and len(numbers) > 1 and numbers[0] in (0, 1) and (numbers.diff() == 1).all()
