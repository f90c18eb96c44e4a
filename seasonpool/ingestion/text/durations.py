"""Durations as they are written: `10 days`, `2w`, `<1M+2W>`, or a bare number under `Lead time (days)`."""

import re
from itertools import pairwise

from forecasting.core.calendar import YEAR_DAYS, Frequency
from seasonpool.ingestion.text.names import fold, words

DAYS_IN = {
    "hour": 1 / 24,
    "day": 1.0,
    "working day": 7 / 5,
    "week": 7.0,
    "fortnight": 14.0,
    "month": YEAR_DAYS / 12,
    "quarter": YEAR_DAYS / 4,
    "year": YEAR_DAYS,
}
_SPELLINGS = {
    "period": "period periods perioden periodes periodos",
    "hour": "h hr hrs hour hours stunden heures horas ore uur",
    "day": """d t j dd day days calendarday calendardays tag tage tagen kalendertage jour jours jrs dia dias giorno
        giorni gg dag dagen dagar dage dzien dni gun день дня дней днях дн 天 日 日数 天数 일""",
    "working day": """wd bd workday workdays workingday workingdays businessday businessdays weekdays werktage
        arbeitstage joursouvres joursouvrables diashabiles diaslaborables diasuteis giornilavorativi werkdagen""",
    "week": """w s wk wks week weeks wo woche wochen sem semaine semaines semana semanas settimana settimane weken
        vecka veckor uge uger uke uker tydzien tygodnie tygodni hafta неделя недели недель неделях нед 周 週 週間 주""",
    "fortnight": "fortnight fortnights",
    "month": """m mo mos mth mths month months monat monate monaten mois mes meses mese mesi maand maanden miesiac
        miesiace месяц месяца месяцев мес 月 个月 ヶ月 개월""",
    "quarter": "q quarter quarters quartal quartale trimestre trimestres",
    "year": "y yr yrs year years jahr jahre",
}
UNITS = {word: unit for unit, spellings in _SPELLINGS.items() for word in fold(spellings).split()}
# Fields that SAP keeps in days, and exports with no unit.
_ALWAYS_DAYS = ("planlieferzeit", "plifz", "planneddeliverytime", "planneddelivtime", "pldelivtime")
_TERM = r"(\d+(?:[.,]\d+)?|[.,]\d+)[ -]*([^\d+]*)\+? *"


def unit_in(header: str) -> str | None:
    """Return the unit that a header names, such as "day" for `Lead Time Days`, `LeadTime_d` or `LEADTIMEDAYS`."""
    parts = words(header)
    pairs = [first + second for first, second in pairwise(parts)]
    # A single letter is a unit only at the end, and never the T of `L/T` or the S of `day(s)`.
    named = [word for word in parts if len(word) > 1 or not word.isascii() or (word == parts[-1] and word in "dwm")]
    ending = re.findall(r"(days|weeks|months|tage|wochen|dagen|weken|日数|天数)$", "".join(parts))
    units = [UNITS[word] for word in (*pairs, *named, *ending) if word in UNITS and (word in named or len(word) > 5)]
    units += [UNITS[word] for word in ending] + ["day"] * ("".join(parts) in _ALWAYS_DAYS)
    return next((unit for unit in units if unit != "period"), None)  # `Review period (days)` is in days


def split_duration(text: str) -> list[tuple[float, str | None]] | None:
    """Return the amounts and units of a duration, such as [(1, "week"), (3, "day")] for `1W+3D`.

    A bare number has the unit None. Text that is no duration gives None.
    """
    if re.fullmatch(r"\d+(\.\d*)?[eE][-+]?\d{1,2}", text):  # as a spreadsheet may write a plain number
        return [(float(text), None)]
    bare = re.sub(r"^[<+p ]+|[> ]+$", "", fold(text).replace("\xa0", " "))  # Dynamics writes <2W>, and ISO 8601 P2W
    if len(bare) > 60 or not re.fullmatch(f"(?:{_TERM})+", bare) or ("<" in text) != (">" in text):
        return None
    terms = [
        (float(amount.replace(",", ".")), re.sub(r"\(s\)|[ .,]", "", word)) for amount, word in re.findall(_TERM, bare)
    ]
    if len(terms) == 1 and not terms[0][1]:
        return [(terms[0][0], None)]
    return [(amount, UNITS[word]) for amount, word in terms] if all(word in UNITS for _, word in terms) else None


def period_days(frequency: Frequency) -> float:
    """Return the mean length of a period in days."""
    return frequency.days or frequency.months * DAYS_IN["month"]


def periods_in(unit: str | None, frequency: Frequency) -> float:
    """Return the periods in one `unit`. No unit means a period."""
    return DAYS_IN[unit] / period_days(frequency) if unit in DAYS_IN else 1.0
