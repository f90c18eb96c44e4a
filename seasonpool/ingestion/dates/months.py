"""Recognise the names of months in every locale of the Unicode CLDR, through Babel.

In a few widespread languages, a single word is recognised. Any other language must be detected from a whole column or
header, because one word may mean two months (`listopad` in Polish and Croatian) or be the name of an item.
"""

import pickle
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

from seasonpool.ingestion.text.names import fold

WIDESPREAD = ("en", "de", "de_AT", "fr", "es", "it", "nl", "pt", "sv")
EXCEL = {"mrz": 3, "maerz": 3}  # spellings of German Windows, which CLDR lacks
LETTER = r"[^\s\d.,/\-_'\u2019()|:\u060c]"  # wider than \w, which leaves out the vowel signs of Indic scripts
MAX_TEXTS = 300  # a language is detected from about this many texts
MAX_LANGUAGES = 12  # only this many of the likeliest languages are tried in full


@dataclass(frozen=True, eq=False)
class Language:
    names: dict[str, int]  # the month that each name means, in full, abbreviated and inflected
    fillers: frozenset[str]  # the other words of its dates: weekdays, `de`, the sign for a year

    @cached_property
    def months(self) -> dict[str, int]:
        """The month of each name, and of each prefix of three or more letters that fits only one month."""
        prefixes: dict[str, set[int]] = {}
        for name, month in self.names.items():
            for length in range(3, len(name) if re.fullmatch(f"{LETTER}+", name) else 0):
                prefixes.setdefault(name[:length], set()).add(month)
        return {cut: min(months) for cut, months in prefixes.items() if len(months) == 1} | self.names

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        def apart(name: str) -> str:
            return r"(?<!\d)" * name[0].isdigit() + re.escape(name) + r"(?!\d)" * name[-1].isdigit()

        names = "|".join(map(apart, sorted(self.months, key=len, reverse=True)))
        filler = "|".join(map(re.escape, sorted(self.fillers, key=len, reverse=True)))
        return re.compile(f"(?<!{LETTER})(?:{filler})??({names})(?:{filler})?(?!{LETTER})")

    def month(self, text: str) -> int | None:
        return self.months[found[1]] if (found := self._pattern.search(_plain(text))) else None

    def in_english(self, text: str) -> str:
        """Return text with its month in English and without fillers; unchanged if it names no month."""
        plain = _plain(text)
        if not (found := self._pattern.search(plain)):
            return text
        kept = {fold(word): word for word in re.findall(f"{LETTER}+", text)} | dict.fromkeys(self.fillers, " ")
        before, after = (
            re.sub(f"{LETTER}+", lambda word: kept.get(word[0], word[0]), part)
            for part in (plain[: found.start()], plain[found.end() :])
        )
        name = _locale("en")["months"]["format"]["abbreviated"][self.months[found[1]]]
        return " ".join(re.sub(r"[.()\u060c]", " ", f"{before} {name} {after}").split())


def month_number(text: str) -> int | None:
    """Return the month that a name or its abbreviation means in a widespread language."""
    return _widespread().get(fold(text).strip(" ."))


def language_of(texts: Sequence[str]) -> Language | None:
    """Return the language that finds a month in the most texts. None if an equally good one finds other months."""
    distinct = {re.sub(r"\d{3,}", "0", _plain(text)): text for text in texts[:: len(texts) // 5000 + 1]}
    return _language_of(tuple(distinct.values())[:: len(distinct) // MAX_TEXTS + 1])


@lru_cache(maxsize=16)
def _language_of(texts: tuple[str, ...]) -> Language | None:
    whole = " ".join(map(_plain, texts))

    def likelihood(language: Language) -> tuple[int, int]:
        starts = {month for name, month in language.names.items() if name[:3] in whole}
        return len(starts) + len({month for name, month in language.names.items() if name in whole}), len(starts)

    if not re.search(LETTER, whole):
        return None
    likeliest = sorted(_languages(), key=likelihood, reverse=True)[:MAX_LANGUAGES]
    readings = {language: tuple(map(language.month, texts)) for language in likeliest}
    found = {language: len(months) - months.count(None) for language, months in readings.items()}
    best = [language for language in likeliest if found[language] == max(found.values()) > 0]
    best = [language for language in best if likelihood(language) == likelihood(best[0])]
    if not best or len({readings[language] for language in best}) > 1:
        return None
    enough = len(set(readings[best[0]]) - {None}) >= 3 or found[best[0]] == len(texts)
    return best[0] if enough else None


def _plain(text: str) -> str:
    """Return folded text with ASCII digits, and without the sign for a year that runs into a month's name."""
    text = re.sub(r"(?![0-9])\d", lambda digit: str(int(digit[0])), fold(text))
    return re.sub(r"(?<=\d)[年년]", " ", text).replace("\u2019", "'")


@cache
def _widespread() -> dict[str, int]:
    months = dict(EXCEL)
    for name in reversed(WIDESPREAD):
        months |= _language(name).months
    return months


@cache
def _languages() -> list[Language]:
    from babel.localedata import locale_identifiers

    return [_language(name) for name in sorted(locale_identifiers()) if _locale(name)["months"]]


def _language(name: str) -> Language:
    """Build the language of a locale such as `de_AT`, with the names that it inherits from `de`."""
    locales = [_locale(name.partition("_")[0]), _locale(name)]
    forms = [{(_plain(text).strip(" .:"), month) for month, text in _forms(each["months"])} for each in locales]
    uses = Counter(name for name, _ in forms[1])  # a few locales abbreviate two months alike
    names = {name: month for name, month in (*sorted(forms[0]), *forms[1]) if uses[name] < 2}
    literals = (re.sub(r"'([^']*)'|[A-Za-z]", r" \1 ", pattern) for each in locales for pattern in each["patterns"])
    weekdays = (text for each in locales for _, text in _forms(each["days"]))
    fillers = re.findall(f"{LETTER}+", fold(" ".join([*literals, *weekdays])))
    return Language({name: month for name, month in names.items() if re.search(LETTER, name)}, frozenset(fillers))


def _forms(names: dict[str, Any]) -> Iterator[tuple[int, str]]:
    contexts: Iterable[dict[str, Any]] = (widths for widths in names.values() if isinstance(widths, dict))
    for widths in contexts:
        for width in ("abbreviated", "wide"):
            if isinstance(widths.get(width), dict):
                yield from widths[width].items()


@cache
def _locale(name: str) -> dict[str, Any]:
    """Return a locale's own names and patterns of dates. `babel.Locale` would load all its data, far more slowly."""
    from babel.localedata import resolve_locale_filename

    with open(resolve_locale_filename(name), "rb") as file:  # noqa: PTH123
        data = pickle.load(file)
    skeletons = data.get("datetime_skeletons", {})
    patterns = [*data.get("date_formats", {}).values(), *(skeletons.get(key) for key in ("yMMM", "yMMMM", "yMMMd"))]
    texts = [pattern.pattern for pattern in patterns if hasattr(pattern, "pattern")]
    return {"months": data.get("months", {}), "days": data.get("days", {}), "patterns": texts}
