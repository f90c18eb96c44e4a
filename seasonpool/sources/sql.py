"""SQLite and PostgreSQL, read-only, to a table. No password leaves this module."""

import io
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl

from seasonpool.core.errors import InputError
from seasonpool.core.redaction import PARAMETERS, redact
from seasonpool.settings.source import SourceOptions
from seasonpool.sources.limits import check_limit
from seasonpool.sources.names import distinct, listing, lookup, quoted
from seasonpool.sources.table import Reading, Table

URL = re.compile(r"\s*(?:jdbc:)?([a-zA-Z][\w.-]+)(?:\+\w+)?://")
_LASTING = r"password|authentication|does not exist|pg_hba|permission|invalid"  # faults that no retry will mend


class Unreachable(InputError):
    """The database does not answer, so a later try may succeed."""

    transient = True


def read_database(url: str, options: SourceOptions, reading: Reading) -> Table:
    """Return the table or query that `options` names, from the database at `url`."""
    scheme, address = URL.split(url.strip(), maxsplit=1)[1:]
    if scheme.lower() == "sqlite":
        return read_sqlite(Path(unquote(address.split("?")[0]).removeprefix("/")).expanduser(), options, reading)
    if scheme.lower() in ("postgres", "postgresql"):
        return _read_postgres(address, redact(url), options, reading)
    raise InputError(
        f"Cannot read {redact(url)}: a URL must begin with sqlite:/// or postgresql://. Save other sources to a file."
    )


def read_sqlite(path: Path, options: SourceOptions, reading: Reading) -> Table:
    """Return a table or query of an SQLite file. Its columns have no fixed types, so they are read as text."""
    reading.facts["format"] = "SQLite"
    name = redact(path)
    if not path.is_file():
        raise InputError(f"There is no database {name}. Write sqlite:///relative.db or sqlite:////absolute/path.db.")
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            database.set_authorizer(lambda action, *_: sqlite3.SQLITE_DENY * (action == sqlite3.SQLITE_ATTACH))
            listed = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
            tables = {table: _identifier(table) for (table,) in listed if not table.startswith("sqlite_")}
            cursor = database.execute(_statement(tables, name, options, reading))
            schema = dict.fromkeys(distinct(column[0] for column in cursor.description or ()), pl.String)
            batches, size = [pl.DataFrame(schema=schema)], 0.0
            while rows := cursor.fetchmany(100_000):
                cells = ([None if cell is None else str(cell) for cell in column] for column in zip(*rows, strict=True))
                batches.append(pl.DataFrame(dict(zip(schema, cells, strict=True)), schema))
                size += batches[-1].estimated_size() + len(rows) * len(schema)
                check_limit("bytes", size, name, "Select fewer rows with --query.")
    except sqlite3.Error as error:
        raise InputError(f"Cannot read {name}: {error}. Check the file, and --table or --query.") from None
    return Table.of(pl.concat(batches), name)


def _read_postgres(address: str, name: str, options: SourceOptions, reading: Reading) -> Table:
    import psycopg

    reading.facts["format"] = "PostgreSQL"
    login, text = _login(address), io.BytesIO()
    try:
        with psycopg.connect(**login) as database:
            database.read_only = True
            database.execute("SET datestyle = 'ISO'; SET client_encoding = 'UTF8'")
            listed = database.execute(
                "SELECT n.nspname, c.relname, pg_table_is_visible(c.oid) FROM pg_class c JOIN pg_namespace n "
                "ON n.oid = c.relnamespace WHERE c.relkind IN ('r', 'v', 'm', 'p', 'f') AND NOT c.relispartition "
                "AND n.nspname !~ '^(pg_|information_schema)' ORDER BY 1, 2"
            ).fetchall()
            tables = {t if seen else f"{s}.{t}": f"{_identifier(s)}.{_identifier(t)}" for s, t, seen in listed}
            if options.table:
                tables |= {f"{s}.{t}": f"{_identifier(s)}.{_identifier(t)}" for s, t, _ in listed}
            statement = _statement(tables, name, options, reading)
            # A prepared statement is a single statement, so a query cannot end the read-only transaction.
            database.execute(f"SELECT * FROM ({statement}\n) AS q LIMIT 0".encode(), prepare=True)
            with database.cursor().copy(f"COPY ({statement}\n) TO STDOUT (FORMAT csv, HEADER)".encode()) as copy:
                for block in copy:
                    text.write(block)
                    check_limit("bytes", text.tell(), name, "Select fewer rows with --query.")
    except (psycopg.Error, UnicodeError) as error:
        cause = (str(error).strip().splitlines() or ["no reason given"])[0]
        for secret in filter(None, (login.get("password"), login.get("sslpassword"))):
            cause = cause.replace(secret, "***")
        if isinstance(error, psycopg.OperationalError) and not re.search(_LASTING, str(error)):
            raise Unreachable(f"Cannot reach {name}: {cause}. Check the URL, and that the server is up.") from None
        raise InputError(f"Cannot read {name}: {cause}. Check the URL, and --table or --query.") from None
    return Table.of(pl.read_csv(text.getvalue(), infer_schema=False), name)


def _login(address: str) -> dict[str, Any]:
    """Split the URL here: the driver's own complaints about one quote pieces of the password."""
    address, *parameters = re.split(PARAMETERS, address, maxsplit=1)
    if parameters and ":" in address and "@" not in address and not re.search(r"(:\d+|\])(/|$)", address):
        raise InputError("The database URL is not clear. Write ? in a password as %3F, or put it in PGPASSWORD.")
    credentials, _, server = address.rpartition("@")
    user, _, password = credentials.partition(":")
    server, _, more = server.partition("?")
    place, _, database = server.partition("/")
    host, port = re.fullmatch(r"\[?(.*?)\]?(?::(\d+))?", place, re.DOTALL).groups()  # type: ignore[union-attr]
    login = {"user": user, "password": password, "host": host, "port": port, "dbname": database}
    for pair in filter(None, re.split(r"&(?=\w+=)", "&".join(filter(None, [more, *parameters])))):
        login[pair.partition("=")[0]] = pair.partition("=")[2]
    return {"connect_timeout": "20"} | {key: unquote(value) for key, value in login.items() if value}


def _statement(tables: dict[str, str], name: str, options: SourceOptions, reading: Reading) -> str:
    if options.query and options.table:
        raise InputError("--table and --query were both given. Give one of them.")
    if options.query:
        reading.pin(query=options.query)
        return options.query.strip().rstrip(";")
    table = lookup(options.table, list(tables)) if options.table else next(iter(tables)) if len(tables) == 1 else None
    if table is None:
        fault = f"has no table {quoted(options.table)}" if options.table else f"has {len(tables)} tables"
        raise InputError(f"{name} {fault}. Give --query, or --table with one of: {listing(tables, 20) or 'none'}.")
    reading.pin(table=table)
    return f"SELECT * FROM {tables[table]}"


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
