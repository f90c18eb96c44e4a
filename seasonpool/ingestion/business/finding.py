"""Find which header holds each declared column, and ask where that is not sure."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache

import polars as pl

from seasonpool.domain.errors import InputError, QuestionError, SourceQuestion
from seasonpool.ingestion.business.columns import Column
from seasonpool.ingestion.formats.header import kind_of
from seasonpool.ingestion.side_table import SideTable
from seasonpool.ingestion.side_table.matching import match_spelling
from seasonpool.ingestion.text.durations import UNITS
from seasonpool.ingestion.text.names import fold, has_word, listing, lookup, quoted, words

NONE = "none"  # the answer that a table has no such column
NO_QUANTITY = r"(?i)[$€£%]|[(\[]\W*(val\w*|wert|cost|amount|days?|weeks?|usd|eur|gbp|lcy|min|max|new)\W*[)\]]"
CURRENCY = r"(?i)[$€£₹¥]|(?<![a-z])(usd|eur|gbp|chf|inr|cad|aud|lcy)(?![a-z])"
SAMPLE = 200  # the cells of a column that show what kind it holds

# The words that a header may add to a usual one without changing its meaning, for all columns and for each kind.
_LINKS = "of the in on en de du d di da do del la"
_CODES = "no nr num number nummer numero code codigo codice cod id key"
_DURATIONS = f"{' '.join(UNITS)} working business calendar"
_QUANTITIES = """qty quantity quantities units pcs ea each menge quantite qte cantidad cant quantidade qtd quantita qta
    aantal antal ilosc количество"""
_FILLERS = {
    "key": _CODES,
    "text": _CODES,
    "number": f"{_QUANTITIES} total current",
    "share": "pct percent",
    "duration": _DURATIONS,
    "days": _DURATIONS,
    "date": "date dt datum fecha data дата",
}


@dataclass
class ColumnAnswers:
    """What the user has said about headers. Each mapping goes from `TABLE.NAME` to a header, or to "none".

    Attributes:
        given: The answers of this call. Their headers must exist.
        remembered: The answers of earlier calls. They count only where their headers exist.
        used: The given answers that a table was read with, which are worth remembering if the call succeeds.
    """

    given: dict[str, str] = field(default_factory=dict)
    remembered: dict[str, str] = field(default_factory=dict)
    used: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, setting: Iterable[str], remembered: dict[str, str] | None = None) -> "ColumnAnswers":
        """Return the answers in the setting `column`, which holds texts such as `stock.on_hand=Qty`."""
        pairs = (answer.partition("=") for answer in setting)
        return cls({name.strip(): header.strip() for name, _, header in pairs}, remembered or {})

    def header(self, setting: str, headers: Sequence[str]) -> str | None:
        """Return the one of `headers` that an answer names for `TABLE.NAME`, if any does."""
        return lookup(self.given.get(setting) or self.remembered.get(setting) or " ", headers)


def find_columns(table: SideTable, name: str, columns: Sequence[Column], answers: ColumnAnswers) -> dict[str, str]:
    """Return the header of each column that the table called `name` has. All doubts are raised as one error.

    A header serves one column only. Answers come first, then our own names, then the usual headers in the order in
    which the columns are declared.
    """
    found = _answered(table, name, columns, answers)

    def free() -> list[str]:
        return [header for header in table.columns if header not in found.values()]

    for column in columns:
        header = None if column.name in found or column.kind == "key" else table.find(column.name)
        if f"{header} #2" in table.columns and _is_among(header or "", ",".join(column.headers), column.kind):
            continue  # the header repeats, so the user is asked below
        if header and header in free() and (column.required or not _holds_other_kind(table, header, column)):
            found[column.name] = header
    doubts: dict[Column, list[str]] = {}
    for column in columns:
        if column.name not in found:
            best = _likeliest_keys(table, column, free()) if column.kind == "key" else _usual(table, column, free())
            if best and all(table.text(header).equals(table.text(best[0])) for header in best):
                found[column.name] = best[0]
            elif best:
                doubts[column] = best
    for column in columns:
        if column.name not in found and column not in doubts and len(table):
            fitting = [header for header in free() if _holds(table, header, column)]
            hinted = [header for header in fitting if has_word(header, column.hints)]
            if found.get(column.unless) or any(other.name == column.unless for other in doubts):
                continue
            if choices := hinted or (fitting if column.required else []):
                doubts[column] = choices
            elif column.required:
                raise InputError(
                    f"{table.what}: {table.name} needs a column {column.name}, but has {listing(table.columns, 12)}. "
                    f"Add it, or name it with [[column={name}.{column.name}=HEADER]].",
                    table=table.name,
                    column=column.name,
                )
    if doubts:
        raise _question(table, name, doubts, answers)
    return {column: header for column, header in found.items() if header}


def _answered(table: SideTable, name: str, columns: Sequence[Column], answers: ColumnAnswers) -> dict[str, str | None]:
    """Return the headers that answers settle. None means that the user said there is no such column."""
    declared = {f"{name}.{column.name}": column for column in columns}
    found: dict[str, str | None] = {}
    for setting, answer in answers.given.items():
        if not setting.startswith(f"{name}.") or not table.columns:
            continue
        if setting not in declared:
            raise InputError(f"[[column]]: there is no {setting}. Choose among {', '.join(declared)}.")
        header = lookup(answer, table.columns) or table.find(answer.strip("'\""))
        if not header and (answer.lower() != NONE or (declared[setting].required and not declared[setting].unless)):
            raise InputError(
                f"[[column]]: {table.name} has no column {quoted(answer)} for {setting}. "
                f"It has {listing(table.columns, 20)}.",
                table=table.name,
                choices=[f"{setting}={header}" for header in table.columns],
            )
        found[declared[setting].name], answers.used[setting] = header, header or NONE
    for setting, answer in answers.remembered.items():
        if (column := declared.get(setting)) and column.name not in found:
            header = lookup(answer, table.columns)
            if (header and header not in found.values()) or (answer == NONE and not column.required):
                found[column.name] = header
    return found


def _usual(table: SideTable, column: Column, headers: Sequence[str]) -> list[str]:
    """Return the headers that match the best of the column's lists. An empty column gives way to any other."""
    headers = [h for h in headers if fold(h) not in column.never and not _holds_other_kind(table, h, column)]
    plain = {header: re.sub(CURRENCY, " ", header) if column.money else header for header in headers}
    lists = [[header for header in headers if _is_among(plain[header], usual, column.kind)] for usual in _lists(column)]
    lists += [[header for header in headers if words(plain[header]) == (column.name,)]] * column.money
    filled = ([header for header in matches if table.frame[header].null_count() < len(table)] for matches in lists)
    return next(filter(None, filled), None) or next(filter(None, lists), [])[:1]


def _lists(column: Column) -> tuple[str, ...]:
    """Return the lists of usual headers. A duration's own name may carry a unit, so it is usual too."""
    return (column.name, *column.headers) if column.kind in ("duration", "days") else column.headers


def _likeliest_keys(table: SideTable, column: Column, headers: Sequence[str]) -> list[str]:
    """Return the headers that may hold a key. Cells that the sales know count for more than a usual header."""
    if column.known is not None:
        known = column.known.drop_nulls().cast(pl.String).unique()
        named = [h for h in headers if any(_is_among(h, usual, "key") for usual in (column.name, *column.headers))]
        # A quantity may equal a numeric id by chance, so numbers count only under a usual header.
        worded = [header for header in headers if "text" in _kinds(table, header)]
        for candidates in (named, worded):
            hits = {h: match_spelling(table.text(h).unique(), known).is_in(known.implode()).sum() for h in candidates}
            if most := max(hits.values(), default=0):
                best = [header for header in candidates if hits[header] == most]
                return _usual(table, column, best) or best
    return _usual(table, column, headers) or [header for header in headers if header == table.find(column.name)]


def _is_among(header: str, usual: str, kind: str) -> bool:
    """Return whether a header, with or without a remark in brackets, is in a list of usual headers."""
    header = re.sub(r" #\d+$", "", header)  # the second `Quantity` is as likely as the first, so the user is asked
    spellings = _spellings(header, kind) | _spellings(re.sub(r"\(.*?\)|\[.*?\]", " ", header), kind)
    is_counted = kind != "number" or has_word(header, _QUANTITIES)
    is_no_quantity = kind == "number" and re.search(NO_QUANTITY, header)
    return not is_no_quantity and any(
        fnmatchcase(one, pattern) for pattern in _patterns(usual, kind, is_counted) for one in spellings
    )


@cache
def _patterns(usual: str, kind: str, is_counted: bool) -> frozenset[str]:
    """Return the spellings of all the headers in a list. `words` would drop a `*`, so it passes through as letters.

    Unless `is_counted`, a usual header keeps its word for a quantity: `PO Qty` is a quantity, but `PO` is not.
    """
    phrases = (phrase.replace("*", "anyletters") for phrase in usual.split(","))
    spellings = (
        _spellings(phrase, kind) if is_counted or not has_word(phrase, _QUANTITIES) else {"".join(words(phrase))}
        for phrase in phrases
    )
    return frozenset(one.replace("anyletters", "*") for each in spellings for one in each)


def _spellings(header: str, kind: str) -> set[str]:
    """Return the forms in which headers are compared: all words run together, and the telling words alone."""
    fillers = fold(f"{_LINKS} {_FILLERS[kind]}").split()
    telling = [word for word in words(header) if word not in fillers]
    return {"".join(words(header)), "".join(telling), "".join(sorted(telling))} - {""}


def _kinds(table: SideTable, header: str) -> list[str]:
    if table.frame[header].dtype.is_nested() or table.frame[header].dtype in (pl.Binary, pl.Object):
        return []
    return [kind for cell in table.text(header).drop_nulls().head(SAMPLE) if (kind := kind_of(cell))]


def _holds(table: SideTable, header: str, column: Column) -> bool:
    """Return whether most of a header's cells could be the column's."""
    kinds = _kinds(table, header)
    if column.kind in ("key", "text"):
        return bool(kinds)
    if column.kind in ("duration", "days"):
        return "date" not in kinds and bool(table.text(header).str.contains(r"^\W?\d").any())
    if column.kind == "date":
        return 2 * kinds.count("date") > len(kinds)
    with_units = table.text(header).drop_nulls().head(SAMPLE).str.contains(r"^[\d.,]+ \p{L}+$").sum() if kinds else 0
    return 2 * max(kinds.count("number"), with_units) > len(kinds)


def _holds_other_kind(table: SideTable, header: str, column: Column) -> bool:
    """Return whether a header's cells are plainly not the column's: `Received` may head quantities, dates or ticks."""
    if column.kind not in ("number", "date") or not any(
        _is_among(header, usual, column.kind) for usual in column.headers
    ):
        return False
    kinds, text = set(_kinds(table, header)), table.text(header).drop_nulls()
    if column.kind == "date":
        return bool(kinds) and not text.str.contains(r"\d{5}|\d\D+\d|\p{L}\D*\d").any()
    return kinds == {"date"} or (bool(kinds) and not text.str.contains(r"[\d#]").any())


def _question(table: SideTable, name: str, doubts: dict[Column, list[str]], answers: ColumnAnswers) -> QuestionError:
    suggested: dict[str, str] = {}
    for column, headers in doubts.items():
        suggested[column.name] = next((header for header in headers if header not in suggested.values()), NONE)
    # The suggestion repeats the earlier answers, because in Python it takes their place.
    every = answers.given | {f"{name}.{column}": header for column, header in suggested.items()}
    suggestion = ",".join(f"{setting}={header}" for setting, header in every.items())
    questions = []
    for column, headers in doubts.items():
        text = (
            f"{table.what}: which column of {table.name} holds {column.name}? It may be {listing(headers, 12)}"
            f"{'' if column.required else ', or none'}. Say which with [[column={name}.{column.name}=HEADER]]."
        )
        choices = tuple(f"{name}.{column.name}={header}" for header in headers + [NONE] * (not column.required))
        questions.append(SourceQuestion(text, "column", choices, suggestion))
    error = QuestionError("\n".join(question.text for question in questions), questions)
    error.table = table.name
    return error
