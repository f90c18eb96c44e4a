"""Merge a header of several rows, or tiers, into one name for each column.

Pivot tables have such headers: years over months, dates over measures, or measures over dates.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise

from seasonpool.ingestion.dates.months import language_of, month_number
from seasonpool.ingestion.dates.spellings import meanings
from seasonpool.ingestion.text.names import VOCABULARY, suggests
from seasonpool.ingestion.text.numbers import is_missing, is_number

Row = Sequence[str | None]
MAX_TIERS = 4


def is_year(text: str) -> bool:
    """Return whether text is 2024, FY24 or 2023/24."""
    year = re.fullmatch(
        r"(?i)(?:(?:fy|gj) ?(\d\d|\d{4})|((?:19|20)\d\d))(?:\.0| ?[年년]| \u0433\.?|[/-](\d\d|\d{4}))?", text
    )
    return bool(year) and (not year[3] or (int(year[1] or year[2]) + 1 - int(year[3])) % 100 == 0)  # type: ignore[index]


def is_period(name: str) -> bool:
    """Return whether a name is a month, quarter, week or numbered period without its year."""
    return bool(month_number(name) or re.fullmatch(r"(?i)(q|qtr|quarter|w|wk|week|kw|m|month|p|period) ?\d\d?", name))


def lowest_tier(rows: Sequence[Row]) -> int | None:
    """Return the index of the last row of a header with several tiers, or None if the rows have no such header."""
    for index, (upper, lower) in enumerate(pairwise(rows)):
        if _periods_under_years(upper, lower) or _measures_under_dates(upper, lower):
            last = index + 1
            while last + 1 < len(rows) and last - index < MAX_TIERS - 1 and _is_tier(rows[last + 1], rows[last]):
                last += 1
            return last
        if sum(bool(cell and is_number(cell) and not is_year(cell) and not meanings(cell)) for cell in upper) > 2:
            break  # this row is already data
    return None


def merge_tiers(rows: Sequence[Row]) -> list[str | None]:
    """Return a name for each cell of the last row, with the year, date or measure that stands over it."""
    names = list(rows[-1])
    measures: list[str | None] = [None] * len(names)
    for tier, row in enumerate(reversed(rows[-MAX_TIERS:-1])):
        above = [*row, *[None] * len(names)][: len(names)]
        before, spans = (list(names), list(measures)), _fill_right(above)
        repeats = Counter(zip(names, measures, strict=True))
        if periods := _periods_under_years(above, names):
            names = [f"{periods[k]} {spans[k]}" if k in periods else name for k, name in enumerate(names)]
        elif _measures_under_dates(above, names):
            under = [bool(span and name and repeats[name, None] > 1) for span, name in zip(spans, names, strict=True)]
            measures = [name if moved else None for name, moved in zip(names, under, strict=True)]
            names = [span if moved else name for span, name, moved in zip(spans, names, under, strict=True)]
        elif not any(measures) and _dates_under_measures(above, names):
            measures = [
                span if name and _is_date_or_period(name) else None for span, name in zip(spans, names, strict=True)
            ]
        if (names, measures) != before or (tier == 0 and sum(map(bool, above)) > 1):  # a lone cell above is a title
            names = [name or upper for name, upper in zip(names, above, strict=True)]
    # Write an Excel serial number as a date, since `Units 45292` would not be recognised as one.
    return [
        f"{measure} {meanings(name).get('serial', name)}" if measure and name else name
        for measure, name in zip(measures, names, strict=True)
    ]


def captioned(above: Row, names: Row) -> dict[int, str]:
    """Return the names that repeat under different captions, each with its caption, by column.

    A stock summary has `Quantity` under both `Opening Balance` and `Closing Balance`.
    """
    pairs = list(zip(_fill_right([*above, *[None] * len(names)]), names, strict=False))
    captions = Counter(name for _, name in set(pairs))
    return {k: f"{span.strip()} {name}" for k, (span, name) in enumerate(pairs) if span and name and captions[name] > 1}


def _fill_right(row: Row) -> list[str | None]:
    """Fill each empty cell from its left, because a merged cell holds its text only in its first column."""
    spans: list[str | None] = []
    for cell in row:
        spans.append(cell or (spans[-1] if spans else None))
    return spans


def _is_date_or_period(text: str) -> bool:
    return is_period(text) or bool(meanings(text))


def _periods_under_years(upper: Row, lower: Row) -> dict[int, str]:
    """Return the periods that stand under a year, by column."""
    if not any(cell and is_year(cell) for cell in upper):
        return {}
    spans = _fill_right([*upper, *[None] * len(lower)])
    under = {
        k: name for k, (name, span) in enumerate(zip(lower, spans, strict=False)) if name and span and is_year(span)
    }
    periods = {k: name for k, name in under.items() if is_period(name)}
    texts = {k: name for k, name in under.items() if not is_number(name) and not meanings(name)}
    unknown = [name for k, name in texts.items() if k not in periods and not suggests(name, *VOCABULARY)]
    if unknown and len(texts) >= 3 and (language := language_of(list(texts.values()))):
        english = {k: text for k, name in texts.items() if is_period(text := language.in_english(name))}
        periods = max(periods, english, key=len)
    return periods or _numbered(under, spans, weeks=any(suggests(cell, "week") for cell in lower[:3] if cell))


def _numbered(under: dict[int, str], years: Row, weeks: bool) -> dict[int, str]:
    """Return bare numbers that count the periods of each year as labels such as M1, Q1, W1 or P1, by column."""
    numbers = {k: int(name) for k, name in under.items() if re.fullmatch(r"\d\d?", name)}
    counted = [number for number, _ in groupby(numbers.values())]
    top = max(counted, default=0)
    counts_up = all(b == a % top + 1 or (b == 1 and a >= 52) for a, b in pairwise(counted))
    if len(counted) < 4 or top > 53 or not counts_up or len({years[k] for k in numbers}) > len(counted) / 3:
        return {}
    mark = "W" if weeks or top > 13 else "P" if top == 13 else "Q" if top == 4 < len(counted) else "M"
    return {k: f"{mark}{number}" for k, number in numbers.items()}


def _measures_under_dates(upper: Row, lower: Row) -> bool:
    """Return whether the same measures, such as Units and Revenue, repeat under several dates."""
    blocks: dict[str, list[str]] = {}
    for span, name in zip(_fill_right([*upper, *[None] * len(lower)]), lower, strict=False):
        if span and name and not is_missing(name) and not is_number(name) and not _is_date_or_period(name):
            blocks.setdefault(span, []).append(name)
    alike = Counter(tuple(dict.fromkeys(names)) for names in blocks.values() if len(set(names)) > 1)
    if not alike or max(alike.values()) < 2:
        return False
    return (
        sum(_is_date_or_period(span) or (span.isdigit() and len(span) < 3) for span in blocks) >= 2
        or language_of(list(blocks)) is not None
    )


def _dates_under_measures(upper: Row, lower: Row) -> bool:
    """Return whether the same dates repeat under several measures."""
    spans: dict[str, set[str | None]] = {}
    for span, name in zip(_fill_right(upper), lower, strict=True):
        if name and span and not is_year(span) and not _is_date_or_period(span) and _is_date_or_period(name):
            spans.setdefault(name, set()).add(span)
    return sum(len(each) > 1 for each in spans.values()) >= 2


def _is_tier(row: Row, above: Row) -> bool:
    """Return whether a row continues the header, as months do under quarters, or measures under months."""
    periods = sum(bool(cell and is_period(cell)) for cell in row)
    return periods >= 3 or _measures_under_dates(above, row)
