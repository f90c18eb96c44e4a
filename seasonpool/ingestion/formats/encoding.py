"""Detect the encoding of a text file, and convert it to UTF-8."""

import codecs
import re
from typing import Any

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.text.names import quoted

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874"]
_WESTERN = "seasonpool-western"


def _as_western(fault: Any) -> tuple[str, int]:
    """Decode a stray byte as Windows-1252, or as Latin-1 if it is one of the five that Windows-1252 lacks."""
    byte = fault.object[fault.start : fault.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), fault.start + 1


codecs.register_error(_WESTERN, _as_western)


def to_utf8(data: bytes, given: str | None, name: str, reading: Reading) -> bytes:
    """Return the text as UTF-8 without a byte-order mark."""
    encoding = given or _declared(data)
    if data.isascii() and encoding in (None, "utf-8"):
        reading.facts.setdefault("encoding", "utf-8")
        return data
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"[[encoding]]: there is no encoding {quoted(given)}. Name one such as cp1252.") from None
    except UnicodeError as error:
        if given or encoding not in (None, "utf-8"):
            raise InputError(f"{name} is not {encoding} text ({error}). Give its encoding with [[encoding]].") from None
        return _guess(data.removeprefix(codecs.BOM_UTF8), name, reading).encode()
    reading.pin(encoding=encoding or "utf-8")
    return text.removeprefix("\ufeff").encode(errors="replace")


def _declared(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or UTF-16 if every other byte is zero."""
    if marked := next((encoding for mark, encoding in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None):
        return marked
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(data: bytes, name: str, reading: Reading) -> str:
    """Decode text that is not valid UTF-8 by guessing its code page. Warn with a word that lets the user check."""
    lines = [line for line in data[: 2**24].splitlines() if not line.isascii()][:2000]
    sample = b"\n".join(lines)
    # Western text has single non-ASCII bytes within ASCII words. Other scripts have long runs of non-ASCII bytes.
    non_ascii = len(re.findall(rb"[\x80-\xff]", sample))
    in_utf8 = len(sample.decode("utf-8", "ignore").encode()) - (len(sample) - non_ascii)
    in_runs = sum(map(len, re.findall(rb"(?:[\x80-\xff][\x40-\xff]){2,}", sample)))
    in_words = len(re.findall(rb"[a-z]{2}[\x80-\xff]|[\x80-\xff][a-z]{2}", sample))
    if (any(_is_utf8(line) for line in lines) and in_utf8 > non_ascii / 2) or not lines:
        encoding, label = "utf-8", "UTF-8 with stray Windows-1252 letters"
    elif in_runs > 0.7 * non_ascii and in_words < non_ascii / 4:
        encoding = label = _other_script(sample, name)
    else:
        encoding = label = "cp1252"
    text = data.decode(encoding, _WESTERN)
    reading.facts["encoding"] = label
    if encoding == label and b"\x81" not in data:
        reading.pin(encoding=encoding)
    word = re.search(r"[^,;\t|\n\"]{0,20}[^\x00-\x7f\s][^,;\t|\r\n\"]{0,20}", sample.decode(encoding, _WESTERN))
    example = f" If {quoted(word[0].strip())} looks wrong, give [[encoding]]." if word else ""
    reading.warn(f"{name} does not say its encoding and was read as {label}.{example}")
    return text


def _is_utf8(line: bytes) -> bool:
    return line.decode("utf-8", "ignore").encode() == line


def _other_script(sample: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff ]*", sample))
    # Chinese bytes are valid Korean too, but then mixed with ideographs, which Korean exports do not use.
    korean = not re.search("[\u4e00-\u9fff]", words.decode("cp949", "ignore"))
    if match := from_bytes(words, cp_isolation=[e for e in _OTHER_SCRIPTS if korean or e != "cp949"]).best():
        return match.encoding
    raise InputError(f"{name} is not in UTF-8. Save it as UTF-8, or give its encoding, such as [[encoding=cp1251]].")
