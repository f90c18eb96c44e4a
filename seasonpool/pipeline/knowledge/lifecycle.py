"""The lifecycle table: launches, successors and end dates. A donor is the item whose sales a new item borrows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from forecasting.cleaning.screening import SeriesState, screen
from forecasting.core.arrays import Ints, Mask, first_true, last_true
from forecasting.core.calendar import Calendar
from forecasting.core.panel import Panel
from forecasting.lifecycle.ranges import ALWAYS, NEVER, Lifecycle, generations
from seasonpool.ingestion.side_table import SideTable
from seasonpool.ingestion.text.names import listing
from seasonpool.pipeline.knowledge.periods import period_of
from seasonpool.pipeline.knowledge.skus import with_a_row_for_each_store

NAMES = {
    "start": ("start_date", "launch", "launch_date", "from"),
    "end": ("end_date", "to", "until"),
    "like": ("like_item",),
    "replaces": ("predecessor",),
    "factor": (),
    "ramp": (),
}
MAX_RAMP = 1100  # periods; the same as the longest horizon
DONOR = pl.coalesce("like", "replaces")
LAUNCH = pl.col("start").is_not_null() | DONOR.is_not_null()


def read_lifecycle(table: SideTable) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the checked and typed table, as a release stores it, and the attributes that it gives its items."""
    column = {name: table.find(name, *others) for name, others in NAMES.items()}
    if len(table) and not any(column.values()):
        table.require("start")
    table = with_a_row_for_each_store(table, column["like"], column["replaces"])
    lifecycle = pl.DataFrame(
        {
            "unique_id": table.ids(unknown=True),
            "start": table.dates(column["start"], beside=[column["end"]]),
            "end": table.dates(column["end"], last=True, beside=[column["start"]]),
            **{name: table.ids(column[name] or name, unknown=True, empty=True) for name in ("like", "replaces")},
            "factor": table.numbers(column["factor"], least=0, percent=True).fill_null(1.0),
            "ramp": table.numbers(column["ramp"], least=0, most=MAX_RAMP, whole=True).fill_null(0).cast(pl.Int64),
            "row": table.rows,
        }
    )
    _check(lifecycle, table)
    attributes = {c: name for name in table.items.columns[1:] if (c := table.find(name)) and c not in column.values()}
    if unused := [c for c in table.columns if c not in {*column.values(), *attributes, *table.id_columns}]:
        table.reading.warn(
            f"These columns are left out, as they are neither lifecycle columns nor attributes: {listing(unused)}."
        )
    given = lifecycle.select("unique_id", *(table.labels(c, name) for c, name in attributes.items()))
    for name in attributes.values():
        if len(odd := given[name].filter(~given[name].is_in(table.items[name].implode())).unique(maintain_order=True)):
            table.reading.warn(f"No series has {listing(odd, 3)} as its {name}, so that value cannot help a new item.")
    return lifecycle.unique("unique_id", maintain_order=True), given.unique("unique_id", maintain_order=True)


def _check(lifecycle: pl.DataFrame, table: SideTable) -> None:
    def refuse(faulty: pl.Expr, fault: str, *columns: str) -> None:
        table.refuse(lifecycle.select(faulty).to_series(), fault, *(lifecycle[name] for name in columns))

    item, known = pl.col("unique_id"), table.items["unique_id"]
    again = ~item.is_first_distinct() & pl.struct(pl.exclude("row")).is_first_distinct()
    refuse(again, "is a second row for {}. Give each item one row.", "unique_id")
    refuse(pl.col("end") < pl.col("start"), "starts on {} and ends on {}. Swap or correct the dates.", "start", "end")
    unknown = "names {}, which is not among the series. Correct it, or if it is new give its start, like or replaces."
    refuse(~LAUNCH & ~item.is_in(known.implode()), unknown, "unique_id")
    named = pl.concat([known, lifecycle["unique_id"]]).implode()
    for name in ("like", "replaces"):
        refuse(
            ~pl.col(name).is_in(named), f"has {name} {{}}, which is neither a series nor a row here. Correct it.", name
        )
    refuse(~LAUNCH & (pl.col("factor") != 1), "has a factor, but no start, like or replaces for it to act on. Add one.")
    refuse(~LAUNCH & pl.col("end").is_null() & (pl.col("ramp") > 0), "has a ramp, but no start or end. Add one.")

    items = lifecycle.unique("unique_id", maintain_order=True)
    for link in (DONOR, pl.col("replaces")):
        donor = _places(items.select(link).to_series(), items["unique_id"])
        if (trapped := generations(donor) < 0).any():
            cycle = _cycle(donor, int(trapped.argmax()))
            chain = " -> ".join(items["unique_id"].gather([*cycle[:6], cycle[0]]))
            faulty = lifecycle["unique_id"] == items["unique_id"][cycle[0]]
            text = pl.repeat(chain, len(table), eager=True)
            table.refuse(faulty, "is in a cycle of like and replaces: {}. Empty one of those cells.", text)


def _cycle(donor: Ints, start: int) -> list[int]:
    """Return the cycle that the chain from `start` runs into."""
    chain: dict[int, int] = {}
    while start not in chain:
        chain[start] = len(chain)
        start = int(donor[start])
    return list(chain)[chain[start] :]


def new_items(lifecycle: pl.DataFrame, items: pl.DataFrame, described: list[pl.DataFrame]) -> pl.DataFrame:
    """Return the launched items that have no sales yet, with their attributes.

    Each attribute comes from the first frame of `described` that gives it, or else from the item's donor.
    """
    new = lifecycle.filter(LAUNCH).join(items, on="unique_id", how="anti", maintain_order="left")
    every = pl.concat([items.clear(), *described, new.select("unique_id")], how="diagonal").select(items.columns)
    own = every.group_by("unique_id").agg(pl.all().drop_nulls().first())
    own = new.select("unique_id").join(own, on="unique_id", how="left", maintain_order="left")
    every = pl.concat([own, items])
    # A successor takes its attributes from the item that it replaces, even if `like` names another item.
    donor = np.full(every.height, -1)
    donor[: own.height] = _places(new.select(pl.coalesce("replaces", "like")).to_series(), every["unique_id"])
    source = pl.Series(np.where(donor < 0, np.arange(every.height), donor))
    for _ in range(generations(donor).max(initial=0)):
        every = every.select(pl.all().fill_null(pl.all().gather(source)))
    return every.head(own.height)


def resolve(table: pl.DataFrame, ids: pl.Series, panel: Panel, horizon: int) -> tuple[Lifecycle, list[str]]:
    """Translate the table's ids and dates into rows and periods of the panel, and return warnings with the result.

    The panel must already have rows for the new items.
    """
    named = pl.concat([table[name] for name in ("unique_id", "like", "replaces")])
    rows = ids.is_in(named.drop_nulls().implode()).arg_true().to_numpy().astype(int)
    told = ids.gather(rows).to_frame().join(table, on="unique_id", how="left", maintain_order="left")
    y, names = panel.y[rows], told["unique_id"]
    donor, old = (_places(told.select(link).to_series(), names) for link in (DONOR, pl.col("replaces")))
    start, end = (
        period_of(told[name], panel.calendar, panel.length + horizon).fill_null(default).to_numpy(writable=True)
        for name, default in (("start", ALWAYS), ("end", NEVER))
    )

    # With no start of its own, an item starts with its first sale, else when its predecessor ends, else now.
    first_sale = first_true(np.nan_to_num(y) != 0)
    awaited = np.where((old >= 0) & (end[old] < NEVER), end[old] + 1, panel.length)
    launch = told.select(LAUNCH).to_series().to_numpy()
    start = np.where(launch & (start == ALWAYS), np.where(first_sale < panel.length, first_sale, awaited), start)

    ramp = told["ramp"].fill_null(0).to_numpy()
    fall = np.where(launch, 0, ramp)
    for new in np.flatnonzero(old >= 0):
        if (last := start[new] + ramp[new] - 1) <= end[old[new]]:
            end[old[new]], fall[old[new]] = last, ramp[new]
    factor = told["factor"].fill_null(1.0).to_numpy()
    lifecycle = Lifecycle(rows, y, start, end, ramp * launch, fall, donor, factor, (old >= 0) & (old == donor))

    lifecycle, doubts = _with_sound_donors(lifecycle, panel, told.select(DONOR.is_not_null()).to_series().to_numpy())
    overdue = launch & (first_sale == panel.length) & (start < panel.length) & (lifecycle.end >= panel.length)
    doubts["should have started by now, but have no sales. Check their ids; they are forecast as launches"] = overdue
    return lifecycle, list(_notes(names, doubts))


def _with_sound_donors(lifecycle: Lifecycle, panel: Panel, borrows: Mask) -> tuple[Lifecycle, dict[str, Mask]]:
    """Deal with donors whose own forecast is zero, because they have stopped selling or never sold.

    Return the amended lifecycle, and the text of each warning with a mask of the items that it concerns.
    """
    left = panel.take(lifecycle.rows).hiding(lifecycle.off_range())
    last_sale, donor = last_true(np.nan_to_num(left.y) != 0), lifecycle.donor
    seasonal = lifecycle.one_season(panel.length, panel.calendar.frequency.year)
    silent = np.isin(screen(left).states, [SeriesState.DISCONTINUED.value, SeriesState.ONE_SEASON.value])
    stopped = silent & ~seasonal & np.isin(np.arange(len(donor)), donor)
    empty_donor = borrows & ((donor < 0) | ((last_sale < 0) & (lifecycle.start == ALWAYS))[donor])
    doubts = {
        "sold for one short spell, which new items borrow for the same time of year": seasonal,
        "have stopped selling, so they are taken to have ended, and new items borrow their earlier sales": (
            stopped & (lifecycle.end >= panel.length)
        ),
        "have a donor with no sales, so they are forecast from their attributes": empty_donor,
    }
    ends = replace(lifecycle, end=np.where(stopped, last_sale, lifecycle.end), fall=lifecycle.fall * ~stopped)
    return replace(ends, donor=np.where(empty_donor, -1, donor), replaces=lifecycle.replaces & ~empty_donor), doubts


def _notes(names: pl.Series, doubts: dict[str, Mask]) -> Iterator[str]:
    for doubt, rows in doubts.items():
        if rows.any():
            yield f"[[lifecycle]]: these items {doubt}: {listing(names.filter(rows), 4)}."


def _places(values: pl.Series, among: pl.Series) -> Ints:
    """Return the index of each of `values` in `among`, whose entries are distinct; -1 where it is absent."""
    places = values.replace_strict(among, pl.int_range(len(among), eager=True), default=-1, return_dtype=pl.Int64)
    return places.cast(pl.Int64).to_numpy()


def with_last_dates(table: pl.DataFrame, ids: pl.Series, lifecycle: Lifecycle, calendar: Calendar) -> pl.DataFrame:
    """Add `last_ds`, each item's last period on sale, and a row for each unlisted item that has been given an end."""
    ending = lifecycle.end < lifecycle.y.shape[1] + 2 * MAX_RAMP  # no horizon reaches further
    ends = lifecycle.end[ending]
    dates = calendar.dates(max(ends.max(initial=0), 0) + 1)
    days = np.where(ends < 0, calendar.bounds(1)[0] - 1, dates[ends.clip(0)])
    last = pl.DataFrame({"unique_id": ids.gather(lifecycle.rows[ending]), "last_ds": days})
    return table.drop("last_ds", strict=False).join(last, on="unique_id", how="full", coalesce=True).sort("unique_id")
