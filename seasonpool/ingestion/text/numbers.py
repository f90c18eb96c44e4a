"""Numbers as people write them: decimal commas, thousands separators, currency signs, brackets."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import polars as pl

from forecasting.core.arrays import Floats
from seasonpool.domain.errors import InputError
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import HEADING, PADDING, error_in, mapped, place
from seasonpool.ingestion.text.names import quoted

MISSING = (
    r"(?i)^(|[-\u2013\u2014.?]{1,3}|\(?n[./]?a\.?\)?|<na>|na[nt]|null|none|missing|\\n|k\.a\.|\([a-z]\)"
    r"|#(n/?[av]|div/0|value|ref|name|num|null|wert|bezug)[!?]?)$"
)
_SIGNS = "$€£¥₹₩₽₺₪₫₱฿¢"
CURRENCY = (
    rf"(?:[A-Z]{{0,2}}[{_SIGNS}]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|BRL|MXN|ZAR"
    r"|[kK]r\.?|Rs\.?|Rp|Fr\.|zł|Kč|Ft)"
)
_DIGITS = r"[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?(?:[eE][-+]?[0-9]+)?"
_LEAD = rf"'?[-+(]? *(?:{CURRENCY} *)?[-(]? *"
_PARTS = rf"^(?P<lead>{_LEAD})(?P<digits>{_DIGITS})(?P<tail>[^0-9]{{0,12}})$"
_NUMBER = re.compile(rf"{_LEAD}{_DIGITS} *[-)]?(?: *{CURRENCY}| *%| [a-z]{{1,6}})? *[-)]?")
_AMBIGUOUS = r"^[1-9][0-9]{0,2}[.,][0-9]{3}$"  # the mark in 1,234 or 1.234 may be decimal or separate thousands
_SWITCHES = dict.fromkeys(("true", "t", "yes", "y", "x", "ja", "oui"), "1") | dict.fromkeys(
    ("false", "f", "no", "n", "nein", "non"), "0"
)

Refuse = Callable[[str, str], InputError]  # takes a cell's text and its fault; returns an error that names its row


def _written_with(mark: str, group: str) -> str:
    """Return the pattern of a number with the decimal `mark` and the thousands separator `group`."""
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:[{group}][0-9]{{2,3}})*[{group}][0-9]{{3}}|(?:[ '][0-9]{{3}})+)"
    return rf"^(?:{grouped}|[0-9]*)(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?$"


_STYLES = {"point": _written_with(".", ","), "comma": _written_with(",", ".")}


def is_missing(text: str) -> bool:
    return re.match(MISSING, text.strip(PADDING)) is not None


def is_number(text: str) -> bool:
    text = unicodedata.normalize("NFKC", text).strip(PADDING).replace("\u2212", "-").replace("\u2019", "'")
    return _NUMBER.fullmatch(text) is not None


def switches_as_numbers(column: pl.Series) -> pl.Series:
    """Return a column with yes and no, true and false, written as 1 and 0."""
    if column.dtype != pl.String:
        return column
    return column.str.to_lowercase().replace_strict(_SWITCHES, default=None).fill_null(column)


def parse_numbers(
    column: pl.Series,
    decimal: str | None,
    reading: Reading,
    find_row: Callable[[str], dict[str, Any]] | None,
    others: pl.Series,
    decimal_applies: bool = True,
) -> pl.Series:
    """Return a column as floats, null where a value is missing.

    Args:
        column: Cells of any type, under the name that messages should use.
        decimal: The decimal mark, "point" or "comma". If None, it is detected.
        reading: Receives the decimal mark, and a warning if that was a guess.
        find_row: Returns the first row that holds a given text, so that an error can say where it is.
        others: Cells of other columns, which may show the decimal mark where this column does not.
        decimal_applies: Whether the setting `decimal` governs this table, so that a warning may suggest it.
    """

    def refuse(text: str, fault: str) -> InputError:
        if find_row is None:
            return InputError(f"{quoted(text)} {fault}")
        row = find_row(text)
        if column.name.startswith(" "):  # the cells of a wide table, each of which came from its own column
            return error_in(row, f"{quoted(text)} in {place(row)} {fault}", row.get(HEADING))
        return error_in(row, f"{quoted(text)} in column '{column.name}', {place(row)}, {fault}", column.name)

    if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null):
        values = column.cast(pl.Float64)
    else:
        column = column.cast(pl.String)
        values = column.cast(pl.Float64, strict=False)
        if values.null_count() == column.null_count() and decimal != "comma" and _has_decimal_points(column):
            reading.options.setdefault("decimal", "point")
        else:
            cells = _split(column.drop_nulls().unique(maintain_order=True), refuse)
            style = decimal or _decimal_mark(cells, others, decimal_applies, reading, refuse)
            numbers = _evaluate(cells, style, reading, refuse)
            values = mapped(column.to_frame("raw").lazy(), "raw", cells["raw"], numbers.alias("y")).collect()["y"]
    if (endless := ((values > 1e100) & values.is_not_nan()) | (values < -1e100)).any():
        raise refuse(column.filter(endless).cast(pl.String)[0], "is not a finite amount. Correct it, or empty it.")
    return values


def numbers_or_none(column: pl.Series) -> Floats | None:
    """Return a column as floats, or None if `parse_numbers` would refuse it. Nothing is recorded."""
    try:
        return parse_numbers(column, None, Reading(), None, pl.Series(dtype=pl.String)).to_numpy()
    except InputError:
        return None


def _has_decimal_points(column: pl.Series) -> bool:
    """Return False only if every point in the column could be a thousands separator, as in 1.234."""
    marked = column.filter(column.str.contains(".", literal=True))
    return marked.is_empty() or not marked.head(10_000).str.strip_chars("+-").str.contains(_AMBIGUOUS).all()


def _split(raw: pl.Series, refuse: Refuse) -> pl.DataFrame:
    """Split each text into `digits`, `negative` and `unit`, and say whether it fits a decimal `point` or `comma`.

    Marks for a missing value are dropped. Text that is not a number is refused, and so is a mix of units.
    """
    text = pl.col("raw").str.normalize("NFKC").str.strip_chars(PADDING)
    text = text.str.replace_many(["\u2212", "\u2013", "\u2019"], ["-", "-", "'"])
    text = text.str.replace(
        rf"^({CURRENCY}) *-$|^- *({CURRENCY})$", "${1}${2}0"
    )  # accounting formats write zero as $ -
    text = text.str.replace(r"([0-9])[.,]-$", "$1")  # 12,- is twelve and no cents
    lead, tail = pl.col("lead"), pl.col("tail")
    cells = (
        raw.to_frame("raw")
        .with_columns(text=text)
        .filter(~pl.col("text").str.contains(MISSING))
        .with_columns(pl.col("text").str.extract_groups(_PARTS).struct.unnest())
        .with_columns(
            negative=lead.str.contains(r"[-(]") | tail.str.contains(r"^[^\w]*-|-$"),
            unit=(lead + tail).str.replace_all(r"[-+()' ]", ""),
        )
        .with_columns(pl.col("digits").str.contains(pattern).alias(style) for style, pattern in _STYLES.items())
    )
    unmarked = (cells["unit"] == "") & cells["digits"].str.contains("[1-9]")
    worded = (cells["unit"] != "") & ~cells["unit"].str.contains(f"^({CURRENCY}|%)$")
    if 0 < unmarked.sum() < worded.sum() / 2:
        raise refuse(
            cells["raw"].filter(unmarked)[0], f"lacks the unit of {quoted(cells['raw'].filter(worded)[0])}. Add it."
        )
    stray_word = pl.lit(worded) & bool(unmarked.any())
    unbalanced = lead.str.contains(r"\(") != tail.str.contains(r"\)")
    if (bad := cells.filter((~(pl.col("point") | pl.col("comma")) | stray_word | unbalanced).fill_null(True))).height:
        raise refuse(bad["raw"][0], "is not a number. Correct it, or empty the cell if the amount is unknown.")
    units = cells.filter(pl.col("unit") != "").with_columns(uses=pl.len().over("unit"))
    units = units.unique("unit", keep="first", maintain_order=True).sort("uses", descending=True, maintain_order=True)
    if units["unit"].str.to_lowercase().str.strip_suffix("s").n_unique() > 1:
        raise refuse(units["raw"][-1], f"is in another unit than {quoted(units['raw'][0])}. Convert them to one unit.")
    return cells


def _decimal_mark(
    cells: pl.DataFrame, others: pl.Series, decimal_applies: bool, reading: Reading, refuse: Refuse
) -> str:
    """Return "point" or "comma", judged on the whole column.

    If every number is ambiguous, as 1,234 is, the other columns decide. Failing that, a semicolon as separator suggests
    a decimal comma. A doubtful choice gets a warning.
    """
    only = {style: cells.filter(~pl.col(other))["raw"] for style, other in (("point", "comma"), ("comma", "point"))}
    if len(only["point"]) and len(only["comma"]):
        rare, usual = sorted(only.values(), key=len)
        raise refuse(rare[0], f"has another decimal mark than {quoted(usual[0])}. Write all numbers one way.")
    marked = cells.filter(pl.col("digits").str.contains(_AMBIGUOUS))
    if len(only["comma"]) or len(only["point"]) or marked.is_empty():
        return "comma" if len(only["comma"]) else "point"

    mark, other = ("comma", "point") if "," in marked["digits"][0] else ("point", "comma")
    # Where some numbers have no mark, as in 950 beside 1,200, the mark probably separates thousands.
    grouping = marked.height < cells.filter(pl.col("digits").str.contains("[1-9]")).height
    separator = reading.facts.get("separator")
    around = [s for s, m in (("point", "."), ("comma", ",")) if others.str.contains(rf"^-?\d+[{m}]\d\d?$").any()]
    if len(around) == 1:
        style = around[0]
    elif mark == "point":
        style = "comma" if grouping and separator == "semicolon" else "point"
    else:
        style = "comma" if not grouping and separator == "semicolon" else "point"
    if "comma" in (mark, style) or separator not in ("comma", None) or (grouping and marked.height > 2):
        meaning = "a decimal mark" if style == mark else "a thousands separator"
        remedy = f"give [[decimal={other if style == mark else mark}]]" if decimal_applies else "retype them"
        reading.warn(
            f"The {mark} in numbers such as {quoted(marked['raw'][0])} was read as {meaning}. "
            f"If that is wrong, {remedy}."
        )
    return style


def _evaluate(cells: pl.DataFrame, style: str, reading: Reading, refuse: Refuse) -> pl.Series:
    if (bad := cells.filter(~pl.col(style))).height:
        raise refuse(bad["raw"][0], f"is not a number with a decimal {style}. Correct it, or change [[decimal]].")
    if cells["digits"].str.contains("[.,]").any():
        reading.pin(decimal=style)
    digits = cells["digits"].str.replace_all("[ ',]" if style == "point" else "[ '.]", "").str.replace(",", ".")
    return digits.cast(pl.Float64) * (1 - 2 * cells["negative"].cast(pl.Float64))
