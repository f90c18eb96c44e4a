"""The manual's tables of measured figures, and the flag `--write` with which a benchmark replaces them.

In a page of `docs/`, such a table stands between two markers that name its benchmark:

    <!-- table "weekly" of benchmarks.speed -->
    ...
    <!-- end of table -->

The benchmark declares a `ManualTable`, and hands its rows to `show`. The sentences around it are kept by hand.
"""

import argparse
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
END = "<!-- end of table -->"
# Arguments that say where things are or which tables to measure. Any other argument changes what a table would hold.
ALLOWED_WITH_WRITE = {"write", "data", "folder", "scratch", "cache", "command", "parts"}

Row = Sequence[object]


@dataclass(frozen=True)
class ManualTable:
    benchmark: str  # the module, such as "benchmarks.speed"
    name: str  # tells the tables of one benchmark apart
    header: tuple[str, ...]

    @property
    def marker(self) -> str:
        return f'<!-- table "{self.name}" of {self.benchmark} -->'

    def show(self, rows: Iterable[Row], write: bool) -> None:
        """Print the table. With `write`, put the same text in the manual once every row has been measured."""
        text = print_table(self.header, rows)
        if write:
            self._replace(text)

    def _replace(self, text: str) -> None:
        between = re.compile(rf"(?<={re.escape(self.marker)})(\n(?:\|.*\n|\n)*)(?={END})")
        for page in sorted(DOCS.glob("*.md")):
            content = page.read_text(encoding="utf-8")
            if found := between.search(content):
                break
        else:
            raise SystemExit(f"No page in {DOCS} has a table between {self.marker} and {END}.")
        if len(text.splitlines()) < len(found[0].strip().splitlines()):
            raise SystemExit(
                f"This run has fewer rows than the table '{self.name}' in {page.name}, so that page is unchanged. "
                "If the table is meant to be shorter, delete the surplus rows there first."
            )
        page.write_text(f"{content[: found.start()]}\n\n{text}\n\n{content[found.end() :]}", encoding="utf-8")


def print_table(header: Row, rows: Iterable[Row]) -> str:
    """Print a Markdown table, each row as soon as it has been measured, and return the table's text."""
    lines = [_line(header), _line(["---"] * len(header))]
    print("", *lines, sep="\n")
    for row in rows:
        if len(row) != len(header):
            raise ValueError(f"The row {row} does not fit the header {header}.")
        lines.append(_line(row))
        print(lines[-1], flush=True)
    return "\n".join(lines)


def _line(cells: Row) -> str:
    return "".join("| " if cell == "" else f"| {cell} " for cell in cells) + "|"


def figure(value: float) -> str:
    """Format a time or a ratio with about two significant digits: 0.85, 5.3, 188."""
    return f"{value:.0f}" if value >= 9.95 else f"{value:.1f}" if value >= 0.995 else f"{value:.2g}"


def new_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--write", action="store_true", help="replace this benchmark's tables in the manual")
    return parser


def parse(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Parse the command line. The manual describes the default sizes and models, so `--write` refuses any others."""
    args = parser.parse_args()
    changed = [name for name, value in vars(args).items() if value != parser.get_default(name)]
    if args.write and (refused := sorted(set(changed) - ALLOWED_WITH_WRITE)):
        parser.error(f"--write needs the run that the manual describes. Leave out: {', '.join(refused)}.")
    return args
