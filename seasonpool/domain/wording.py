"""How a message names a setting or a command without knowing who will read it.

Code below the front ends writes a reference in double brackets, and each front end puts it in its users' terms:

    reference                       command line                  Python                     workbench
    [[lead_time]]                   --lead-time                   `lead_time`                the lead time
    [[decimal=comma]]               --decimal comma               `decimal="comma"`          the setting by its name
    [[seasonpool override list]]    `seasonpool override list`    `seasonpool.overrides()`   the Changes page

A setting is referred to by its Python keyword. Errors, notes and stored remedies all use these references.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

REFERENCE = re.compile(r"\[\[(?:seasonpool (?P<command>[a-z ]+)|(?P<setting>[a-z_]+)(?:=(?P<value>.*?))?)\]\](?!\])")


@dataclass(frozen=True)
class Wording:
    """One front end's terms. Call it with a message to get the text that its users see."""

    setting: Callable[[str, str | None], str]  # from a setting's name, and a value if the message suggests one
    commands: Mapping[str, str] = field(default_factory=dict)  # what this front end has in place of a command

    def __call__(self, message: str) -> str:
        return REFERENCE.sub(self._word, message)

    def _word(self, found: re.Match[str]) -> str:
        if command := found["command"]:
            text = self.commands.get(command, f"`seasonpool {command}`")
        else:
            text = self.setting(found["setting"], found["value"])
        starts_sentence = found.start() == 0 or found.string.endswith(". ", 0, found.start())
        return text[0].upper() + text[1:] if starts_sentence else text


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, such as "1 row" or "2,000 rows"."""
    return f"{number:,} {noun}" + ("" if number == 1 or noun == "series" else "s")


def first_setting(message: str) -> str | None:
    """Return the first setting that a message refers to."""
    return next((found["setting"] for found in REFERENCE.finditer(message) if found["setting"]), None)


def _flag(name: str, value: str | None) -> str:
    flag = "--" + {"start": "from", "end": "to"}.get(name, name).replace("_", "-")
    return flag if value is None else f"{flag} {value}"


def _keyword(name: str, value: str | None) -> str:
    if value is None:
        return f"`{name}`"
    is_literal = re.fullmatch(r"-?[\d,]*\.?\d+|'.*'|\".*\"", value)
    return f"`{name}={value}`" if is_literal else f'`{name}="{value}"`'


# These two are here, and not with their front ends, because notifications and exceptions need them too.
on_the_command_line = Wording(_flag)
in_python = Wording(
    _keyword,
    {name: f"`seasonpool.{name}()`" for name in ("run", "export", "releases", "rollback", "orders")}
    | {
        "budget freeze": "`seasonpool.freeze_budget()`",
        "budget import": "`seasonpool.import_budget()`",
        "budget list": "`seasonpool.budgets()`",
        "override add": "`seasonpool.add_override()`",
        "override list": "`seasonpool.overrides()`",
        "override undo": "`seasonpool.undo_override()`",
    },
)
