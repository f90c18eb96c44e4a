"""How a column with a meaning is declared, and the columns that several business tables share."""

from dataclasses import dataclass
from math import inf
from typing import Literal

import polars as pl

MAX_QUANTITY = 1e15


@dataclass(frozen=True, eq=False)
class Column:
    """A column that means something to seasonpool, whatever an export calls it.

    Attributes:
        name: Our name for it, which is also the NAME in `TABLE.NAME=HEADER`. A header of this name always matches.
        kind: What its cells hold. A "share" may be written 0.95, 95% or 95. A "duration" is read in periods, and
            "days" in days; a bare number is in that unit too.
        headers: The usual headers, as lists separated by commas. A header of an earlier list wins over one of a later
            list, and two of the same list cause a question. Case, accents, punctuation, word order, units and filler
            words such as "qty" or "code" do not matter, and `*` matches any letters.
        hints: Words that make an unusual header worth a question, if no usual header is there.
        required: Whether the table is useless without it. The column that `unless` names may take its place.
        zero_is_empty: Whether 0 means that there is no value, as ERP systems write it.
        least: The smallest number allowed, and `most` the largest. With `strict`, these two are refused as well.
        never: Headers, in lower case, that have the words of a usual one but mean something else.
        money: Whether a header may name a currency, as `Unit Cost (EUR)` does. That of a quantity may not.
        known: For a key, the values that the sales have. They help to find the column, and settle its spelling.
    """

    name: str
    kind: Literal["key", "text", "number", "share", "duration", "days", "date"]
    headers: tuple[str, ...] = ()
    hints: str = ""
    required: bool = False
    least: float = -inf
    most: float = inf
    strict: bool = False
    known: pl.Series | None = None
    unless: str = ""
    zero_is_empty: bool = False
    never: tuple[str, ...] = ()
    money: bool = False


KEY_HEADERS = {
    "item": (
        """unique id, sku, variant sku, seller sku, item, product, article, material, matnr, part, stock item,
        stockcode, artikel, artikelnummer, artikelnr, materialnummer, produkt, produit, reference, ref, producto,
        articulo, referencia, produto, artigo, prodotto, articolo, towar, urun, товар, артикул, номенклатура, 商品,
        商品编码, 产品, 品番""",
        "no, id, code, number, particulars, item name, product name, name of item, upc, ean, gtin, asin, barcode",
    ),
    "location": (
        """location, store, shop, outlet, branch, site, warehouse, whse, plant, werks, godown, depot, filiale, lager,
        werk, standort, magasin, entrepot, tienda, almacen, bodega, loja, armazem, negozio, magazzino, winkel, magazijn,
        sklep, magazyn, магазин, склад, 门店, 仓库, 店舗, 倉庫""",
        "location name, store name, warehouse name, storage location, sloc, lagerort, ship to, transfer to",
    ),
}


def key(name: str, sales_header: str | None = None, known: pl.Series | None = None, required: bool = True) -> Column:
    """Declare the column that names an "item" or a "location".

    `sales_header` is the matching id column of the sales, and `known` holds its values. Rows in which a table's first
    key is empty are left out, with a note.
    """
    own = (sales_header.replace(",", " ").replace("*", " "),) if sales_header else ()
    return Column(name, "key", (*own, *KEY_HEADERS.get(name, ())), required=required, known=known)


SUPPLIER = Column(
    "supplier",
    "text",
    (
        """supplier, vendor, buy from vendor, primary vendor, preferred vendor, preferred supplier, default supplier,
        main supplier, lifnr, lieferant, lieferantennummer, kreditor, fournisseur, proveedor, fornecedor, fornitore,
        leverancier, leverantor, dostawca, tedarikci, поставщик, 供应商, 仕入先""",
        "supplier name, vendor name, party, party name",
    ),
)
LEAD_TIME = Column(
    "lead_time",
    "duration",
    (
        """lead time, lead, lt, lead time calculation, supplier lead time, vendor lead time, purchase lead time,
        replenishment lead time, delivery time, planned delivery time, planned deliv time, pl deliv time, plifz,
        lieferzeit, planlieferzeit, wiederbeschaffungszeit, beschaffungszeit, wbz, delai, delai livraison,
        delai approvisionnement, plazo, plazo entrega, tiempo entrega, prazo, prazo entrega, tempo consegna,
        tempi consegna, levertijd, ledtid, leveranstid, leveringstid, czas dostawy, teslim suresi, срок поставки, 交期,
        提前期, リードタイム""",
    ),
    hints="lead* *lieferzeit* delai* levertijd*",
    least=0,
    most=MAX_QUANTITY,
)
REVIEW = Column(
    "review",
    "duration",
    (
        """review, review period, review cycle, review interval, order cycle, reorder cycle, order interval,
        order frequency, bestellzyklus, bestellrhythmus, bestellintervall, cycle commande, ciclo pedido,
        bestelcyclus""",
    ),
    least=0,
    most=MAX_QUANTITY,
    strict=True,
)
SERVICE = Column(
    "service",
    "share",
    (
        """service, service level, target service level, cycle service level, servicegrad, lieferbereitschaft,
        taux service, niveau service, nivel servicio, nivel servico, livello servizio, servicegraad, уровень сервиса""",
    ),
    least=0,
    most=1,
    strict=True,
)
PACK = Column(
    "pack",
    "number",
    (
        """pack, pack size, order multiple, multiple, case pack, case size, case qty, carton qty, units per case,
        per case, per carton, per pack, per box, rounding value, vpe, verpackungseinheit, gebinde, rundungswert,
        colisage, pcb, multiplo, multiplo pedido, unidades por caja, verpakkingseenheid, кратность, 箱规, 入数""",
    ),
    hints="multiple",
    zero_is_empty=True,
    least=1e-6,
    most=MAX_QUANTITY,
    strict=True,
)
MINIMUM = Column(
    "minimum",
    "number",
    (
        """moq, minimum order, min order, minimum purchase, min purchase, minimum lot size, min lot size,
        mindestbestellmenge, mindestmenge, mindestlosgroße, minimum commande, pedido minimo, compra minima,
        ordine minimo, minimale afname, minimale bestelhoeveelheid, минимальный заказ, 起订量, 最小発注数""",
    ),
    hints="moq",
    least=0,
    most=MAX_QUANTITY,
)
