"""Read the items, the locations and the suppliers, and tie them to the series of the sales."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from forecasting.core.calendar import Frequency
from seasonpool.domain.connections.redaction import redact
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import ReleaseTable, Tables
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.domain.wording import counted
from seasonpool.ingestion.business import items, locations, suppliers
from seasonpool.ingestion.business.columns import Column, key
from seasonpool.ingestion.business.finding import ColumnAnswers
from seasonpool.ingestion.business.reader import BusinessTable
from seasonpool.ingestion.layout.labels import describes_a_class
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.series.items import RESERVED
from seasonpool.ingestion.side_table import SideTable
from seasonpool.ingestion.side_table.matching import match_spelling
from seasonpool.ingestion.text.names import distinct, listing, lookup, suggests, without

NAMED_LIKE = {"item": "item", "location": "place"}  # the kind of word that names each key in the sales


@dataclass(eq=False)
class BusinessReader:
    """Reads the tables that the options name.

    Attributes:
        series: The `unique_id` and the attributes of each series. The tables' attributes are added to it.
        reading: How the sales were read. It receives the notes, and the columns that tie the tables to the sales.
        tables: The tables read so far, by their names in `Tables`.
    """

    series: pl.DataFrame
    reading: Reading
    answers: ColumnAnswers
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)

    def read(self, options: SourceOptions, models: Sequence[str]) -> None:
        """Read the tables. `models` are the names that the item list may give in `forecast_model`."""
        frequency = Frequency(self.reading.facts["frequency"])
        listed = None
        if options.items:
            item_table = self._open_keyed(options.items, "items", "item", items.COLUMNS)
            listed = items.with_known_models(items.read_items(item_table, frequency), item_table, models)
        if options.suppliers:
            named = None if listed is None else listed["supplier"].drop_nulls()
            columns = [suppliers.supplier_key(named), *suppliers.COLUMNS]
            table = BusinessTable.of(self._cells(options.suppliers, "suppliers"), "suppliers", columns, self.answers)
            terms = suppliers.read_suppliers(table, frequency)
            if listed is not None and named is not None and len(named):
                listed = items.with_known_suppliers(listed, item_table, terms["supplier"])
                if len(idle := terms["supplier"].filter(~terms["supplier"].is_in(listed["supplier"].implode()))):
                    table.cells.reading.warn(f"No item is bought from {listing(idle, 4)}.")
            else:
                table.cells.reading.warn(
                    "No item has a supplier, so these terms apply to none. Name each item's in [[items]]."
                )
            self._keep(Tables.suppliers, "suppliers", table, terms)
        if listed is not None:
            self._join(Tables.item_list, "items", item_table, listed)
        if options.locations:
            table = self._open_keyed(options.locations, "locations", "location", locations.COLUMNS)
            places = locations.read_locations(table, frequency)
            self._join(Tables.locations, "locations", table, places, never_sell=places["supplied_by"])

    def _cells(self, source: str, setting: str) -> SideTable:
        self.reading.options[setting] = redact(source)
        return SideTable.read(source, f"[[{setting}]]", self.series, self.reading.as_json())

    def _open_keyed(self, source: str, setting: str, name: str, columns: tuple[Column, ...]) -> BusinessTable:
        """Open a table whose key, called `name`, is an id column of the sales, and record which column that is."""
        cells, tied = self._cells(source, setting), self.reading.facts["business"]
        ids = tied["ids"] if len(tied["ids"]) > 1 else ["unique_id"]
        # A tidy table has one id, and may hold the parts of that id as attributes.
        parts = [column for column in self.series.columns if len(ids) == 1 and suggests(column, NAMED_LIKE[name])]
        free = without([*ids, *parts], [tied.get("item") or ""])
        if column := _best_key(cells, self.series.select(dict.fromkeys(free).keys()), name):
            tied[name] = column
            header = tied["ids"][0] if column == "unique_id" and tied["ids"] else column
            declared = key(name, header, self.series[column])
            declared = replace(declared, headers=(*declared.headers, "no, id, code"))  # enough in its own table
            return BusinessTable.of(cells, setting, [declared, *columns], self.answers)
        if len(cells) and (name == "item" or len(ids) > 1):
            examples = "; ".join(listing(self.series[column].unique(maintain_order=True).head(3)) for column in free)
            raise InputError(
                f"[[{setting}]]: no column of {cells.name} holds the {setting} of the sales, whose ids are such as "
                f"{examples}. Add a column that does, or name other columns of the sales with [[id]].",
                table=cells.name,
            )
        if len(cells):
            cells.reading.warn("The sales do not say where each series is sold, so no row applies. See [[id]].")
        return BusinessTable.of(cells, setting, [key(name), *columns], self.answers)

    def _join(
        self,
        stored: ReleaseTable,
        setting: str,
        table: BusinessTable,
        rows: pl.DataFrame,
        never_sell: pl.Series | None = None,
    ) -> None:
        """Keep a table, give its attributes to the series, and name the keys that only one side has."""
        (name,) = stored.key
        column = self.reading.facts["business"].get(name)
        if column:
            rows = rows.hstack(self._attributes(table, name, rows.columns))
            ours, theirs = self.series[column].drop_nulls().unique().sort(), rows[name].unique(maintain_order=True)
            if len(absent := ours.filter(~ours.is_in(theirs.implode()))):
                table.cells.reading.warn(
                    f"{table.cells.name} has no row for {counted(len(absent), name)} of the sales: "
                    f"{listing(absent, 10)}."
                )
            expected = ours if never_sell is None else pl.concat([ours, never_sell.drop_nulls()])
            if len(unsold := theirs.filter(~theirs.is_in(expected.implode()))):
                table.cells.reading.warn(
                    f"The sales lack {counted(len(unsold), name)} of {table.cells.name}: {listing(unsold, 10)}."
                )
        rows = self._keep(stored, setting, table, rows)
        if column:
            self.series = with_attributes(self.series, column, stored, rows)
            self.reading.assign("attribute", without(rows.columns, stored.columns), f"from {table.cells.name}")

    def _attributes(self, table: BusinessTable, name: str, declared: list[str]) -> list[pl.Series]:
        """Return the table's further columns that sort its rows into classes, under names that are still free."""
        cells = table.cells
        found: list[pl.Series] = []
        from_items = without(self.tables.get(Tables.item_list.name, pl.DataFrame()).columns, Tables.item_list.columns)
        for header in table.unread:
            dtype = cells.frame[header].dtype
            if dtype.is_nested() or dtype.is_temporal() or dtype in (pl.Binary, pl.Object):
                continue
            labels = cells.text(header)
            if not describes_a_class(labels):
                continue
            shared = lookup(header, self.series.columns)
            if shared and shared not in from_items:
                cells.reading.warn(f"The series already have '{shared}', so this table's '{header}' gave way to it.")
            else:
                cells.refuse_errors(header)
                taken = [*RESERVED, *declared, *self.series.columns, *self.reading.columns, *(c.name for c in found)]
                found.append(labels.alias(distinct([f"{name} {header}" if shared else header], taken)[0]))
            table.also_read.append(header)
        return found

    def _keep(self, stored: ReleaseTable, setting: str, table: BusinessTable, rows: pl.DataFrame) -> pl.DataFrame:
        """Store a table with one row for each key, and pass on what there is to say about it."""
        (name,) = stored.key
        repeated = rows.select(~pl.struct(pl.all()).is_first_distinct()).to_series()
        fault = f"is a second row for {{}}, and differs from the first. Give each {name} one row."
        table.cells.refuse(
            ~rows[name].is_first_distinct() & ~repeated, fault, rows[name], column=table.headers.get(name)
        )
        table.leave_out(repeated, "that repeat an earlier row")
        self.tables[stored.name] = rows = rows.filter(~repeated).cast(stored.schema)  # type: ignore[arg-type]

        read = [f"{column} from '{header}'" for column, header in table.headers.items()]
        units = [f"'{table.headers[column]}' ({unit})" for column, unit in table.units.items()]
        if units:
            table.cells.reading.warn(f"Durations were read as follows: {', '.join(units)}.")
        self.reading.facts.setdefault("tables", {})[setting] = (
            f"{counted(rows.height, 'row')} of {table.cells.name}: {', '.join(read)}"
        )
        for note in table.notes:
            self.reading.warn(note)
        return rows


def with_attributes(series: pl.DataFrame, column: str, table: ReleaseTable, rows: pl.DataFrame) -> pl.DataFrame:
    """Return the series with the attributes in the `rows` of a business table, whose key their `column` holds."""
    attributes = rows.select(pl.col(table.key[0]).alias(column), *without(rows.columns, table.columns))
    return series.join(attributes, on=column, how="left", maintain_order="left")


def _best_key(table: SideTable, ids: pl.DataFrame, name: str) -> str | None:
    """Return the column of `ids` whose values the table lists, or None if it lists none.

    Names come before values, because store 7 and item 7 look alike.
    """
    plain = table.frame.select(table.columns).select(pl.col(pl.String), pl.selectors.numeric())
    cells = [table.text(header).drop_nulls().unique() for header in plain.columns]
    other = next(kind for key_name, kind in NAMED_LIKE.items() if key_name != name)
    ranks = {}
    for column in ids:
        known = column.drop_nulls().unique()
        if found := max((match_spelling(each, known).is_in(known.implode()).sum() for each in cells), default=0):
            by_name = suggests(column.name, NAMED_LIKE[name]) - suggests(column.name, other)
            header = table.find(column.name)
            as_key = header is not None and table.text(header).n_unique() > len(table) / 2
            if by_name >= 0 or as_key:
                ranks[column.name] = (by_name, as_key, found / len(known))
    return max(ranks, key=ranks.__getitem__, default=None)
