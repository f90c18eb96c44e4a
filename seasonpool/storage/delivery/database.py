"""Keep a table in a database. Its rows are replaced in one transaction, so its grants, indexes and views stay."""

from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl
import sqlalchemy as sql

from seasonpool.domain.connections.databases import driver_error, open_engine, will_pass
from seasonpool.domain.connections.redaction import cause_of, redact
from seasonpool.domain.errors import DeliveryError, InputError

OUR_COLUMNS = {"release", "unique_id", "ds", "forecast"}  # a table with these columns is taken to be ours
BATCH = 100_000  # rows


def check_table(url: str, name: str) -> None:
    """Refuse a table that holds something other than our forecasts."""
    with _transaction(url) as database:
        _columns(database, _table(name), url)


def replace_table(frame: pl.DataFrame, url: str, name: str) -> None:
    table = _table(name, *(sql.Column(column, _type(kind)) for column, kind in frame.schema.items()))
    with _transaction(url) as database:
        if database.dialect.name == "sqlite":
            database.exec_driver_sql("BEGIN IMMEDIATE")  # its driver would leave CREATE outside the transaction
        if present := _columns(database, table, url):
            quoted = database.dialect.identifier_preparer.format_table(table)
            for column in table.columns:
                if column.name not in present:
                    definition = sql.schema.CreateColumn(column).compile(database)
                    database.exec_driver_sql(f"ALTER TABLE {quoted} ADD {definition}")
            database.execute(table.delete())
        else:
            table.create(database)
        _insert(database, table, frame.fill_nan(None))


@contextmanager
def _transaction(url: str) -> Iterator[sql.Connection]:
    engine = open_engine(url)
    try:
        with engine.begin() as database:
            if database.dialect.name == "postgresql":
                database.exec_driver_sql("SET LOCAL lock_timeout = '20s'")
            yield database
    except (sql.exc.SQLAlchemyError, engine.dialect.loaded_dbapi.Error, UnicodeError) as error:
        raise DeliveryError(cause_of(driver_error(error), url), will_pass(error)) from None


def _table(name: str, *columns: sql.Column) -> sql.Table:
    schema, _, table = name.rpartition(".")
    return sql.Table(table, sql.MetaData(), *columns, schema=schema or None)


def _columns(database: sql.Connection, table: sql.Table, url: str) -> set[str]:
    """Return the table's present columns, or none if it does not exist. Refuse a table that is not ours."""
    catalog = sql.inspect(database)
    if not catalog.has_table(table.name, table.schema):
        return set()
    present = {column["name"] for column in catalog.get_columns(table.name, table.schema)}
    if not present >= OUR_COLUMNS or "y" in present:
        raise InputError(
            f"The table {table.fullname} in {redact(url)} holds something other than seasonpool's forecasts, "
            "which would be lost. Name another with [[publish_table]]."
        )
    return present


def _type(kind: pl.DataType) -> type[sql.types.TypeEngine]:
    return sql.Double if kind.is_numeric() else sql.Date if kind == pl.Date else sql.Text


def _insert(database: sql.Connection, table: sql.Table, frame: pl.DataFrame) -> None:
    """Insert the rows. PostgreSQL and SQLite get their drivers' bulk paths, which are several times faster."""
    quoting = database.dialect.identifier_preparer
    into = f"{quoting.format_table(table)} ({', '.join(map(quoting.quote, frame.columns))})"
    for batch in frame.iter_slices(BATCH):
        if database.dialect.driver == "psycopg":
            with database.connection.cursor().copy(f"COPY {into} FROM STDIN (FORMAT csv)") as copy:
                copy.write(batch.write_csv(include_header=False, quote_style="non_numeric"))
        elif database.dialect.name == "sqlite":
            rows = batch.cast({pl.Date: pl.String}).rows()
            database.exec_driver_sql(f"INSERT INTO {into} VALUES ({', '.join('?' * frame.width)})", rows)
        else:
            database.execute(table.insert(), batch.to_dicts())
