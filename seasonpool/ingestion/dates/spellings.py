"""Find every date that one piece of text could mean. `order.py` decides, on the whole column, which is meant."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

from seasonpool.ingestion.dates.months import month_number
from seasonpool.ingestion.text.names import fold

FORMATS = {
    "dmy": "day, month, year",
    "mdy": "month, day, year",
    "ymd": "year, month, day",
    "ym": "year and month",
    "my": "month and year",
    "yw": "year and ISO week",
    "iso": "year, month, day",
    "named": "with month names",
    "month": "month and year",
    "week": "year and ISO week",
    "quarter": "year and quarter",
    "period": "year and period",
    "serial": "Excel serial numbers",
    "unix": "Unix time",
}
ORDERS = ("dmy", "mdy", "ymd", "ym", "my", "yw")  # a text may fit several of these; any other format is certain
TIME = (
    r"(?:[T_ ]|, | at )\s*(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)?\s*(?P<half>[AaPp]\.?[Mm]\.?)?"
    r"\s*(?P<zone>Z\b|[A-Z]{2,4}T\b|UTC)?\s*(?P<offset>[-+]\d\d(?::?\d\d)?)?(?:\s*\[[\w/]+\])?"
)
RANGE = r"^(.{7,}?\d) (?:[-\u2013]|to|bis) .{8,}$"  # from one whole date to another

_FILLER = re.compile(
    r"\(\w\)$|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b|[年月日년월일]|(?<=\d{8})t\d{4,6}z?$"
    r"|^(w/?[ce]|(week|wk) (of|end|start|begin|commenc)[a-z]*)\b"
    r"|\b((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so|[a-z]+tag|mittwoch)\b"
)
_MARKS = {
    **dict.fromkeys(("w", "wk", "week", "kw", "cw", "woche", "semaine", "semana"), "w"),
    **dict.fromkeys(("q", "qtr", "quarter", "quartal", "t", "trimestre"), "q"),
    **dict.fromkeys(("p", "per", "period", "periode"), "p"),
    **dict.fromkeys(("m", "month"), "m"),
}

Builder = Callable[[], date]


def form_of(text: str) -> str:
    """Return the shape of a text, with 0 for each number and a for each word: `0-a` for 23-Jan."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", text.replace(".", " ").strip()))


def split_fiscal_year(text: str) -> tuple[str, str | None]:
    """Reduce a fiscal year in lower-case text to a plain year, and say how it was written.

    `fy24 q1` gives (`24 q1`, "marked"), and `2023/24 q1` gives (`2023 q1`, "span"). Other text comes back with None.
    """
    bare, marks = re.subn(r"(?<![a-z])(fy|gj)\s*'?(?=\d)", "", text)
    year = r"(?<![\d/-])(\d{4}|\d\d)" if marks else r"(?<![\d/-])(\d{4})"
    span = re.search(year + r"[/-](\d{4}|\d\d)(?!\d)", bare)
    if span and (int(span[1]) + 1 - int(span[2])) % 100 == 0:
        rest = bare[: span.end(1)] + bare[span.end() :]
        letters, numbers = re.findall(r"[^\W\d]+", rest), re.findall(r"\d+", rest)
        if not (letters or numbers[1:]) or (len(letters) == 1 and len(numbers) == 1 + (letters[0] in _MARKS)):
            return (rest, "span") if letters or marks else (text, None)
    return bare, "marked" if marks else None


@lru_cache(maxsize=2**16)
def meanings(text: str) -> dict[str, date]:
    """Return the date that `text` is in each format that fits it. A week, month or quarter is its first day."""
    found = {}
    if len(text) <= 80:
        text = re.sub(RANGE, r"\1", text)
        text = _FILLER.sub(" ", fold(re.sub(TIME, " ", text)).strip()).strip(" ,.")
        for name, build in _formats(split_fiscal_year(text)[0] if re.search("[a-z]", text) else text).items():
            with suppress(ValueError, OverflowError):
                found[name] = build()
    return found


def _formats(text: str) -> dict[str, Builder]:
    if bare := re.fullmatch(r"([0-9]{5,})(?:[.,]([0-9]+))?", text):
        return _one_number(bare[1], whole=not int(bare[2] or 0))
    if not re.fullmatch(r"[a-z0-9][a-z0-9\s\-/.,_']*", text):
        return {}
    numbers, letters = re.findall(r"[0-9]+", text), re.findall(r"[a-z]+", text)
    if not letters:
        return _numbers(numbers)
    if len(letters) == 1 and numbers and (month := month_number(letters[0])):
        return _with_month(month, numbers)
    code = letters in (["p"], ["t"]) and not re.search(r"(19|20)\d\d| ", text)  # as in P01-22
    if len(letters) == 1 and letters[0] in _MARKS and len(numbers) in (2, 3) and not code:
        return _with_mark(_MARKS[letters[0]], numbers, mark_first=text[0].isalpha())
    return {}


def _one_number(digits: str, whole: bool) -> dict[str, Builder]:
    """Return the formats that fit a single number: an Excel serial, Unix time, or digits such as 20240131."""
    number = int(digits)
    if len(digits) == 5 and number >= 20_000:  # from 1954
        return {"serial": lambda: date(1899, 12, 30) + timedelta(number)}
    if len(digits) in (10, 13) and digits[0] == "1":
        return {"unix": lambda: date(1970, 1, 1) + timedelta(int(digits[:10]) // 86_400)}
    century = ("19", "20", "21", "22")
    if whole and len(digits) == 6:
        year_first = _numbers([digits[:4], digits[4:]]) if digits.startswith(century) else {}
        year_last = {"my": lambda: _day(digits[2:], digits[:2])} if digits[2:].startswith(century[:2]) else {}
        return _numbers([digits[:2], digits[2:4], digits[4:]]) | year_last | year_first
    if whole and len(digits) in (7, 8):
        digits = digits.zfill(8)
        year_last = _numbers([digits[:2], digits[2:4], digits[4:]]) if digits[4:].startswith(century[:2]) else {}
        return year_last | ({"ymd": lambda: _day(digits[:4], digits[4:6], digits[6:])} if digits[:2] in century else {})
    return {}


def _numbers(parts: list[str]) -> dict[str, Builder]:
    if len(parts) == 3:
        a, b, c = parts
        if len(a) == 4:
            return {"iso": lambda: _day(a, b, c)}
        return {"dmy": lambda: _day(c, b, a), "mdy": lambda: _day(c, a, b), "ymd": lambda: _day(a, b, c)}
    if len(parts) == 2:
        a, b = parts
        if len(a) == 4 or len(b) == 4:
            year, period = (a, b) if len(a) == 4 else (b, a)
            return {"ym" if len(a) == 4 else "my": lambda: _day(year, period), "yw": lambda: _week(year, period)}
        return {"my": lambda: _day(b, a), "ym": lambda: _day(a, b)}
    return {}


def _with_month(month: int, parts: list[str]) -> dict[str, Builder]:
    if len(parts) == 1:
        return {"month" if len(parts[0]) == 4 else "my": lambda: _day(parts[0], month)}
    if len(parts) == 2:
        year, day = parts if len(parts[0]) == 4 else parts[::-1]
        return {"named": lambda: _day(year, month, day)}
    return {}


def _with_mark(mark: str, parts: list[str], mark_first: bool) -> dict[str, Builder]:
    """Return the formats that fit numbers beside the letter of a week, quarter, period or month, as in 2024-W05."""
    year_last = len(parts[0]) < 4 and (mark_first or len(parts[0]) == 1 or len(parts[1]) == 4)
    year, period = (parts[1], parts[0]) if year_last else parts[:2]
    if len(parts) == 3:
        return {"iso": lambda: date.fromisocalendar(_year(year), int(period), int(parts[2]))} if mark == "w" else {}
    if mark == "w":
        return {"week": lambda: _week(year, period)}
    if mark == "p":
        return {"period": lambda: numbered_period(_year(year), int(period))}
    return (
        {"quarter": lambda: _day(year, 3 * int(period) - 2)} if mark == "q" else {"month": lambda: _day(year, period)}
    )


def _year(digits: str) -> int:
    """Return a year. Two digits mean the latest year that ends in them and is at most ten years from now."""
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    latest = date.today().year + 10
    return int(digits) if len(digits) == 4 else latest - (latest - int(digits)) % 100


def _day(year: str, month: str | int, day: str = "1") -> date:
    if max(len(str(month)), len(day)) > 2:
        raise ValueError(month)
    return date(_year(year), int(month), int(day))


def numbered_period(year: int, number: int) -> date:
    """Return the first day of one of 13 four-week periods from 1 January. `fiscal.py` may reread them as months."""
    if not 1 <= number <= 13:
        raise ValueError(number)
    return date(year, 1, 1) + timedelta(28 * (number - 1))


def _week(year: str, week: str) -> date:
    """Return the Monday of an ISO week. Week 0, and week 53 of a 52-week year, fall in the neighbouring year."""
    if len(week) > 2 or int(week) > 53:
        raise ValueError(week)
    return date.fromisocalendar(_year(year), 1, 1) + timedelta(weeks=int(week) - 1)
