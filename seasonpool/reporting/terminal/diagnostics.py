"""What `decompose` prints: the estimates of a model, and the tests of its errors."""

from collections import Counter

import polars as pl

from seasonpool.pipeline.decompose import LABELS

LISTED = 5  # with more series than this, the diagnostics are summarised


def describe(diagnostics: pl.DataFrame) -> str:
    """Return the diagnostics as text: side by side for a few series, otherwise as their spread over the series."""
    counts = Counter(diagnostics.select("model", "cause").iter_rows())
    lines = [
        f"{model}: {count:,} series" + (f" ({cause})" if cause not in ("", model) else "")
        for (model, cause), count in counts.most_common()
    ]
    figures = [column for column in diagnostics.drop(LABELS) if column.null_count() < len(column)]
    if not figures:
        return "\n".join(lines)
    if len(diagnostics) <= LISTED:
        table = [["", *(_printable(name) for name in diagnostics["unique_id"])]]
        table += [[column.name, *map(_number, column)] for column in figures]
    else:
        table = [["", "10%", "median", "90%"]]
        table += [[column.name, *(_number(column.quantile(q)) for q in (0.1, 0.5, 0.9))] for column in figures]
    first, *widths = (max(map(len, cells)) for cells in zip(*table, strict=True))
    lines.append("")
    for name, *cells in table:
        lines.append(name.ljust(first) + "".join(c.rjust(width + 3) for c, width in zip(cells, widths, strict=True)))
    return "\n".join(lines)


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _printable(name: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    return text if len(text) <= 20 else f"{text[:8]}...{text[-9:]}"
