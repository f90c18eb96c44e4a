"""Numbers, dates and names as a planner would write them."""

import math
import re
from collections.abc import Sequence
from datetime import date

from forecasting.core.calendar import Frequency
from seasonpool.domain.wording import Wording

NONE = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"
MAX_NAMED = 3

# A planner's words for settings: FIELDS are controls of the workbench, and TABLES are files that a planner supplies.
FIELDS = {
    "set": "the number",
    "add": "the amount",
    "percent": "the percentage",
    "start": "the first date",
    "end": "the last date",
    "reason": "a reason",
    "author": "the name",
    "where": "the filter",
    "ids": "a list of items",
    "by": "the split",
    "lead_time": "the lead time",
    "review": "the review period",
    "service": "the service level",
    "holding_cost": "the holding cost",
    "shortage_cost": "the shortage cost",
    "pack": "the pack size",
    "minimum": "the minimum order",
    "arrivals": "the file of open orders",
}
TABLES = {
    "lifecycle": "the table of launches and ends",
    "corrections": "the table of corrections",
    "events": "the table of events",
    "attributes": "the table of attributes",
    "items": "the item list",
    "locations": "the table of locations",
    "suppliers": "the table of suppliers",
    "in_stock": "the in-stock column",
}


def amount(value: float | None) -> str:
    """Return a quantity to the precision worth reading: 0.25, 1,204 or 48.6M."""
    if value is None or not math.isfinite(value):
        return NONE
    size, sign = abs(value), MINUS * (value < 0)
    for unit, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M")):
        if size >= unit * 0.9995:
            return f"{sign}{f'{size / unit:#.3g}'.rstrip('.')}{suffix}"
    return sign + (f"{size:,.0f}" if size >= 100 else f"{size:.3g}")


def whole(value: float | None) -> str:
    """Return a quantity in full, for figures that a reader subtracts from one another: 1,425,030."""
    return NONE if value is None else f"{round(value):,}".replace("-", MINUS)


def percent(ratio: float | None, digits: int = 0) -> str:
    return NONE if ratio is None or not math.isfinite(ratio) else f"{ratio:,.{digits}%}".replace("-", MINUS)


def change(ratio: float | None) -> str:
    """Return a relative change with its sign."""
    if ratio is None or not math.isfinite(ratio):
        return NONE
    return (MINUS if round(ratio, 3) < 0 else "+") + percent(abs(ratio), 1 if abs(ratio) < 0.0995 else 0)


def day(when: date | str) -> str:
    when = date.fromisoformat(when[:10]) if isinstance(when, str) else when
    return f"{when.day} {when:%b %Y}"


def period(when: date, frequency: Frequency) -> str:
    """Return the name of the period that is labelled `when`."""
    return f"{when:%b %Y}" if frequency.months else day(when)


def some(names: Sequence[str]) -> str:
    """Return the first few names, and a count of the rest."""
    listed = ", ".join(name or "(none)" for name in names[:MAX_NAMED])
    return listed if len(names) <= MAX_NAMED else f"{listed} and {len(names) - MAX_NAMED:,} more"


def attribute_value(attribute: str, value: str) -> str:
    """Return "dept toys", or just "Store 12" if the value repeats the attribute's name."""
    return value if value.casefold().startswith(attribute.casefold()) else f"{attribute} {value}"


def in_measure(measure: str, shown: str = "units") -> str:
    """Return " in revenue", say. Units go without saying, except on a page whose other numbers are `shown` in money."""
    return "" if measure == shown == "units" else f" in {measure}"


def override_value(kind: str, value: float, measure: str, shown: str = "units") -> str:
    """Return what an override asks for: "Set to 500", "+40 in revenue" or "+10%"."""
    size = f"{abs(value):,.{0 if abs(value) >= 1000 else 2}f}".removesuffix(".00")
    signed = (MINUS if value < 0 else "+") + size
    asked = {"set": f"Set to {signed.removeprefix('+')}", "add": signed, "percent": f"{signed}%"}[kind]
    return asked + in_measure(measure, shown)


def override_dates(start: date, end: date, frequency: Frequency, by_days: bool) -> str:
    """Return the span of an override: its days if it counts `by_days`, and otherwise its periods."""
    return " to ".join(dict.fromkeys(day(each) if by_days else period(each, frequency) for each in (start, end)))


def label(text: str | None, most: int = 60) -> str:
    """Return a user's text fit for a picture: on one line, not too long, and with no character that SVG forbids."""
    text = "(none)" if text is None else re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def _setting_on_a_page(name: str, value: str | None) -> str:
    words = FIELDS.get(name) or TABLES.get(name)
    if words is None:
        return f"the setting “{name.replace('_', ' ')}{'' if value is None else f': {value}'}”"
    return words if value is None else f"{words} ({value})"


on_a_page = Wording(
    _setting_on_a_page,
    {"override add": "an override", "override list": "the Changes page", "override undo": "Undo on the Changes page"},
)
