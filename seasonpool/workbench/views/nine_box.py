"""The nine-box of the Plan page: ABC by XYZ, with a link to each box's items."""

from dataclasses import dataclass

import polars as pl

from seasonpool.planning.finance.classes import CLASSES
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.views.grid import Layout


@dataclass(frozen=True)
class Box:
    name: str  # such as "AX"
    items: int
    share: float  # of the forecast of all nine boxes
    query: str  # of the plan of its items; for the box that is chosen, of the plan without it
    chosen: bool


def nine_box(now: CurrentRelease, ask: Layout) -> list[list[Box]]:
    """Return the boxes by row, for the items that meet the page's other filters.

    There are none for a single item, or if the user has an attribute `abc` or `xyz` with other values than the letters.
    """
    run = now.run
    names = [next(name for name in run.attributes if name.casefold() == own) for own in CLASSES]
    classes = run.items.select(**dict(zip(CLASSES, map(pl.col, names), strict=True)))
    if classes.height == 1 or any(set(classes[own].drop_nulls().unique()) - set(CLASSES[own]) for own in CLASSES):
        return []
    others = ask.without(names[0], run.attributes).without(names[1], run.attributes)
    rows = run.select(others.plain()).rows
    sums = classes[rows].with_columns(size=abs(now.final[rows].sum(1))).group_by(*CLASSES).agg(pl.len(), pl.sum("size"))
    found, total = {(abc, xyz): (items, size) for abc, xyz, items, size in sums.rows()}, float(sums["size"].sum())

    def box(abc: str, xyz: str) -> Box:
        letters = abc, xyz
        items, size = found.get(letters, (0, 0.0))
        filters = tuple(f"{name}:{letter}" for name, letter in zip(names, letters, strict=True))
        chosen = set(ask.filters) - set(others.filters) == set(filters)
        query = others.query(filters=others.filters + filters * (not chosen), by=None)
        return Box(abc + xyz, items, size / (total or 1.0), query, chosen)

    return [[box(abc, xyz) for xyz in CLASSES["xyz"]] for abc in CLASSES["abc"]]
