"""Read the item list: each item's description, price, cost, supplier and terms."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from forecasting.core.calendar import Frequency
from seasonpool.ingestion.business.columns import LEAD_TIME, MAX_QUANTITY, MINIMUM, PACK, SERVICE, SUPPLIER, Column
from seasonpool.ingestion.business.quantities import read_term
from seasonpool.ingestion.business.reader import BusinessTable
from seasonpool.ingestion.side_table.matching import match_spelling
from seasonpool.ingestion.text.names import fold, has_word, listing, quoted
from seasonpool.ingestion.text.numbers import MISSING
from seasonpool.ingestion.text.vocabulary import MONEY

PRICE_UNITS = ("price unit", "preiseinheit", "peinh")  # the number of units that a price is for
DESCRIPTION = Column(
    "description",
    "text",
    (
        """item description, product description, material description, article description, desc, item desc, maktx,
        bezeichnung, artikelbezeichnung, beschreibung, materialkurztext, kurztext, designation, libelle, descripcion,
        descricao, descrizione, omschrijving, opis, наименование, описание, 品名, 商品名, 商品名称""",
        "item name, product name, article name, title, product title, display name, name, nom, nombre, nome, naam",
    ),
)
PRICE = Column(
    "price",
    "number",
    (
        """unit price, sales price, sale price, selling price, sell price, variant price, item price, price per unit,
        net price, preis, verkaufspreis, vk preis, vk, prix, prix vente, prix unitaire, precio, precio venta, preco,
        preco venda, prezzo, prezzo vendita, prijs, verkoopprijs, pris, cena, цена, цена продажи, 售价, 单价, 単価""",
        "retail price, regular price, list price, listenpreis, selling rate, sales rate",
        "rrp, msrp, mrp, pvp, uvp",
    ),
    never=PRICE_UNITS,
    money=True,
    least=0,
    most=MAX_QUANTITY,
)
COST = Column(
    "cost",
    "number",
    (
        """unit cost, cost price, cost per item, cost per unit, item cost, einstandspreis, einkaufspreis, ek preis, ek,
        kosten, cout, cout unitaire, prix achat, costo, coste, precio compra, custo, preco custo, prezzo acquisto,
        kostprijs, inkoopprijs, себестоимость, закупочная цена, 成本, 原価""",
        "standard cost, std cost, purchase price, purchase cost, buy price, buying price, purchase rate, landed cost",
        "average cost, avg cost, moving average price, last cost, last direct cost, last purchase price, cogs",
        "standardpreis, gleitender preis, gleitender durchschnittspreis, moving price",
    ),
    money=True,
    least=0,
    most=MAX_QUANTITY,
)
COLUMNS = (
    DESCRIPTION,
    PRICE,
    COST,
    SUPPLIER,
    LEAD_TIME,
    replace(PACK, least=0, strict=False),
    MINIMUM,
    SERVICE,
    Column("forecast_model", "text"),
)
UNSET_IF_ZERO = ("price", "cost", "pack")  # an ERP writes 0 in a field that nobody has filled in


def read_items(table: BusinessTable, frequency: Frequency) -> pl.DataFrame:
    """Return the columns of `Tables.item_list`, with a row for each row of the table."""
    items = _per_single_unit(pl.DataFrame([read_term(table, name, frequency) for name in table.columns]), table)
    for name in ("price", "cost"):
        if len(free := items.filter(pl.col(name) == 0)["item"]):
            table.cells.reading.warn(f"A {name} of 0 was taken as unknown, for {listing(free, 4)}.")
    _warn_of_currencies(table)
    return items.with_columns(pl.col(UNSET_IF_ZERO).replace(0, None))


def _warn_of_currencies(table: BusinessTable) -> None:
    """Warn of several currencies. They are not refused, as the column may be the supplier's and not the amounts'."""
    amounts = [table.headers[name] for name in ("price", "cost") if name in table]
    for header in table.unread:
        if amounts and has_word(header, MONEY["currency"]):
            cells = table.cells.text(header).drop_nulls().str.to_uppercase().unique(maintain_order=True)
            if len(currencies := cells.filter(~cells.str.contains(rf"\d|{MISSING}"))) > 1:
                table.cells.reading.warn(
                    f"{quoted(header)} holds several currencies, {listing(currencies)}, but nothing is converted. "
                    f"Every total in money is wrong unless all of {listing(amounts)} is in one currency. "
                    "If it is not, convert the amounts and run again."
                )


def _per_single_unit(items: pl.DataFrame, table: BusinessTable) -> pl.DataFrame:
    """Divide by the price unit, as where screws cost 5.00 per 100. It belongs to the price or cost that it follows."""
    headers = table.cells.columns
    header = next((header for header in table.unread if fold(header) in PRICE_UNITS), None)
    places = {name: headers.index(table.headers[name]) for name in ("price", "cost") if name in table}
    if header is None or not places:
        return items
    place = headers.index(header)
    name = min(places, key=lambda name: (places[name] > place, abs(places[name] - place)))
    units = table.cells.numbers(header, least=0).replace(0, None).fill_null(1)
    table.also_read.append(header)
    if (units != 1).any():
        table.cells.reading.warn(f"{quoted(table.headers[name])} was divided by {quoted(header)}, to be for one unit.")
    return items.with_columns(items[name] / units)


def with_known_models(items: pl.DataFrame, table: BusinessTable, models: Sequence[str]) -> pl.DataFrame:
    """Return the items with each `forecast_model` spelt as in `models`. Refuse one that is not there."""
    named = match_spelling(items["forecast_model"], pl.Series(models, dtype=pl.String))
    table.cells.refuse(
        ~named.is_in(models),
        f"has the model {{}}, which is not one of {', '.join(models)}. Correct it or empty the cell. "
        "A model of your own must be registered, or be listed in SEASONPOOL_MODELS or under `models` in the "
        "settings file.",
        named,
        column=table.headers.get("forecast_model"),
    )
    return items.with_columns(forecast_model=named)


def with_known_suppliers(items: pl.DataFrame, table: BusinessTable, suppliers: pl.Series) -> pl.DataFrame:
    """Return the items with each supplier spelt as in the table of suppliers. Refuse one that is not there."""
    named = match_spelling(items["supplier"], suppliers)
    table.cells.refuse(
        ~named.is_in(suppliers.implode()),
        "has the supplier {}, which is not in [[suppliers]]. Correct it here, or add it there.",
        named,
        column=table.headers.get("supplier"),
    )
    return items.with_columns(supplier=named)
