"""A choice of items, as it stands in a page's address, and as the `where` and `ids` that the commands take."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal, Self
from urllib.parse import urlencode

from pydantic import BaseModel, ConfigDict, Field

from seasonpool.domain.errors import InputError
from seasonpool.planning.aggregation.where import OPERATORS
from seasonpool.reporting.conditions import EVERY_ITEM, selection_title
from seasonpool.reporting.words import attribute_value, some

FILTER = "An attribute and its value, as `dept:D92`. Repeat it: values of one attribute are alternatives."
MEASURE = "Count in units or in money."
Measure = Literal["units", "revenue", "cost", "margin"]


class Subset(BaseModel):
    """The items that meet all of these. With none, every item."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_by_name=True, serialize_by_alias=True)

    filters: Annotated[tuple[str, ...], Field(alias="is", description=FILTER)] = ()
    item: Annotated[tuple[str, ...], Field(description="An item's id. Repeat it for several.")] = ()
    where: Annotated[str | None, Field(description="A SQL condition, such as `dept = 'D92'`.")] = None

    def plain(self) -> "Subset":
        """Return only the choice of items, without the fields that a subclass adds."""
        return Subset(filters=self.filters, item=self.item, where=self.where)

    def values(self, attributes: Sequence[str]) -> dict[str, list[str]]:
        """Return the values chosen of each attribute. An empty one stands for items that have none."""
        chosen: dict[str, list[str]] = {}
        for text in self.filters:
            name = max((name for name in attributes if text.startswith(f"{name}:")), key=len, default=None)
            if name is None:
                known = ", ".join(attributes)
                raise InputError(f"'{text}' names no attribute. Write ATTRIBUTE:VALUE, with one of {known}.")
            chosen.setdefault(name, []).append(text[len(name) + 1 :])
        return chosen

    def condition(self, attributes: Sequence[str]) -> str | None:
        tests = [_one_of(name, values) for name, values in self.values(attributes).items()]
        if self.where:
            tests.append(f"({self.where})" if tests else self.where)
        return " and ".join(tests) or None

    def title(self, attributes: Sequence[str]) -> str:
        phrases = [attribute_value(name, some(values)) for name, values in self.values(attributes).items()]
        return selection_title(self.where, self.item, phrases)

    def without(self, attribute: str, attributes: Sequence[str]) -> Self:
        gone = {f"{attribute}:{value}" for value in self.values(attributes).get(attribute, [])}
        return self.model_copy(update={"filters": tuple(text for text in self.filters if text not in gone)})

    def narrowed(self, attribute: str, value: str | None, attributes: Sequence[str]) -> "Subset":
        """Return the part of this subset that has one value of an attribute, or of `unique_id`."""
        if attribute == "unique_id":
            return Subset(item=(value or "",))
        rest = self.without(attribute, attributes)
        return Subset(filters=(*rest.filters, f"{attribute}:{value or ''}"), item=self.item, where=self.where)

    def query(self, **changes: object) -> str:
        """Return these fields as the query of an address, with `changes` made to them."""
        given = self.model_copy(update=changes).model_dump(exclude_defaults=True)
        needed = {name: value for name, value in given.items() if value and (name, value) != ("where", EVERY_ITEM)}
        return urlencode(needed, doseq=True, safe=":")


class MeasuredSubset(Subset):
    measure: Measure = Field("units", description=MEASURE)


def _one_of(attribute: str, values: list[str]) -> str:
    bare = re.fullmatch(r"[A-Za-z_]\w*", attribute) and attribute.lower() not in {*OPERATORS, "from"}
    column = attribute if bare else _quoted(attribute, '"')
    if "" in values:
        column = f"coalesce({column}, '')"
    texts = [_quoted(value, "'") for value in values]
    return f"{column} = {texts[0]}" if len(texts) == 1 else f"{column} in ({', '.join(texts)})"


def _quoted(text: str, mark: str) -> str:
    return mark + text.replace(mark, mark * 2) + mark
