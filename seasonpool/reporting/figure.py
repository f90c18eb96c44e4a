"""Charts put together as one picture, for a file or a notebook."""

import json
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
import vl_convert

from seasonpool.domain.wording import counted
from seasonpool.reporting import words
from seasonpool.reporting.charts.base import THEME, Chart, Spec, plain
from seasonpool.reporting.html import VEGA_LITE, fill
from seasonpool.storage.export import check_output, replacing

ENDINGS = (".png", ".svg", ".html")
WIDTH, GAP = 900, 50


@dataclass(frozen=True)
class FigurePage:
    """The variables of `figure.html`."""

    title: str
    note: str
    charts: list[Chart]
    columns: int


class Figure:
    """A picture that shows itself in a notebook, and that `save` writes as PNG, SVG or HTML. No browser is needed."""

    def __init__(self, title: str, charts: list[Chart], columns: int = 1, note: str = "") -> None:
        self._note = note
        self._inputs: list[str] = []  # the files that it came from, which `save` must not replace
        self._title, self._charts, self._columns = title, charts, min(columns, len(charts))

    def __repr__(self) -> str:
        return f"Figure({self._title!r}, {counted(len(self._charts), 'panel')})"

    @property
    def data(self) -> list[pl.DataFrame]:
        """The numbers behind each panel."""
        return [chart.rows for chart in self._charts]

    @property
    def spec(self) -> Spec:
        """The figure as Vega-Lite, with its data. `altair.Chart.from_dict` takes it, to restyle it."""
        width = (WIDTH + GAP) // self._columns - GAP
        apart = dict.fromkeys(("color", "shape"), "independent")
        spec = {
            "$schema": f"https://vega.github.io/schema/vega-lite/v{VEGA_LITE}.json",
            "config": THEME | {"axisTemporal": {"tickCount": max(3, width // 100)}},
            "padding": 16,
            "spacing": 28,
            "columns": self._columns,
            "concat": [_panel(chart, width) for chart in self._charts],
            "resolve": {"scale": apart},
        }
        if self._title:
            spec["title"] = {
                "text": words.label(self._title, 100),
                "subtitle": self._note,
                "fontSize": 18,
                "offset": 16,
            }
        return json.loads(json.dumps(spec))

    def save(self, path: str | Path) -> None:
        """Write the figure in the format of the file's ending: .png, .svg, or .html with tooltips."""
        check_output(path, *self._inputs, endings=ENDINGS)
        ending = Path(path).suffix.lower()
        if ending == ".png":
            content = vl_convert.vegalite_to_png(self.spec, VEGA_LITE, scale=2, allowed_base_urls=[])
        elif ending == ".svg":
            content = self._repr_svg_().encode()
        else:
            content = fill("figure.html", FigurePage(self._title, self._note, self._charts, self._columns)).encode()
        with replacing(path) as draft:
            draft.write_bytes(content)

    def _repr_svg_(self) -> str:
        return vl_convert.vegalite_to_svg(self.spec, VEGA_LITE, allowed_base_urls=[])


def _panel(chart: Chart, width: int) -> dict[str, Any]:
    note = textwrap.wrap(words.label(chart.note, 300), width // 6)
    title = {"text": words.label(chart.title, width // 8), "subtitle": note, "offset": 10}
    return chart.spec | {"width": width, "title": title, "data": {"values": plain(chart.rows).to_dicts()}}
