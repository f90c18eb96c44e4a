"""Read a stock file as it is exported, into one row for each series."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable
from seasonpool.domain.wording import counted
from seasonpool.ingestion.business.columns import MAX_QUANTITY, Column
from seasonpool.ingestion.business.finding import ColumnAnswers
from seasonpool.ingestion.business.quantities import (
    BASE_UNIT,
    UNIT,
    UNIT_SIZE,
    plain_units,
    read_term,
    split_unit,
    unit_sizes,
    units_of,
)
from seasonpool.ingestion.business.reader import BusinessTable
from seasonpool.ingestion.business.series_keys import open_by_series, series_ids
from seasonpool.ingestion.text.names import TOTAL_WORD, fold, has_word, listing, quoted
from seasonpool.ingestion.text.numbers import MISSING

COLUMNS = (
    Column(
        "available",
        "number",
        (
            """available, avail, available stock, available physical, available inventory, available for sale, free,
            free stock, sellable, fulfillable, afn fulfillable, unrestricted, unrestricted use, unrestricted stock,
            unrestricted use stock, labst, verfugbar, verfugbarer bestand, verfugbare menge, frei verwendbar,
            disponible, stock disponible, disponivel, disponibile, beschikbaar, vrije voorraad, доступно,
            свободный остаток, 可用库存""",
        ),
        most=MAX_QUANTITY,
    ),
    Column(
        "on_hand",
        "number",
        (
            """on hand, on hand current, in hand, stock on hand, stock in hand, inventory on hand, soh, qoh, oh,
            physical inventory, physical stock, closing stock, closing balance, closing, end inventory,
            ending inventory""",
            """stock, in stock, stock level, inventory, inventory level, variant inventory, bestand, lagerbestand,
            lagermenge, istbestand, stock physique, stock actuel, existencia, existencias, stock actual, inventario,
            estoque, estoque atual, giacenza, voorraad, lagersaldo, beholdning, stan, zapas, stok, остаток, остатки,
            конечный остаток, 库存, 库存数量, 在庫, 在庫数, 재고""",
            """balance, saldo, quantity, qty, units, remaining, menge, quantite, cantidad, quantidade, quantita, aantal,
            antal, ilosc, количество, 数量""",
        ),
        hints="stock inventory hand *bestand bal balance",
        required=True,
        unless="available",
        most=MAX_QUANTITY,
    ),
    Column(
        "reserved",
        "number",
        (
            """reserved, reserved stock, physical reserved, reserved on inventory, committed, allocated, reserviert,
            reserve, reservado, riservato, impegnato, gereserveerd, резерв""",
            "on sales order, on so",
        ),
    ),
    Column(
        "blocked",
        "number",
        ("blocked, blocked stock, unavailable, damaged, quarantine, on hold, gesperrt, sperrbestand, bloque",),
    ),
    Column(
        "backorders",
        "number",
        ("backorders, backorder, backordered, on backorder, backlog, ruckstand, auftragsruckstand, reliquat",),
    ),
    Column(
        "on_order",
        "number",
        ("on order, incoming, inbound, on purch order, on purchase order, on po, open po, bestellt, en commande",),
    ),
    Column(
        "expiry",
        "date",
        (
            """expiry, expiration, expires, exp date, batch expiry, lot expiry, use by, sled, sled bbd, verfallsdatum,
            verfalldatum, ablaufdatum, peremption, caducidad, validade, vervaldatum, срок годности""",
            "best before, bbd, mhd, mindesthaltbarkeitsdatum, tht",
        ),
    ),
    Column("date", "date", ("as of, as at, stock date, snapshot, report, stichtag, inventory date", "ds, date, datum")),
    Column(
        "batch", "text", ("batch, lot, serial, bin, charge, chargennummer, lote, lotto, partij, partia, партия, 批次",)
    ),
    Column(
        "status",
        "text",
        ("inventory status, stock status, stock type, batch status, lot status, disposition, bestandsart",),
    ),
    UNIT,
    BASE_UNIT,
    UNIT_SIZE,
)
UNSELLABLE = """
    block* quarantin* damaged defective expired hold scrap* rejected unsellable gesperrt sperr* bloque* bloccato
    geblokkeerd
"""
QUANTITIES = ("available", "on_hand", "reserved", "blocked", "backorders", "on_order")
SOLD_OUT = r"(?i)^(out of stock|sold out|no stock|oos|nil|zero|ausverkauft|rupture|epuise|épuisé|agotado|esgotado)$"
NOT_KEPT = r"(?i)^not (stocked|carried)$"


@dataclass(frozen=True, eq=False)
class Stock:
    """A stock file.

    Attributes:
        rows: `unique_id, on_hand, on_order, unit` and the terms, with one row for each id, known or not. `on_hand` is
            what is free to sell. It is null if it is not known, and below zero if customers wait for more than that.
        table: The file as it was read, with its notes and the origin of each column.
        day: The day that the file says it is as of, if it says.
    """

    rows: pl.DataFrame
    table: BusinessTable
    day: date | None


def read_stock(
    source: Any, release: Readable, terms: Sequence[Column], answers: ColumnAnswers, assumed_day: date
) -> Stock:
    """Read a file or a frame. `terms` are further columns, which hold one value for each series.

    `assumed_day` is the day by which batches have expired, if the file has no date of its own.
    """
    table = open_by_series(source, "stock", "stock", [*COLUMNS, *terms], release, answers)
    if not len(table):
        raise InputError(f"stock: {table.cells.name} has no rows. It needs the columns unique_id and on_hand.")
    day = _keep_latest(table)
    uncounted = _read_words(table)
    counted_in = _stock_column(table, chosen=bool(answers.header("stock.on_hand", table.cells.columns)))
    _leave_out_subtotals(table, counted_in)
    _check_repeats(table)

    sizes, frequency = unit_sizes(table, counted_in, "stock", None), release.summary.frequency
    rows = pl.DataFrame(
        [
            series_ids(table),
            *(column * sizes for column in _held_and_promised(table, counted_in, day or assumed_day)),
            (split_unit(table, "on_order")[0] * sizes).alias("on_order"),
            plain_units(table.values("base_unit")).fill_null(units_of(table, counted_in).set(sizes != 1, None)),
            *(read_term(table, term.name, frequency) for term in terms),
        ]
    )
    return Stock(_by_series(table, rows, [term.name for term in terms], uncounted[counted_in]), table, day)


def _keep_latest(table: BusinessTable) -> date | None:
    """Return the file's date. If it shows the same stock on several days, keep only the latest of each series."""
    try:
        days = table.values("date")
    except InputError as error:
        if series_ids(table).is_duplicated().any():  # only then do the orders depend on this column
            raise
        table.cells.reading.warn(f"Its date was not checked. {error.cause.removeprefix('stock: ')}")
        del table.headers["date"]
        return None
    if days.is_null().all():
        return None
    rows = pl.DataFrame([series_ids(table), days, table.values("location"), table.values("batch")])
    earlier = rows.select(pl.col("date") < pl.col("date").max().over("unique_id", "location", "batch")).to_series()
    table.leave_out(earlier, f"because the same stock has a later {quoted(table.headers['date'])}")
    return days.to_frame().max().item()


def _read_words(table: BusinessTable) -> dict[str, pl.Series]:
    """Replace words such as `sold out` among the quantities. Return the ids that words leave unknown, by column."""
    ids = series_ids(table)
    unknown = dict.fromkeys(QUANTITIES, ids[:0])
    said: dict[str, list[str]] = {}  # what was done, and in which columns
    for name in QUANTITIES:
        if (header := table.headers.get(name)) and table.cells.frame[header].dtype == pl.String:
            table.cells.refuse_errors(header)
            text = table.cells.text(header)
            worded = (text.str.contains(r"^[^\d#=]*\p{L}[^\d]*$") & ~text.str.contains(MISSING)).fill_null(False)
            zero = worded & text.str.contains(SOLD_OUT)
            if (worded & ~zero).all():
                table.cells.refuse(worded, f"has {{}} in column '{header}'. Give a number.", text)
            for cells, meaning in ((zero, "0"), (worded & ~zero, "an empty cell")):
                if cells.any():
                    found = listing(text.filter(cells).unique(maintain_order=True))
                    said.setdefault(f"{found} counts as {meaning}", []).append(header)
            table.cells.frame = table.cells.frame.with_columns(text.set(worded, None).set(zero, "0").alias(header))
            unknown[name] = ids.filter(worded & ~zero & ~text.str.contains(NOT_KEPT))
    for done, headers in said.items():
        table.cells.reading.warn(f"In {listing(headers, len(QUANTITIES))}, {done}.")
    return unknown


def _stock_column(table: BusinessTable, chosen: bool) -> str:
    """Return "available" or "on_hand". Some systems count open orders as available, and show more than is held."""
    if "on_hand" not in table or "available" not in table:
        return "on_hand" if "on_hand" in table else "available"
    available, on_hand = (split_unit(table, name)[0] for name in ("available", "on_hand"))
    unusable = (available > on_hand.clip(0)).any() or (available.is_null() & on_hand.is_not_null()).any()
    return "on_hand" if chosen or unusable else "available"


def _held_and_promised(table: BusinessTable, column: str, day: date) -> tuple[pl.Series, pl.Series]:
    """Return each row's stock that could be sold, and the units that customers have been promised."""
    amounts = {name: split_unit(table, name)[0] for name in QUANTITIES}
    header = table.headers[column]
    is_net = column == "available" or "avail" in fold(header)
    less = [
        name for name in ("blocked", "reserved", "backorders") if name in table and (name == "backorders" or not is_net)
    ]
    taken = {name: amounts[name].abs().fill_null(0) * (name in less) for name in ("blocked", "reserved", "backorders")}
    held, promised = amounts[column] - taken["blocked"], taken["reserved"] + taken["backorders"]
    held = held.set(_cannot_be_sold(table) | _expired(table, day), 0)
    if is_net:  # an item that is oversold shows below zero, and those customers wait
        oversold = (-held).clip(0).fill_null(0).clip(upper_bound=amounts["reserved"].abs().fill_null(0))
        held, promised = held + oversold, promised.clip(oversold)
    unused = [name for name in QUANTITIES[:-1] if name in table and name not in (column, *less)]
    if less or unused or column == "available":
        minus = "".join(f" less {quoted(table.headers[name])}" for name in less)
        table.cells.reading.warn(f"The stock that is free to sell is taken to be {quoted(header)}{minus}.")
    for name in unused:
        del table.headers[name]  # so that it is named among the columns that were not read
    return held.alias("held"), promised.alias("promised")


def _cannot_be_sold(table: BusinessTable) -> pl.Series:
    """Return whether each row's status, such as `Quarantine`, keeps its stock from being sold."""
    statuses, header = table.values("status"), table.headers.get("status", "")
    # With one row for each item and no batches, a plain `Status` describes the item, and not its stock.
    if fold(header) == "status" and "batch" not in table and not series_ids(table).is_duplicated().any():
        del table.headers["status"]
        statuses = table.values("status")
    distinct = statuses.drop_nulls().unique(maintain_order=True)
    held_back = [each for each in distinct if has_word(each, UNSELLABLE) and not has_word(each, "no not non nicht")]
    if held_back:
        table.cells.reading.warn(
            f"Stock whose {quoted(header)} is {listing(held_back)} cannot be sold, so it counts as 0."
        )
    if others := [each for each in distinct if each not in held_back]:
        table.cells.reading.warn(f"Stock whose {quoted(header)} is {listing(others, 12)} counts in full.")
    return statuses.is_in(held_back).fill_null(False)


def _expired(table: BusinessTable, day: date) -> pl.Series:
    """Return whether each row expired before `day`. Such a row is kept, so that an item with no other is ordered."""
    if header := table.headers.get("expiry"):
        table.empty_unset_dates(header)
    try:
        last_days = table.cells.dates(header, last=True)
    except InputError as error:
        cause = error.cause.removeprefix("stock: ")
        table.cells.reading.warn(f"Expiry dates were not checked, so expired stock counts in full. {cause}")
        last_days = table.cells.dates(None)
    if (expired := (last_days < day).fill_null(False)).any():
        ids = series_ids(table).filter(expired).unique(maintain_order=True)
        table.cells.reading.warn(
            f"Stock whose {quoted(header)} is before {day} has expired, so it counts as 0, in "
            f"{counted(int(expired.sum()), 'row')}: {listing(ids)}."
        )
    return expired


def _leave_out_subtotals(table: BusinessTable, column: str) -> None:
    """Drop a row that totals an item's others: it says `Total`, or it names no batch or place and equals their sum."""
    ids = series_ids(table)
    texts = table.cells.frame.select(table.cells.columns).select(pl.col(pl.String), pl.lit("").alias(" "))
    says_total = pl.any_horizontal(pl.all().str.contains(rf"(?i)^\W*{TOTAL_WORD}\W*$|^\*+$|^all( locations)?$"))
    rows = pl.DataFrame(
        {
            "id": ids,
            "amount": split_unit(table, column)[0],
            "called": texts.select(says_total).to_series().fill_null(False),
            "detail": table.values("location").is_not_null().cast(int) + table.values("batch").is_not_null().cast(int),
        }
    )
    detail, amount = pl.col("detail"), pl.col("amount")
    finest = detail == detail.max().over("id")
    is_sum = ~finest & ((amount - amount.filter(detail == detail.max()).sum().over("id")).abs() < 1e-6)
    is_total = (pl.col("called") & ~pl.col("called").all().over("id")) | is_sum
    table.leave_out(rows.select(is_total).to_series(), "with an item's total")


def _check_repeats(table: BusinessTable) -> None:
    """Say what tells a series' rows apart, since they are summed. If nothing does, one may be a copy: refuse it."""
    ids = series_ids(table)
    if not ids.is_duplicated().any():
        return
    amounts = {header for name, header in table.headers.items() if table.columns[name].kind in ("number", "key")}
    frame = table.cells.frame.select(table.cells.columns).with_columns(ids.alias(" id")).filter(ids.is_duplicated())
    labels = [column for column in table.cells.columns if column not in amounts]
    apart = [column for column in labels if frame.select(" id", column).n_unique() > frame[" id"].n_unique()]
    if not apart and "batch" not in table:
        fault = "names {} again, and no batch or location tells the rows apart. Give it one row, with all of its stock."
        table.cells.refuse(~ids.is_first_distinct(), fault, ids)
    repeated = frame[" id"].unique(maintain_order=True)
    table.cells.reading.warn(
        f"The rows of {counted(len(repeated), 'item')} were summed over "
        f"{listing(apart or [table.headers['batch']])}: {listing(repeated)}."
    )


def _by_series(table: BusinessTable, rows: pl.DataFrame, terms: list[str], uncounted: pl.Series) -> pl.DataFrame:
    """Sum the rows of each series. Where they give different terms, the largest counts."""
    held, is_counted = pl.col("held"), ~pl.col("unique_id").is_in(uncounted.implode())
    summed = rows.group_by("unique_id", maintain_order=True).agg(
        pl.when(held.is_not_null().any()).then(held.sum()),
        pl.col("promised", "on_order").sum(),
        pl.col(terms).max(),
        in_part=held.is_null().any() & held.is_not_null().any(),
        unit=pl.col("base_unit").drop_nulls().first(),
        differ=pl.any_horizontal(pl.col(terms).max() > pl.col(terms).min()),
    )
    for sentence, which in (
        ("Stock below zero counts as none, since unmet demand is lost", held < 0),
        (
            "More is promised to customers than is in stock, and the rest is ordered for",
            pl.col("promised") > held.clip(0),
        ),
        ("Some rows have no quantity, so only the item's other rows count", pl.col("in_part") & is_counted),
        ("Where an item's rows give different terms, the largest counts", pl.col("differ")),
    ):
        if len(ids := summed.filter(which)["unique_id"]):
            table.cells.reading.warn(f"{sentence}: {listing(ids)}.")
    on_hand = pl.when(is_counted).then(held.clip(0) - pl.col("promised"))
    return summed.select("unique_id", on_hand.alias("on_hand"), "on_order", "unit", *terms)
