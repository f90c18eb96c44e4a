"""Connect to a database by its URL, to read from it or publish to it, and tell which of its faults are transient."""

import re
import sqlite3
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from sqlalchemy import URL, Engine, NullPool, create_engine, exc

from seasonpool.domain.connections import urls
from seasonpool.domain.connections.redaction import PARAMETERS, cause_of, redact
from seasonpool.domain.errors import InputError

POSTGRES = ("postgres", "postgresql")
# Lost connections, a server that is stopping or full, deadlocks and locks: PostgreSQL's manual, appendix A.
_TRANSIENT_STATES = ("08", "57P", "53300", "40001", "40P01", "55P03")
# A failure to connect has no such code, so a lasting one is recognised by its text.
_LASTING = r"password|authentication|denied|does not exist|unknown|no such table|pg_hba|invalid|support SSL|certificate"


def open_engine(url: str) -> Engine:
    """Return an engine that keeps no connection open. The database is not contacted yet."""
    try:
        if urls.scheme(url) in POSTGRES:
            return create_engine("postgresql+psycopg://", connect_args=_postgres_login(url), poolclass=NullPool)
        if urls.scheme(url) == "sqlite":
            path = Path(urls.local_file(url)).expanduser()
            return create_engine(URL.create("sqlite", database=str(path)), poolclass=NullPool)
        return create_engine(urls.escaped(url.strip().removeprefix("jdbc:")), poolclass=NullPool)
    except exc.NoSuchModuleError:
        raise InputError(
            f"{redact(url)} is no database or object store that is known here. Check how it begins (such as "
            "postgresql://, sqlite:/// or s3://), or install its SQLAlchemy dialect."
        ) from None
    except ImportError as error:
        raise InputError(f"{redact(url)} needs a driver: {cause_of(error, url)}. Install it with pip.") from None
    except InputError:
        raise
    except (exc.ArgumentError, ValueError):
        raise InputError(f"{redact(url)} is not a database URL. Write scheme://user:password@host/name.") from None


def driver_error(error: BaseException) -> BaseException:
    """Return the driver's own error. SQLAlchemy's wrapper around it quotes the statement and its values."""
    return getattr(error, "orig", None) or error


def will_pass(error: BaseException) -> bool:
    """Whether a driver's error may be gone at a later try."""
    error = driver_error(error)
    if isinstance(error, sqlite3.Error):
        return getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))
    if state := getattr(error, "sqlstate", None):
        return state.startswith(_TRANSIENT_STATES)
    lost = any(kind.__name__ in ("OperationalError", "InterfaceError", "OSError") for kind in type(error).__mro__)
    return lost and not re.search(_LASTING, str(error), re.IGNORECASE)


def _postgres_login(url: str) -> dict[str, Any]:
    """Return a URL as connection arguments. Given a malformed URL, the driver would quote parts of the password."""
    address, *parameters = re.split(PARAMETERS, urls.URL.sub("", url.strip(), count=1), maxsplit=1)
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
