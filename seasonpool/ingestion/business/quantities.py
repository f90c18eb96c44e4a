"""Read quantities of stock, which may carry a unit of measure in their cell, their header or another column."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from forecasting.core.calendar import Frequency
from seasonpool.ingestion.business.columns import Column
from seasonpool.ingestion.business.reader import BusinessTable
from seasonpool.ingestion.business.series_keys import series_ids
from seasonpool.ingestion.text.names import fold, listing, quoted, words

UNIT = Column(
    "unit",
    "text",
    (
        """order unit, purchase unit, purchasing unit, purchase uom, order uom, oun, bestellmengeneinheit, bme""",
        """uom, unit of measure, unit, units, um, u m, einheit, mengeneinheit, me, unite, unidad, unidad de medida,
        unidade, unita, unita di misura, eenheid, enhet, jednostka, birim, ед изм, 单位, 単位""",
    ),
)
BASE_UNIT = Column("base_unit", "text", ("base unit of measure, base unit, base uom, bun, basismengeneinheit",))
UNIT_SIZE = Column(
    "unit_size",
    "number",
    ("per unit of measure, per uom, conversion factor, conversion, uom factor, uom conversion, umrechnungsfaktor",),
    least=0,
    strict=True,
    zero_is_empty=True,
)

PIECE = "piece"
_PIECES = fold(
    """ea each pc pcs pce piece pieces unit units un u no nos nr item items st stk stuck stuk stuks pz pza pezzi pieza
    piezas ud uds und unidad unidades unidade unite unites szt adet шт 个 件 個"""
).split()
_MEASURES = words("kg g t lb oz l ltr litre liter ml gal m mtr metre meter cm ft m2 m3")
_CONTAINERS = words("box boxes case cases carton cartons ctn pallet pallets pack packs dozen dozens kartons paletten")
_WITH_UNIT = r"^(?P<amount>.*\d\)?-?) *(?:/ *|per )?(?P<unit>\p{L}[\p{L}. ]*)$"


def split_unit(table: BusinessTable, name: str, only: Sequence[str] = ()) -> tuple[pl.Series, pl.Series]:
    """Return the numbers of a column, and the unit that follows each, as in `250 Nos`. Tally writes -5 as `(-)5`.

    With `only`, any other unit stays in its cell, to be read or refused as part of the number.
    """
    header = table.headers.get(name)
    if header is None or table.cells.frame[header].dtype != pl.String:
        return table.values(name), table.cells.text(None)
    frame, text = table.cells.frame, table.cells.text(header).str.replace("(-)", "-", literal=True)
    parts = text.str.extract_groups(_WITH_UNIT).struct.unnest()
    if only:
        is_listed = plain_units(parts["unit"]).is_in(plain_units(pl.Series(only)).implode())
        parts = parts.select(pl.when(is_listed).then(pl.all()).name.keep())
    table.cells.frame = frame.with_columns(parts["amount"].fill_null(text).alias(header))
    numbers, table.cells.frame = table.values(name), frame
    return numbers, parts["unit"]


def units_of(table: BusinessTable, name: str) -> pl.Series:
    """Return the unit of each quantity in a column, in a plain spelling; null where nothing names one."""
    header_words = words(table.headers.get(name, ""))
    if "base" in header_words:
        return table.cells.text(None)
    in_header = next((word for word in header_words if word in _CONTAINERS), None)
    beside = table.values("unit")
    beside = beside.set(~beside.str.contains(r"\p{L}").fill_null(False), None)  # `Units` may be a column of numbers
    units = split_unit(table, name)[1].fill_null(beside if in_header is None else pl.lit(in_header))
    return plain_units(units)


def plain_units(units: pl.Series) -> pl.Series:
    """Spell units so that they can be compared: `PCS.` and `Each` are both "piece", and `Boxes` is "box"."""

    def spelt(unit: str) -> str:
        bare = fold(unit).strip(". ")
        return PIECE if bare in _PIECES else re.sub(r"(?<=x)es$|(?<=[a-z]{2})s$", "", bare)

    spellings = {unit: spelt(unit) for unit in units.drop_nulls().unique()}
    return units.replace_strict(spellings, default=None, return_dtype=pl.String)


def unit_sizes(
    table: BusinessTable,
    name: str,
    setting: str,
    stocked_in: Mapping[str, str] | None,
    implied: pl.Series | None = None,
) -> pl.Series:
    """Return what to multiply each quantity of a column by, to count it as the sales do. Refuse a size that is unknown.

    The size comes from the column `unit_size`, or from the unit's own name, as in `Box of 100`.

    Args:
        table: Stock or open orders.
        name: The column of quantities.
        setting: The table's name in `TABLE.NAME=HEADER`.
        stocked_in: For open orders, the unit in which the stock file counts each series. None for the stock file
            itself, in which an item's only unit is taken to be the one that it sells in.
        implied: The sizes that the table's other quantities imply. They go before the unit's name.
    """
    ids, units = series_ids(table), units_of(table, name)
    named = {unit: _size_in(unit) for unit in units.drop_nulls().unique()}
    sizes = units.replace_strict(named, default=None, return_dtype=pl.Float64)
    if "base" not in words(table.headers.get(name, "")):
        sizes = table.values("unit_size").fill_null(sizes if implied is None else implied.fill_null(sizes))
    rows = pl.DataFrame({"id": ids, "unit": units, "size": sizes, "base": plain_units(table.values("base_unit"))})
    unit, base = pl.col("unit"), pl.col("base")
    if stocked_in:
        base = base.fill_null(pl.col("id").replace_strict(dict(stocked_in), default=None, return_dtype=pl.String))
    is_alone = unit.drop_nulls().n_unique().over("id") == 1
    in_header = any(word in _CONTAINERS for word in words(table.headers.get(name, "")))
    trusted = base.is_null() & is_alone & (unit.is_in(_MEASURES) | pl.lit(stocked_in is None and not in_header))
    is_base = (unit == base) | unit.is_null() | ((unit == PIECE) & base.is_null())
    rows = rows.with_columns(size=pl.col("size").fill_null(pl.when(is_base).then(1.0)), trusted=trusted)

    as_sold = f"If the sales are counted in that unit too, give [[column={setting}.unit=none]]."
    table.cells.refuse(
        rows["size"].is_null() & ~rows["trusted"] & (split_unit(table, name)[0] != 0),
        "counts {} in {}, which is not the unit of its stock or sales. Convert the quantity, or give the units in "
        "one in a column unit_size." + f" {as_sold}" * ("unit" in table),
        ids,
        units,
        column=table.headers.get("unit", table.headers.get(name)),
    )
    if len(converted := units.filter(rows["size"] != 1).drop_nulls().unique(maintain_order=True)):
        table.cells.reading.warn(f"Quantities in {listing(converted)} were converted to single units. {as_sold}")
    if len(assumed := units.filter(rows["size"].is_null() & rows["trusted"]).unique(maintain_order=True)):
        table.cells.reading.warn(f"Items that are counted in {listing(assumed)} are taken to sell in that unit too.")
    return rows["size"].fill_null(1.0)


def read_term(table: BusinessTable, name: str, frequency: Frequency) -> pl.Series:
    """Return a column that holds one value for each item: durations in periods, and amounts for single units."""
    if table.columns[name].kind == "duration":
        return table.durations(name, frequency)
    return _in_single_units(table, name) if name in ("price", "cost", "pack", "minimum") else table.values(name)


def _in_single_units(table: BusinessTable, name: str) -> pl.Series:
    """Return a term, price or cost for single units, though it may count cases, as `5 cases` or `MOQ (cases)` does.

    The size of a case comes from a pack whose header says that it is one, such as `Case Pack`. Without it, refuse.
    """
    header, pack = table.headers.get(name, ""), table.headers.get("pack", "")
    values, in_cells = split_unit(table, name, only=(PIECE, *_CONTAINERS))
    # A pack may be named after its container, as in `Case Pack`, but `Order Multiple (cases)` counts cases.
    said = " ".join(re.findall(r"[(\[](?:in )?(\w+)[)\]]", header)) if name == "pack" else header
    in_header = next((word for word in words(said) if word in _CONTAINERS), None)
    in_cells = table.cells.text(None) if name == "pack" else in_cells
    units = plain_units(in_cells.fill_null(pl.lit(in_header, pl.String)))
    in_containers = units.is_in(plain_units(pl.Series(_CONTAINERS)).implode()).fill_null(False) & (values != 0)
    if not in_containers.any():
        return values
    sized = plain_units(pl.Series(words(pack) if name != "pack" else [], dtype=pl.String))
    sizes = table.values("pack").replace(0, None).set(~units.is_in(sized.implode()).fill_null(False), None)
    sizes = sizes.set((units == "dozen").fill_null(False), 12).set(~in_containers.fill_null(False), 1)
    table.cells.refuse(
        sizes.is_null(),
        f"has {header} {{}}, but does not say how many units are in a {{}}. Give it in the unit of the sales, with no "
        "other unit in the cell or the header.",
        values,
        units,
        column=header,
    )
    converted = listing(units.filter(in_containers).unique(maintain_order=True))
    table.cells.reading.warn(f"In {quoted(header)}, amounts by the {converted} were converted to single units.")
    return (values / sizes if name in ("price", "cost") else values * sizes).alias(name)


def _size_in(unit: str) -> float | None:
    """Return the size that a container's name gives: 100 for `box of 100`, 12 for `12-pack`, None for `bag 25 kg`."""
    if unit in ("dozen", "doz", "dz", "dzn"):
        return 12.0
    numbers, rest = re.findall(r"\d+(?:[.,]\d+)?", unit), re.findall(r"[^\W\d]+", unit)
    is_count = len(numbers) == 1 and numbers[0].isdigit() and not set(rest) & {*_MEASURES, "cl", "mm", "kgs", "lbs"}
    return float(numbers[0]) if is_count else None
