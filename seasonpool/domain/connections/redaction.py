"""Keep passwords out of all that is printed, logged or stored."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

HIDDEN = "***"
_SECRET = r"(?i)((?:password|passwd|pwd|secret|token|key|sig|signature)\s*(?:=|%3D)\s*).*?(?=&\w+=|$)"
# Where the parameters begin. A password typed without escapes may itself hold `?`, `/` and `@`.
PARAMETERS = r"\?(?=(?:user|password|passfile|host\w*|port|dbname|options|service|ssl\w+|\w+_\w+)=)"


def redact(source: Any) -> str:
    """Return a source's name with no password, wherever in a URL it sits."""
    if not isinstance(source, str | Path):
        return "the data frame"
    text = str(source)
    spans = _secret_spans(text)
    hidden = "".join("\0" if any(a <= i < b for a, b in spans) else c for i, c in enumerate(text))
    return re.sub("\0+", HIDDEN, hidden).encode(errors="replace").decode()


def scrub(text: str, *urls: str) -> str:
    """Hide the passwords of `urls` in a message, escaped or not, and the password of any URL that it contains."""
    secrets = {url[a:b] for url in urls for a, b in _secret_spans(url)}
    forms = {form for secret in secrets for form in (secret, unquote(secret), quote(unquote(secret), safe=""))}
    for form in sorted(filter(None, forms), key=len, reverse=True):
        text = text.replace(form, HIDDEN)
    return re.sub(r"\b[a-zA-Z][\w+.-]{1,30}:/\S+", lambda url: url[0] if HIDDEN in url[0] else redact(url[0]), text)


def cause_of(error: BaseException, *urls: str) -> str:
    """Return the first line of a library's error, fit to be quoted in a sentence."""
    line = scrub(str(error), *urls).strip().partition("\n")[0]
    return line[:300].rstrip(". ") or type(error).__name__


def only_scheme(url: str) -> str:
    """Hide all of a URL but its scheme. A notification service's tokens may be in the host or in the path."""
    found = re.match(r"\s*([a-zA-Z][\w+.-]*://)", url)
    return (found[1] if found else "") + HIDDEN


def login_span(text: str) -> tuple[int, int] | None:
    """Return the start and the end of the password in `scheme://user:password@`, or None if there is none."""
    address = re.split(PARAMETERS, text, maxsplit=1)[0]
    login = re.match(r"\s*(?:jdbc:)?[\w+.-]{2,}:/+[^:/]*:(.*)@", address if "@" in address else text, re.DOTALL)
    return login.span(1) if login else None


def _secret_spans(text: str) -> list[tuple[int, int]]:
    """Return where the secrets are. Both patterns search the original text, because their matches can overlap."""
    spans = [(found.end(1), found.end()) for found in re.finditer(_SECRET, text, re.DOTALL)]
    return [*spans, *filter(None, [login_span(text)])]
