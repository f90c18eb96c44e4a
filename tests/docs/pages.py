"""The manual's pages, taken apart."""

import re
from pathlib import Path
from typing import NamedTuple

import click

from seasonpool.cli import COMMANDS, main

ROOT = Path(__file__).parents[2]
PAGES = [path.relative_to(ROOT).as_posix() for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    text: str
    file: str | None  # the file that the sentence before it names, as in "Save this as `NAME`:"


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose(page):
    return FENCE.sub("", read(page))


def blocks(page):
    text = read(page)
    for block in FENCE.finditer(text):
        named = re.search(r"(?:Save this as|it in)\s`([^`]+)`:\s+\Z", text[: block.start()])
        yield Block(block[1], block[2], named and named[1])


def code(text):
    return re.findall(r"`([^`]+)`", text)


def table(page, heading):
    """Return the cells of the first table under a heading, without its header."""
    section = re.split(rf"^#+ {heading}$", prose(page), flags=re.MULTILINE)[1]
    lines = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0].splitlines()
    return [[cell.strip() for cell in line[1:-1].split("|")] for line in lines[2:]]


def commands():
    """Every command by the words that call it, in the order of the help."""
    found = {name: main.get_command(click.Context(main), name) for name in COMMANDS}
    return {
        f"{name} {word}".strip(): each
        for name, command in found.items()
        for word, each in getattr(command, "commands", {"": command}).items()
    }
