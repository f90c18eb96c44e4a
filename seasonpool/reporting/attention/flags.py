"""A flag: one kind of reason for attention, with the items, attribute values or overrides that have it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from seasonpool.reporting.view import View

Row = dict[str, Any]
ITEM = "unique_id"
# A gap counts if it is this share of the forecast, and beyond the forecast's own noise. Noise cancels in the total of
# an attribute value, so a smaller share is telling there.
ITEM_GAP, SUBSET_GAP = 0.2, 0.1


@dataclass(frozen=True)
class Flag:
    """One kind of reason. Each of its `rows` has the columns that `sentence` reads, and these:

    - `unique_id`: the item, the attribute value, or the override's id as text.
    - `stake`: roughly, the sales ahead that could be wrong.
    - `since` (optional): the date of the event behind the reason. Without one, the reason is about the present.
    - `occasion` (optional): what tells this reason from another of its kind, such as the date of an outlier.
    """

    kind: str
    rows: pl.DataFrame
    sentence: Callable[[Row], str]
    attribute: str | None = ITEM  # what `unique_id` is a value of; None for overrides

    def reasons(self) -> pl.DataFrame:
        """Return the rows in the form that all flags share. `key` names the line, as `line_key` does."""
        given = {name: pl.col(name) if name in self.rows else pl.lit(None) for name in ("since", "occasion")}
        return self.rows.with_columns(
            key=pl.lit(line_key(self.attribute, "")) + pl.col(ITEM),
            kind=pl.lit(self.kind),
            occasion=given["occasion"].cast(pl.String).fill_null(""),
            stake=pl.col("stake").cast(pl.Float64).abs().fill_nan(None).fill_null(0.0),
            since=given["since"].cast(pl.Date),
        ).select("key", "kind", "occasion", "stake", "since")


def line_key(attribute: str | None, value: str) -> str:
    """Return the name by which a line is marked as seen: `item:A12`, `is:dept:toys` or `override:7`."""
    return {ITEM: "item:", None: "override:"}.get(attribute, f"is:{attribute}:") + value


def at_each_level(view: View, items: pl.DataFrame) -> list[tuple[str, pl.DataFrame, float]]:
    """Return a table of items, then its sums by each attribute, each with the share from which a gap counts.

    A value that only one item has would repeat that item, so it is left out.
    """
    levels = [(ITEM, items, ITEM_GAP)]
    places = items.select(ITEM).join(view.items.select(ITEM).with_row_index(), on=ITEM, maintain_order="left")["index"]
    for attribute in view.attributes:
        values = view.items[attribute].fill_null("").gather(places)
        sums = items.with_columns(unique_id=values).group_by(ITEM).agg(pl.all().sum(), members=pl.len())
        levels.append((attribute, sums.filter(pl.col("members") > 1), SUBSET_GAP))
    return levels
