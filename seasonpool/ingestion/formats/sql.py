"""Read a table or a query from a database, without changing it. No message reveals a password."""

import io
import re
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

import polars as pl

from seasonpool.domain.connections.redaction import cause_of, redact
from seasonpool.domain.connections.urls import local_file, scheme
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.limits import check_limit
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import Table
from seasonpool.ingestion.text.names import distinct, listing, lookup, quoted

BATCH = 100_000  # rows
SELECT_FEWER = "Select fewer rows with [[query]]."
USER_TABLES = (
    "pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace AND c.relkind IN ('r', 'v', 'm', 'p', 'f') "
    "AND NOT c.relispartition AND n.nspname !~ '^(pg_|information_schema)'"
)


class Unreachable(InputError):
    """The source does not answer, or is locked, so a later try may succeed."""

    transient = True


def read_database(url: str, options: SourceOptions, reading: Reading) -> Table:
    """Return the table or query that `options` names, from the database at `url`."""
    if scheme(url) == "sqlite":
        return read_sqlite(Path(local_file(url)).expanduser(), options, reading)
    from seasonpool.domain.connections.databases import open_engine

    engine, name = open_engine(url), redact(url)
    # The connection is never committed, so whatever a query changes is rolled back.
    with _naming_faults(url, engine.dialect.loaded_dbapi.Error), engine.connect() as database:
        if engine.driver == "psycopg":
            return _read_postgres(database.connection.driver_connection, name, options, reading)
        return _read_any(database, name, options, reading)


def read_sqlite(path: Path, options: SourceOptions, reading: Reading) -> Table:
    """Return a table or query of an SQLite file, opened so that no query can change it."""
    reading.facts["format"] = "SQLite"
    name = redact(path)
    if not path.is_file():
        raise InputError(f"There is no database {name}. Write sqlite:///relative.db or sqlite:////absolute/path.db.")
    address = f"{path.resolve().as_uri()}?mode=ro"
    with _naming_faults(str(path), sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        database.set_authorizer(lambda action, *_: sqlite3.SQLITE_DENY * (action == sqlite3.SQLITE_ATTACH))
        listed = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
        tables = {table: _identifier(table) for (table,) in listed if not table.startswith("sqlite_")}
        cursor = database.execute(_statement(tables, name, options, reading))
        columns = [column[0] for column in cursor.description or ()]
        return _as_text(columns, iter(lambda: cursor.fetchmany(BATCH), []), name)


@contextmanager
def _naming_faults(url: str, of_driver: type[Exception]) -> Iterator[None]:
    """Turn a database's errors into `InputError`, or into `Unreachable` if trying again may help."""
    from sqlalchemy.exc import SQLAlchemyError

    from seasonpool.domain.connections.databases import driver_error, will_pass

    try:
        yield
    except (SQLAlchemyError, of_driver, UnicodeError) as error:
        name, cause = redact(url), cause_of(driver_error(error), url)
        if will_pass(error):
            raise Unreachable(f"Cannot reach {name}: {cause}. Check that it is up and free, and try again.") from None
        raise InputError(f"Cannot read {name}: {cause}. Check the source, and [[table]] or [[query]].") from None


def _read_any(database: Any, name: str, options: SourceOptions, reading: Reading) -> Table:
    """Read through SQLAlchemy, for databases other than SQLite and PostgreSQL."""
    from sqlalchemy import inspect

    reading.facts["format"] = database.dialect.name
    catalog, quote = inspect(database), database.dialect.identifier_preparer.quote
    tables = {table: quote(table) for table in [*catalog.get_table_names(), *catalog.get_view_names()]}
    schema, _, table = (options.table or "").rpartition(".")
    if schema and options.table not in tables and catalog.has_table(table, schema):
        tables[f"{schema}.{table}"] = f"{quote(schema)}.{quote(table)}"
    streaming = database.execution_options(no_parameters=True, stream_results=True)
    result = streaming.exec_driver_sql(_statement(tables, name, options, reading))
    return _as_text(list(result.keys()), result.partitions(BATCH), name)


def _as_text(columns: Sequence[str], batches: Iterable[Sequence[Any]], name: str) -> Table:
    """Return rows as a table of text, because drivers differ in their types and SQLite columns have no fixed type."""
    schema = dict.fromkeys(distinct(columns), pl.String)
    frames, size = [pl.DataFrame(schema=schema)], 0.0
    for rows in batches:
        cells = ([None if cell is None else str(cell) for cell in column] for column in zip(*rows, strict=True))
        frames.append(pl.DataFrame(dict(zip(schema, cells, strict=True)), schema))
        size += frames[-1].estimated_size() + len(rows) * len(schema)
        check_limit("bytes", size, name, SELECT_FEWER)
    return Table.of(pl.concat(frames), name)


def _read_postgres(database: Any, name: str, options: SourceOptions, reading: Reading) -> Table:
    """Read with COPY, which is several times faster than fetching rows."""
    reading.facts["format"] = "PostgreSQL"
    database.read_only = True
    database.execute("SET datestyle = 'ISO'; SET client_encoding = 'UTF8'")
    listed = database.execute(
        f"SELECT n.nspname, c.relname, pg_table_is_visible(c.oid) FROM {USER_TABLES} ORDER BY 1, 2"
    ).fetchall()
    tables = {t if seen else f"{s}.{t}": f"{_identifier(s)}.{_identifier(t)}" for s, t, seen in listed}
    if options.table:
        tables |= {f"{s}.{t}": f"{_identifier(s)}.{_identifier(t)}" for s, t, _ in listed}
    statement = _statement(tables, name, options, reading)
    # A prepared statement is a single statement, so a query cannot end the read-only transaction.
    columns = database.execute(f"SELECT * FROM ({statement}\n) AS q LIMIT 0".encode(), prepare=True).description
    _fix_time_zone(database, columns, options, reading)
    text = io.BytesIO()
    with database.cursor().copy(f"COPY ({statement}\n) TO STDOUT (FORMAT csv, HEADER)".encode()) as copy:
        for block in copy:
            text.write(block)
            check_limit("bytes", text.tell(), name, SELECT_FEWER)
    return Table.of(pl.read_csv(text.getvalue(), infer_schema=False), name)


def _fix_time_zone(database: Any, columns: Sequence[Any], options: SourceOptions, reading: Reading) -> None:
    """Set the session's time zone to `sales_timezone`, or else to UTC, and warn if that may change the days.

    The day of a `timestamptz` depends on the session's zone, which PGTZ, the role or the server may have set.
    """
    session_zone = database.execute("SHOW timezone").fetchone()[0]
    zone = options.sales_timezone if options.sales_timezone in available_timezones() else "UTC"
    database.execute("SELECT set_config('timezone', %s, true)", [zone])
    if options.sales_timezone or session_zone.removeprefix("Etc/") in ("UTC", "GMT"):
        return
    stamps = database.execute(
        f"SELECT a.attname FROM {USER_TABLES} JOIN pg_attribute a ON a.attrelid = c.oid "
        "WHERE a.atttypid = 'timestamptz'::regtype"
    )
    asked = set(re.findall(r"\w+", (options.query or "").lower()))
    stamped = any(column.type_display.startswith("timestamptz") for column in columns)
    if stamped or asked.intersection(name.lower() for (name,) in stamps):
        reading.warn(
            "Timestamps were taken in UTC, not in the connection's time zone. "
            f"For that zone's days, give [[sales_timezone={session_zone}]]."
        )


def _statement(tables: dict[str, str], name: str, options: SourceOptions, reading: Reading) -> str:
    """Return the SELECT to run. `tables` maps the name of each table to its quoted identifier."""
    if options.query and options.table:
        raise InputError("[[table]] and [[query]] were both given. Give one of them.")
    if options.query:
        reading.pin(query=options.query)
        return options.query.strip().rstrip(";")
    table = lookup(options.table, list(tables)) if options.table else next(iter(tables)) if len(tables) == 1 else None
    if table is None:
        fault = f"has no table {quoted(options.table)}" if options.table else f"has {len(tables)} tables"
        raise InputError(
            f"{name} {fault}. Give [[query]], or [[table]] with one of: {listing(tables, 20) or 'none'}.",
            setting="table",
            choices=tables,
        )
    reading.pin(table=table)
    return f"SELECT * FROM {tables[table]}"


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
