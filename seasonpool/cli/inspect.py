"""`seasonpool inspect`: say how a source is read."""

import re
from typing import Any

import click

from seasonpool.cli import as_flags
from seasonpool.cli.help import SectionedCommand
from seasonpool.cli.options import exact_option, flags
from seasonpool.domain.settings import load_settings
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.domain.wording import on_the_command_line


@click.command(cls=SectionedCommand, main="--out --json --id --date --value --frequency --drivers --attributes")
@click.argument("source")
@click.option("--out", metavar="FILE", help="Write the tidy table to a .parquet, .csv or .xlsx file.")
@exact_option
@click.option("--as-of", metavar="DATE", help="Leave out sales after this day (YYYY-MM-DD).")
@click.option("--json", "as_json", is_flag=True, help="Print how the source was read as JSON.")
@flags(SourceOptions)
def inspect(source: str, out: str | None, exact: bool, as_json: bool, **given: Any) -> None:
    """Say how a source is read, and write it as a tidy table.

    SOURCE is a CSV, Excel or Parquet file, a folder or 'pattern*' of them, or a sqlite:/// or postgresql:// URL.
    """
    import json

    from seasonpool.services.reading import read_source

    tidy = read_source(source, load_settings(**given), out or None, exact).value
    reading = _with_flags(tidy.sales.reading)  # the reading includes the answer's warnings
    click.echo(json.dumps(reading, indent=2) if as_json else _in_words(reading, out))


def _with_flags(reading: dict[str, Any]) -> dict[str, Any]:
    """Return the reading with the references in its notes worded as flags."""
    return reading | {
        "set_aside": [entry | {"why": on_the_command_line(entry["why"])} for entry in reading["set_aside"]],
        "warnings": [on_the_command_line(warning) for warning in reading["warnings"]],
    }


def _in_words(reading: dict[str, Any], out: str | None) -> str:
    from seasonpool.ingestion import describe

    rows = describe(reading)
    width = max(len(label) for label, _ in rows)
    lines = [f"{label:<{width}}  {on_the_command_line(text)}" for label, text in rows]
    if reading["warnings"]:
        lines += ["", "Check:", *(f"  - {warning}" for warning in reading["warnings"])]
    lines += ["", "To pin this reading:", f"  {as_flags(reading['options'])}"]
    lines += ["", f"Wrote the tidy table to {out}."] if out else []
    # A column's name must not send control codes to the terminal.
    return "\n".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line) for line in lines)
