"""Take URLs apart as people type them: with passwords that hold `@`, `/` or `?` unescaped."""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from seasonpool.domain.connections.redaction import HIDDEN, login_span

URL = re.compile(r"\s*(?:jdbc:)?([a-zA-Z][\w.-]+)(?:\+\w+)?://")
FILE, WEB = ("file", "local"), ("http", "https")  # schemes


def is_url(text: object) -> bool:
    return isinstance(text, str) and bool(URL.match(text))


def scheme(url: str) -> str:
    """Return `postgresql` for `postgresql+psycopg://...`, and "" for text that is not a URL."""
    found = URL.match(url)
    return found[1].lower() if found else ""


def local_file(name: str) -> str:
    """Return the path in a `file://` or `sqlite:///` URL, and any other name as it is."""
    if scheme(name) not in (*FILE, "sqlite"):
        return name
    path = unquote(URL.sub("", name.strip(), count=1).split("?")[0])
    return path.removeprefix("/") if scheme(name) == "sqlite" else path


def sqlite_url(path: str | Path) -> str:
    """Return the absolute SQLite URL of a file. `?` and `%` are escaped, because SQLAlchemy would interpret them."""
    whole = os.path.abspath(os.path.expanduser(path))  # noqa: PTH100, PTH111 - Path's raises on an unknown user
    return "sqlite:///" + whole.replace("%", "%25").replace("?", "%3F")


def without_hidden(url: str) -> str:
    """Leave out the secrets that redaction hid, so that a driver looks for them itself, as in PGPASSWORD."""
    hidden = re.escape(HIDDEN)
    return re.sub(rf":{hidden}(?=@)|(?<=[?&])\w+={hidden}&?", "", url).rstrip("?&")


def split_login(url: str) -> tuple[str, str, str]:
    """Return the URL with no login, the user and the password. With no password, the URL stays whole."""
    if not is_url(url) or not (span := login_span(url)):
        return url, "", ""
    start, user = url[: span[0] - 1].split("://", 1)
    return f"{start}://{url[span[1] + 1 :]}", unquote(user), unquote(url[span[0] : span[1]])


def escaped(url: str) -> str:
    """Return the URL with its login percent-encoded. A library would mistake part of a raw password for the host."""
    bare, user, password = split_login(url)
    return bare.replace("://", f"://{quote(user, safe='')}:{quote(password, safe='*')}@", 1) if password else url


def is_object_store(url: str) -> bool:
    """Whether fsspec knows the URL's scheme. A URL with any other scheme is taken to name a database."""
    from fsspec import available_protocols

    return scheme(url) in available_protocols()


def split_part(source: str) -> tuple[str, str | None]:
    """Split `book.xlsx#Items` or `sqlite:///erp.db#item` into the source and its sheet or table, if it names one."""
    whole, mark, part = source.rpartition("#")
    if mark and re.fullmatch(r"[^/@]+", part) and (is_url(whole) or os.path.isfile(os.path.expanduser(whole))):  # noqa: PTH111, PTH113
        return whole, part
    return source, None
