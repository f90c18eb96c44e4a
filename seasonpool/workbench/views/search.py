"""Find items and values of attributes by a part of their name, whatever its case and accents."""

import polars as pl
from pydantic import BaseModel, Field

from seasonpool.domain.wording import counted
from seasonpool.planning.aggregation.where import find_column
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.subset import Subset

MAX_MATCHES, MAX_GROUPS, MAX_VALUES = 12, 5, 200
# Unicode does not split these into a letter and an accent.
PLAIN_LETTERS = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "\N{LATIN SMALL LETTER DOTLESS I}": "i"}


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
    items = now.run.view.results.grouped_items
    attributes = items.columns[1:]
    sizes = pl.Series(now.final.sum(1))
    found = [
        _totals(items[name], sizes).filter(pl.col("items") > 1, _holds(text)).with_columns(attribute=pl.lit(name))
        for name in attributes
    ]
    matches = [
        Match(name=name, kind=f"{attribute}, {counted(size, 'item')}", item=False, query=_query(attribute, name))
        for name, size, _, attribute in _best(pl.concat(found), text).head(MAX_GROUPS).iter_rows()
    ]
    # An attribute with a value of its own for each item, like the item list's description, is a part of its name.
    own = [name for name in attributes if name in now.view.items.columns]
    texts = [items["unique_id"], now.view.results.business.series["description"], *(items[name] for name in own)]
    about = items.select(pl.concat_str(*map(pl.Series, texts), separator=" ", ignore_nulls=True))
    named = pl.DataFrame({"name": items["unique_id"], "forecast": sizes, "about": about.to_series()})
    for name, _, words in _best(named.filter(_holds(text, "about")), text).head(MAX_MATCHES - len(matches)).iter_rows():
        kind = "item" if _fold(text) in _fold(name) else words.removeprefix(name).strip()[:40]
        matches.append(Match(name=name, kind=kind, item=True, query=Subset(item=(name,)).query()))
    return sorted(matches, key=lambda match: _fold(match.name) != _fold(text))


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
    folded, words = _folded(pl.col(column)), _fold(text).split()
    return pl.all_horizontal(True, *(folded.str.contains(word, literal=True) for word in words))


def _folded(text: pl.Expr) -> pl.Expr:
    """Drop case and accents, so that "Café" and "cafe" are the same."""
    bare = text.str.normalize("NFKD").str.to_lowercase().str.replace_all(r"[\u0300-\u036f]", "")
    return bare.str.replace_many(PLAIN_LETTERS)


def _fold(text: str) -> str:
    return pl.select(_folded(pl.lit(text))).item()


def _best(found: pl.DataFrame, text: str) -> pl.DataFrame:
    exact = _folded(pl.col("name")) == _fold(text)
    return found.sort(exact, "forecast", "name", descending=[True, True, False])


def _query(attribute: str, value: str) -> str:
    return Subset(filters=(f"{attribute}:{value}",)).query()
