"""Find items and values of attributes by a part of their name."""

import polars as pl
from pydantic import BaseModel, Field

from seasonpool.domain.wording import counted
from seasonpool.planning.aggregation.where import find_column
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.subset import Subset

MAX_MATCHES, MAX_GROUPS, MAX_VALUES = 12, 5, 200


class Match(BaseModel):
    name: str
    kind: str
    item: bool
    query: str = Field(description="The query that selects it.")


class Value(BaseModel):
    name: str
    filter: str = Field(description="The value of `is` that selects it.")
    forecast: float


class Values(BaseModel):
    values: list[Value]
    total: int


def search(now: CurrentRelease, text: str) -> list[Match]:
    """Return groups, then items, that hold every word of `text`: exact matches first, then the largest."""
    items, attributes = now.run.items, now.run.attributes
    sizes = pl.Series(now.final.sum(1))
    found = [
        _totals(items[name], sizes).filter(pl.col("items") > 1, _holds(text)).with_columns(attribute=pl.lit(name))
        for name in attributes
    ]
    matches = [
        Match(name=name, kind=f"{attribute}, {counted(size, 'item')}", item=False, query=_query(attribute, name))
        for name, size, _, attribute in _best(pl.concat(found), text).head(MAX_GROUPS).iter_rows()
    ]
    # An attribute with a value of its own for each item, such as a description, is a part of the item's name.
    own = [name for name in attributes if name in now.view.items.columns]
    about = items.select(pl.concat_str(*map(pl.Series, items[["unique_id", *own]]), separator=" ", ignore_nulls=True))
    named = pl.DataFrame({"name": items["unique_id"], "forecast": sizes, "about": about.to_series()})
    for name, _, words in _best(named.filter(_holds(text, "about")), text).head(MAX_MATCHES - len(matches)).iter_rows():
        kind = "item" if text.lower() in name.lower() else words.removeprefix(name).strip()[:40]
        matches.append(Match(name=name, kind=kind, item=True, query=Subset(item=(name,)).query()))
    return sorted(matches, key=lambda match: match.name.lower() != text.lower())


def values(now: CurrentRelease, subset: Subset, attribute: str, text: str) -> Values:
    """Return the values that an attribute has within a subset, in the order of their names."""
    attribute, rows = find_column(now.run.items, attribute, "attribute"), now.run.select(subset).rows
    found = _totals(now.run.items[attribute].gather(rows), pl.Series(now.final[rows].sum(1))).filter(_holds(text))
    ordered = found.sort(pl.col("name").cast(pl.Float64, strict=False), "name", nulls_last=True)
    listed = [
        Value(name=name or "(none)", filter=f"{attribute}:{name}", forecast=forecast)
        for name, _, forecast in ordered.head(MAX_VALUES).iter_rows()
    ]
    return Values(values=listed, total=found.height)


def _totals(names: pl.Series, sizes: pl.Series) -> pl.DataFrame:
    table = pl.DataFrame({"name": names.fill_null(""), "forecast": sizes})
    return table.group_by("name").agg(items=pl.len(), forecast=pl.col("forecast").sum())


def _holds(text: str, column: str = "name") -> pl.Expr:
    lower = pl.col(column).str.to_lowercase()
    return pl.all_horizontal(True, *(lower.str.contains(word, literal=True) for word in text.lower().split()))


def _best(found: pl.DataFrame, text: str) -> pl.DataFrame:
    exact = pl.col("name").str.to_lowercase() == text.lower()
    return found.sort(exact, "forecast", "name", descending=[True, True, False])


def _query(attribute: str, value: str) -> str:
    return Subset(filters=(f"{attribute}:{value}",)).query()
