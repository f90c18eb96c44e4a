"""Describe in words how a source was read, for `inspect` and the report."""

from datetime import date
from itertools import groupby
from typing import Any

from forecasting.core.calendar import Frequency
from seasonpool.domain.wording import counted


def describe(reading: dict[str, Any]) -> list[tuple[str, str]]:
    """Return a (label, text) row for each fact of a stored reading, apart from its warnings.

    A text may refer to settings, so the caller must word it: see `seasonpool.domain.wording`.
    """
    unit = Frequency(reading["frequency"]).unit
    aside = [f"{counted(entry['count'], entry['unit'])}: {entry['why']}" for entry in reading["set_aside"]]
    shape = "transaction lines" if reading["transactions"] else reading["shape"]
    repeats = counted(reading["duplicates"], "row") + " summed into others" if reading["duplicates"] else "none"
    return [
        ("Source", reading["source"]),
        ("Format", _format(reading)),
        ("Shape", f"{shape}, {counted(reading['rows'], 'row')}"),
        *_columns(reading["columns"]),
        *([("Revenue", reading["revenue"])] if "revenue" in reading else []),
        *((name.capitalize(), text) for name, text in reading.get("tables", {}).items()),
        ("Date format", reading["date_format"]),
        ("Frequency", _frequency(reading)),
        ("Series", f"{reading['series']:,}"),
        ("Span", f"{reading['start']} to {reading['end']}, {counted(reading['periods'], unit)}"),
        ("Total", f"{reading['total']:,.2f}"),
        ("Gaps", _gaps(reading, unit)),
        ("Duplicates", repeats),
        ("Set aside", "; ".join(aside) or "nothing"),
    ]


def _format(reading: dict[str, Any]) -> str:
    patterns = {
        "files": "{} file(s)",
        "table": "table {}",
        "sheet": "sheet {}",
        "encoding": "{}",
        "separator": "separated by {}",
        "decimal": "decimal {}",
        "header_row": "header in row {}",
    }
    return ", ".join(
        [reading["format"], *(text.format(reading[key]) for key, text in patterns.items() if reading.get(key))]
    )


def _columns(columns: list[dict[str, str]]) -> list[tuple[str, str]]:
    labels = {
        "id": "Id",
        "date": "Date",
        "value": "Sales",
        "driver": "Drivers",
        "in stock": "In stock",
        "attribute": "Attributes",
        "left out": "Left out",
    }
    rows = []
    for role, label in labels.items():
        texts = []
        for why, group in groupby((c for c in columns if c["role"] == role), key=lambda column: column["why"]):
            names = [column["name"] for column in group]
            texts.append(", ".join(names[:12]) + f" and {len(names) - 12:,} more" * (len(names) > 12) + f" ({why})")
        rows += [(label, "; ".join(texts))] if texts else []
    return rows


def _frequency(reading: dict[str, Any]) -> str:
    text, frequency = reading["frequency"], Frequency(reading["frequency"])
    if frequency.days > 1:
        side = "ending" if reading["label_ends"] else "starting"
        text += f", {frequency.unit}s {side} on {date.fromisoformat(reading['start']):%A}"
    elif reading["label_ends"]:
        text += ", dated by the last day"
    text += ", on a retail calendar of whole weeks" * bool(reading.get("retail"))
    return text + f", summed from {reading['source_frequency']}" * (reading["source_frequency"] != reading["frequency"])


def _gaps(reading: dict[str, Any], unit: str) -> str:
    gaps, zeros = reading["gaps"], reading.get("zeros_filled", 0)
    counts = {
        f"{counted(gaps, unit)} unknown within series ([[absent=zero]] reads them as 0)": gaps,
        f"{counted(zeros, unit)} with no value read as 0 ([[absent=gap]] leaves them unknown)": zeros,
        f"{reading['late_starts']:,} series start late": reading["late_starts"],
        f"{reading['early_ends']:,} series end early": reading["early_ends"],
    }
    return "; ".join(text for text, count in counts.items() if count) or "none"
