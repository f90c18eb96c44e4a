"""Keep passwords out of all that is printed, logged or stored."""

import re
from pathlib import Path
from typing import Any

_SECRET = r"(?i)((?:password|passwd|pwd|secret|token|key|sig|signature)\s*=\s*).*?(?=&\w+=|$)"
# Where the parameters begin. A password typed without escapes may itself hold `?`, `/` and `@`.
PARAMETERS = r"\?(?=(?:user|password|passfile|host\w*|port|dbname|options|service|ssl\w+|\w+_\w+)=)"


def redact(source: Any) -> str:
    """Return a source's name with no password, wherever in a URL it sits."""
    if not isinstance(source, str | Path):
        return "the data frame"
    text = str(source)
    # Each pattern is found in the original, since hiding one first could cut the other short.
    spans = [(found.end(1), found.end()) for found in re.finditer(_SECRET, text, re.DOTALL)]
    address = re.split(PARAMETERS, text, maxsplit=1)[0]
    if login := re.match(r"\s*(?:jdbc:)?[\w+.-]{2,}:/+[^:/]*:(.*)@", address if "@" in address else text, re.DOTALL):
        spans.append(login.span(1))
    hidden = "".join("\0" if any(a <= i < b for a, b in spans) else c for i, c in enumerate(text))
    return re.sub("\0+", "***", hidden).encode(errors="replace").decode()
