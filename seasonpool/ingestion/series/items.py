"""Find the series of a table: their ids, and the columns that are their attributes."""

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.wording import counted
from seasonpool.ingestion.layout.keys import names_series
from seasonpool.ingestion.layout.roles import TableLayout
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.series.changing_labels import settle_labels
from seasonpool.ingestion.table import DAY, as_text, mapped, trimmed
from seasonpool.ingestion.text.names import TOTAL_WORD, distinct, listing
from seasonpool.ingestion.text.numbers import is_number

BLANK = "(blank)"  # stands for an empty cell in an id
RESERVED = ("unique_id", "ds", "y")
KEY, SERIES, ROWS = " key", " series", " rows"


def clean(text: pl.Expr) -> pl.Expr:
    """Normalise labels: trim them, compose their accents, and drop the apostrophe that guards a formula in a CSV."""
    return trimmed(text.str.normalize("NFC").str.replace_all("[\xa0\u202f]", " ").str.replace(r"^'([-=+@])", "$1"))


def find_items(layout: TableLayout, frame: pl.LazyFrame, reading: Reading) -> tuple[pl.DataFrame, pl.LazyFrame]:
    """Return the series, sorted by `unique_id` and with their attributes, and the frame with their index in SERIES."""
    schema = frame.collect_schema()
    parts = [as_text(column, schema[column]).fill_null("") for column in layout.ids] or [pl.lit(layout.value.strip())]
    key = parts[0] if len(parts) == 1 else pl.concat_str(parts, separator="\x1f")
    others = [c for c in layout.others if c not in layout.table.added and _is_simple(schema[c])]
    exact = layout.tidy and layout.table.typed
    cells = {c: pl.col(c) if schema[c].is_numeric() else _label(c, schema[c]) for c in others}
    groups = (
        frame.with_columns(key.alias(KEY), **cells)
        .group_by(KEY)
        .agg(pl.len().alias(ROWS), *(extreme for column in others for extreme in _extremes(column)))
        .collect()
    )
    names = _names(groups[KEY], layout.ids, exact)
    groups = groups.with_columns(names["unique_id"].rank("dense").alias(SERIES) - 1)
    items = names.unique("unique_id").sort("unique_id")
    rows = mapped(frame.with_columns(key.alias(KEY)), KEY, groups[KEY], groups[SERIES])
    attributes = _attributes(groups, rows, others, exact, reading)
    titles = distinct([*items.columns[1:], *(column.name for column in attributes)], (*RESERVED, *layout.drivers))
    columns = [*items.get_columns()[1:], *attributes]
    items = items.select("unique_id", *(column.alias(title) for column, title in zip(columns, titles, strict=True)))

    if (money := layout.money) and reading.columns.get(money.name, ("left out",))[0] == "left out":
        reading.assign("revenue", [money.name], "by its name")
    left = [c for c in layout.others if c not in layout.table.added and c not in reading.columns]
    reading.assign("left out", left, "varies within a series, and is not a driver")
    if left:
        reading.warn(
            f"Left out, since they vary within a series and are not named in [[drivers]]: {listing(left, 12)}."
        )
    return items, rows


def _label(column: str, dtype: pl.DataType) -> pl.Expr:
    """Return a column as text. A spreadsheet's error, as from a failed look-up, is no label."""
    return as_text(column, dtype).replace(["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"], None)


def _is_simple(dtype: pl.DataType) -> bool:
    return not dtype.is_nested() and dtype not in (pl.Binary, pl.Object, pl.Duration)


def _extremes(column: str) -> list[pl.Expr]:
    cell = pl.col(column)
    return [cell.min().alias(f"min {column}"), cell.max().alias(f"max {column}"), cell.count().alias(f"count {column}")]


def _names(keys: pl.Series, ids: list[str], exact: bool) -> pl.DataFrame:
    """Return the `unique_id` of each key, and also its parts if there are several id columns."""
    parts = (
        keys.to_frame() if len(ids) < 2 else keys.str.splitn("\x1f", len(ids)).struct.rename_fields(ids).struct.unnest()
    )
    parts = parts.select(pl.all().replace("", None) if exact else clean(pl.all()))
    joined = parts.select(pl.concat_str(pl.all().fill_null(BLANK), separator="/").alias("unique_id"))
    if len(ids) < 2:
        return joined
    names = joined.hstack(parts.rename(dict(zip(ids, distinct(ids, RESERVED), strict=True))))
    if (clash := names.unique().filter(pl.col("unique_id").is_duplicated())).height:
        raise InputError(
            f"Two series would both be called '{clash['unique_id'][0]}', since ids join with '/'. "
            f"Replace the '/' in {listing(ids)}."
        )
    return names


def _attributes(
    groups: pl.DataFrame, rows: pl.LazyFrame, columns: list[str], exact: bool, reading: Reading
) -> list[pl.Series]:
    """Return the attributes: those of the `columns` that describe whole series, with one value for each series."""
    found = []
    for column in columns:
        dtype = groups.schema[f"min {column}"]
        low, high = (as_text(f"{end} {column}", dtype) for end in ("min", "max"))
        low, high = (low, high) if exact else (clean(low), clean(high))
        filled = pl.col(f"count {column}").sum()
        each = groups.group_by(SERIES).agg(low=low.min(), high=high.max(), filled=filled, rows=pl.col(ROWS).sum())
        known = each.drop_nulls("high")
        if known.is_empty():
            reading.assign("left out", [column], "is empty")
            continue
        # A mark on a few rows of a series, such as a promotion, is not one of its attributes.
        if known["filled"].sum() < known["rows"].sum() / 2 and known["filled"].max() != 1:
            continue
        varying = known.filter(pl.col("low") != pl.col("high"))
        one_number = (not exact or dtype.is_numeric()) and known["low"].n_unique() == 1 and is_number(known["high"][0])
        labels: pl.Series | None = each.sort(SERIES)["low"].alias(column)
        if varying.is_empty() and one_number:
            reading.assign("left out", [column], "is one number throughout")
            continue
        if not varying.is_empty():
            is_label = names_series(column) or not all(map(is_number, varying["high"].head(20)))
            changed = (varying["low"].str.to_lowercase() != varying["high"].str.to_lowercase()).sum()
            few = is_label and changed <= known.height / 2
            labels = _settled(rows, column, each.height, exact, reading) if few else None
        if labels is not None:
            reading.assign("attribute", [column], "constant within each series")
            found.append(labels)
    return found


def _settled(rows: pl.LazyFrame, column: str, size: int, exact: bool, reading: Reading) -> pl.Series | None:
    """Return one label for each series from a column that varies in a few of them, or None if it is no attribute."""
    text = _label(column, rows.collect_schema()[column])
    spans = rows.group_by(series=SERIES, label=text).agg(rows=pl.len(), first=pl.min(DAY), last=pl.max(DAY)).collect()
    spans = (spans if exact else spans.with_columns(clean(pl.col("label")))).drop_nulls("label")
    settled = settle_labels(spans)
    if (changed := settled.filter("changed")).height:
        odd = settled.filter("alternates")
        example = (odd if odd.height else changed).row(0, named=True)
        between = listing(spans.filter(series=example["series"])["label"].unique().sort(), 3)
        change = f"changes within {counted(changed.height, 'series')}, as between {between}"
        if odd.height > settled.height / 10 or (settled["label"].n_unique() == 1 and changed.height > 1):
            reading.warn(f"'{column}' would be an attribute, but it {change}. Give each series one value to use it.")
            return None
        reading.warn(f"'{column}' {change}. Each took its latest value, stray ones aside: here '{example['label']}'.")
    return pl.repeat(None, size, dtype=pl.String, eager=True).scatter(settled["series"], settled["label"]).alias(column)


def doubts_about(names: pl.Series) -> list[str]:
    """Return warnings about ids that may not be real series: near duplicates, empty ids, and totals."""
    doubts = []
    folded = names.str.normalize("NFKD").str.replace_all(r"[\u0300-\u036f]", "").str.to_lowercase()
    # A mark between digits tells 1.5 from 15, and store 1 with item 12 from store 11 with item 2.
    keys = folded.str.replace_all(r"(\d)[\W_]+(\d)", "${1}\u00b7${2}").str.replace_all(r"[^\p{L}\p{M}\d\u00b7]", "")
    if (alike := keys.is_duplicated() & (keys != "")).any():
        twins = pl.DataFrame({"name": names, "key": keys}).filter(alike).sort("key", "name")
        only_case = twins["name"].str.to_lowercase().n_unique() == twins["key"].n_unique()
        how = "letter case" if only_case else "letter case, width, accents, spaces or punctuation"
        doubts.append(f"These series differ only in {how}, and were kept apart: {listing(twins['name'], 6)}.")
    if len(blank := names.filter(names.str.contains(BLANK, literal=True))):
        doubts.append(f"Rows with an empty id were kept as {listing(blank, 3)}.")
    if len(names) > 1 and len(totals := names.filter(names.str.contains(rf"(?i)\b{TOTAL_WORD}(\b|_)"))):
        doubts.append(f"If {listing(totals, 3)} sum other series, totals count those sales twice: delete such rows.")
    return doubts
