"""Read open orders as they are exported: what is still to come, and when."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from seasonpool.domain.release import Readable
from seasonpool.ingestion.business.columns import MAX_QUANTITY, Column
from seasonpool.ingestion.business.finding import ColumnAnswers
from seasonpool.ingestion.business.quantities import BASE_UNIT, UNIT, UNIT_SIZE, split_unit, unit_sizes
from seasonpool.ingestion.business.reader import BusinessTable
from seasonpool.ingestion.business.series_keys import open_by_series, series_ids
from seasonpool.ingestion.text.names import has_word, listing, quoted, words
from seasonpool.ingestion.text.vocabulary import CANCELLED

COLUMNS = (
    Column(
        "outstanding",
        "number",
        (
            "outstanding base, remaining base, open base",
            """outstanding, open, remaining, pending, balance, qty due, backordered, unreceived, not received,
            deliver remainder, still to be delivered, to be delivered, left to receive, remaining to receive, offen,
            offene menge, restmenge, restbestellmenge, noch zu liefern, reste a livrer, reste a recevoir, restante,
            reliquat, pendiente, pendente, saldo, residua, residuo, openstaand, nog te leveren, осталось, 未交数量""",
            "to receive",
        ),
        hints="outstanding remain* pending open offen* unreceived",
        most=MAX_QUANTITY,
    ),
    Column(
        "received",
        "number",
        (
            """received, rcvd, recd, delivered, already received, received to date, accepted, gr, grn, geliefert,
            gelieferte menge, erhalten, we menge, recu, recue, livre, livree, recibido, recibida, recebido, recebida,
            ricevuta, ontvangen, получено, 已收数量""",
        ),
        hints="received rcvd delivered",
        least=0,
    ),
    Column("cancelled_quantity", "number", ("cancelled qty, canceled qty, stornierte menge",), least=0),
    Column(
        "quantity",
        "number",
        (
            "quantity base",
            """quantity, qty, units, ordered, order qty, po qty, on order, incoming, expected qty, scheduled qty, menge,
            bestellmenge, bestellt, quantite, qte, commandee, cantidad, pedida, quantidade, quantita, ordinata, aantal,
            besteld, antal, ilosc, miktar, количество, 数量""",
        ),
        hints="quantity qty *menge",
        required=True,
        unless="outstanding",
        most=MAX_QUANTITY,
    ),
    Column(
        "confirmed_date", "date", ("confirmed delivery, confirmed receipt, confirmed date, revised eta, revised date",)
    ),
    Column(
        "order_date",
        "date",
        (
            """order date, po date, ordered, document date, created, created at, bestelldatum, belegdatum, commande,
            pedido, ordine, besteldatum, заказа""",
        ),
    ),
    Column(
        "ds",
        "date",
        (
            """eta, expected, expected receipt, expected delivery, expected arrival, estimated arrival,
            estimated delivery, arrival, exp receipt, erwartetes wareneingangsdatum, ankunft, livraison prevue,
            reception prevue, prevista, entrega prevista, llegada, verwachte leverdatum, ожидаемая""",
            """due, delivery, deliv, receipt, promised, promised receipt, promised delivery, promise, receive by,
            lieferdatum, liefertermin, livraison, entrega, consegna, leverdatum, leveransdatum, dostawy, поставки,
            交货日期, 納期""",
            "planned receipt, planned delivery, requested receipt, requested delivery, required, need by",
            "date, datum, fecha, data, дата, 日期",
        ),
        hints="expect* deliv* arriv* due eta",
        required=True,
        unless="order_date",
    ),
    Column("line_status", "text", ("line status, item status, receipt status, delivery status, positionsstatus",)),
    Column(
        "status",
        "text",
        ("status, order status, po status, document status, state, statut, etat, estado, stato, durum, статус, 状态",),
    ),
    Column("document_type", "text", ("document type, order type, belegart",)),
    Column("cancelled", "text", ("cancelled, canceled, deleted, deletion indicator, storniert, loschkennzeichen",)),
    Column(
        "closed",
        "text",
        ("closed, completed, received, completely received, delivery completed, deliv compl, erledigt, endlieferung",),
    ),
    UNIT,
    BASE_UNIT,
    UNIT_SIZE,
)
SETTLED = ("received", "cancelled_quantity")  # the parts of an order that are no longer to come
# A status with one of these words means that nothing more will come, unless a word of `STILL_OPEN` qualifies it.
NOT_COMING = """
    closed deleted rejected received delivered complete completed done finished fulfilled invoiced billed draft quote
    rfq blanket return geschlossen abgeschlossen erledigt geliefert geloscht cloture cloturee solde soldee recu recue
    livre livree cerrado cerrada recibido recibida entregado fechado encerrado recebido chiuso evaso gesloten ontvangen
    zamkniete закрыт получен 已关闭 已完成
"""
STILL_OPEN = """
    part partly partial partially not to awaiting pending open nicht teilweise non partiellement no parcial
    parcialmente parzialmente deels niet частично не
"""
ONLY_THE_BILL = ("pending bill", "pending billing", "to bill")  # the goods have come, and only the invoice has not
# SAP's headers for the ordered quantity in the stock-keeping unit.
BASE_QUANTITY = ("menge in lager me", "menge in lagermengeneinheit", "quantity in sku", "qty in sku")
UNTICKED = r"(?i)^(no?|f|false|falsch|nein|non|nee|нет|0[0.,]*)$"


def read_open_orders(
    source: Any, release: Readable, stocked_in: Mapping[str, str], answers: ColumnAnswers
) -> tuple[pl.DataFrame, list[str]]:
    """Return `unique_id, quantity, ds, ordered, location` for each line still to come, and notes on the reading.

    `ds` is the expected date. It is null where the line has only `ordered`, the date of the order. `stocked_in` gives
    the unit in which the stock file counts each series.
    """
    table = open_by_series(source, "arrivals", "[[arrivals]]", COLUMNS, release, answers)
    if (table.values("cancelled").cast(pl.Float64, strict=False) > 1).any():  # these are quantities, and not ticks
        table.headers.setdefault("cancelled_quantity", table.headers.pop("cancelled"))
    _leave_out_finished(table)
    is_settled = table.values("received").is_not_null() | table.values("cancelled_quantity").is_not_null()
    table.leave_out((_to_come(table) <= 0) & is_settled, "with nothing left to come")
    column = "outstanding" if "outstanding" in table else "quantity"
    if column == "outstanding":
        table.leave_out(_to_come(table).fill_null(0) <= 0, "with nothing left to come")
    quantity = _to_come(table)
    table.cells.refuse(quantity.is_null(), "has no quantity. Fill it in, or delete the row.")
    table.cells.refuse(quantity < 0, "has the quantity {}. It must be 0 or more.", quantity)
    quantity = quantity * unit_sizes(table, column, "arrivals", stocked_in, _sizes_from_base_quantity(table))

    dates = [table.headers.get(name) for name in ("confirmed_date", "ds", "order_date")]
    for header in filter(None, dates):
        table.empty_unset_dates(header)  # as a date, a placeholder would make its line overdue, and so arrive at once
    days = table.cells.dates(dates[0], beside=dates).fill_null(table.cells.dates(dates[1], beside=dates))
    ordered = table.cells.dates(dates[2] if days.has_nulls() else None, beside=dates)
    table.cells.refuse(days.is_null() & ordered.is_null(), "has no date. Fill it in, or delete the row.")
    _say_what_was_used(table, column, dated_by_order=days.has_nulls())
    lines = pl.DataFrame({"unique_id": series_ids(table), "quantity": quantity, "ds": days, "ordered": ordered})
    return lines.with_columns(table.values("location")), table.notes


def _to_come(table: BusinessTable) -> pl.Series:
    """Return each line's outstanding quantity, or else what was ordered less what was received or cancelled."""
    outstanding = split_unit(table, "outstanding")[0]
    if "outstanding" in table and not (outstanding.has_nulls() and "received" in table):
        return outstanding
    received, cancelled = (split_unit(table, name)[0].fill_null(0) for name in SETTLED)
    return outstanding.fill_null(split_unit(table, "quantity")[0] - received - cancelled)


def _sizes_from_base_quantity(table: BusinessTable) -> pl.Series | None:
    """Return the size of each line's unit, if the ordered quantity is also given in the unit of the stock.

    10 cartons that are 120 pieces give 12. The 120 itself cannot be used, since it includes what has been received.
    """
    header = table.cells.find(*BASE_QUANTITY)
    is_whole_order = "quantity" in table and not has_word(table.headers["quantity"], "scheduled expected incoming base")
    if header is None or header not in table.unread or "unit" not in table or not is_whole_order:
        return None
    table.also_read.append(header)
    sizes = table.cells.numbers(header) / split_unit(table, "quantity")[0]
    return sizes.set(~(sizes.is_finite() & (sizes > 0)).fill_null(False), None)


def _leave_out_finished(table: BusinessTable) -> None:
    """Drop cancelled, closed and draft lines. Statuses that were kept are named too, in case one means the same."""
    for name in ("cancelled", "closed"):
        if name in table:
            marks = table.values(name)
            table.leave_out(~marks.str.contains(UNTICKED), f"marked {quoted(table.headers[name])}")
    for name in ("document_type", "status", "line_status"):
        if name in table:
            statuses = table.values(name)
            distinct = statuses.drop_nulls().unique(maintain_order=True)
            finished = [status for status in distinct if _is_finished(status)]
            header = quoted(table.headers[name])
            table.leave_out(statuses.is_in(finished), f"whose {header} is {listing(finished)}")
            if name != "document_type" and (kept := [status for status in distinct if status not in finished]):
                table.cells.reading.warn(f"Lines whose {header} is {listing(kept, 12)} count as open.")


def _is_finished(status: str) -> bool:
    if has_word(status, CANCELLED) or has_word(status, "closed"):  # perhaps after a partial receipt
        return not has_word(status, "not nicht non")
    is_finished = has_word(status, NOT_COMING) and not has_word(status, STILL_OPEN)
    return is_finished or " ".join(words(status)) in ONLY_THE_BILL


def _say_what_was_used(table: BusinessTable, column: str, dated_by_order: bool) -> None:
    """Note which quantity and date count, unless the headers are our own. The others become columns not read."""
    unused = ["quantity", *SETTLED] * (column == "outstanding") + ["order_date"] * (not dated_by_order)
    for name in unused:
        table.headers.pop(name, None)
    quantity = [table.headers[name] for name in (column, *SETTLED) if name in table]
    dates = [table.headers[name] for name in ("confirmed_date", "ds") if name in table]
    if len(table) and quantity + dates != ["quantity", "ds"]:
        dated = [*map(quoted, dates)] + [
            f"{quoted(table.headers.get('order_date'))} plus the lead time"
        ] * dated_by_order
        amount = " less ".join(map(quoted, quantity))
        table.cells.reading.warn(f"The quantity to come is {amount}, and its date is {', or else '.join(dated)}.")
