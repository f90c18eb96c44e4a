"""What every chart shares: its form, colours, axes and tooltips."""

import json
from dataclasses import dataclass, field
from typing import Any

import polars as pl
import polars.selectors as cs

Spec = dict[str, Any]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PINK, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY, PALE, MID_BLUE, PALE_BLUE = "#2b3440", "#5d6875", "#b9c1cb", "#a5cbe5", "#dbeaf5"

THEME: Spec = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "aria": False,
    "view": {"stroke": None},
    "axis": {
        "labelColor": GREY,
        "labelFontSize": 11,
        "titleColor": GREY,
        "titleFontSize": 11,
        "titleFontWeight": "normal",
        "domainColor": PALE,
        "tickColor": PALE,
        "gridColor": "#eceff3",
    },
    "axisX": {"grid": False, "labelOverlap": "greedy", "labelSeparation": 8},
    "axisY": {"domain": False, "ticks": False, "labelPadding": 6, "tickCount": 5},
    "legend": {
        "orient": "top",
        "title": None,
        "labelColor": INK,
        "labelFontSize": 12,
        "offset": 8,
        "columnPadding": 14,
    },
    "title": {"anchor": "start", "color": INK, "fontSize": 15, "subtitleColor": GREY, "subtitleFontSize": 12},
    "line": {"strokeJoin": "round"},
}
AMOUNTS = {"labelExpr": "abs(datum.value) >= 1e3 ? replace(format(datum.value, '~s'), 'G', 'B') : datum.label"}
PERCENTS = {"format": "~%"}
CHANGES = {"labelExpr": "datum.value ? format(datum.value, '+~%') : '0'"}
TIP = {"tooltip": {"value": {"expr": "(datum.datum || datum).tip"}}}  # a crosshair nests its row in `datum`
# The two styles of legend. A chart that has only lines uses LINES, because it has no fill to show in a square.
LINES = {"symbolType": "stroke", "symbolOpacity": 1, "symbolStrokeWidth": 3}
SQUARES = {"symbolType": "square", "symbolOpacity": 1, "symbolStrokeWidth": 0, "symbolSize": 130}


@dataclass(frozen=True, eq=False)
class Chart:
    """One panel. Users' text goes in `rows`, `title` and `note`, never in `spec`, whose expressions Vega runs."""

    title: str
    spec: Spec
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    note: str = ""

    def columns(self) -> dict[str, list]:
        return plain(self.rows).to_dict(as_series=False)


def plain(rows: pl.DataFrame) -> pl.DataFrame:
    """Return a table that JSON can hold: dates as text, and numbers finite and rounded to seven digits."""
    numbers = cs.float().cast(pl.Float64)
    return rows.with_columns(cs.date().cast(pl.String), pl.when(numbers.is_finite()).then(numbers.round_sig_figs(7)))


def number(name: str, title: str | None = None, axis: Spec | None = None, **more: Any) -> Spec:
    """Encode a numeric column."""
    return {"field": name, "type": "quantitative", "title": title, **({"axis": axis} if axis else {}), **more}


def category(name: str, **more: Any) -> Spec:
    """Encode a text column, in the order of the rows."""
    return {"field": name, "type": "nominal", "title": None, "sort": None, **more}


def layer(mark: str, encoding: Spec, where: str | None = None, **style: Any) -> Spec:
    """Return one kind of mark, for the rows that pass the expression `where`."""
    spec = {"mark": {"type": mark, **style}, "encoding": encoding}
    return spec | ({"transform": [{"filter": where}]} if where else {})


def tooltip(title: str, lines: dict[str, tuple[str, str]]) -> Spec:
    """Return the transform that writes each row's tooltip into the field `tip`.

    `title` is a Vega expression. `lines` maps each label to a column and the expression that formats it, as `as_amount`
    returns them. A line is left out where its column is null.
    """
    shown = (f"{json.dumps(name)}: isValid(datum.{key}) ? {text} : datum.absent" for name, (key, text) in lines.items())
    return {"calculate": f"{{title: {title}, {', '.join(shown)}}}", "as": "tip"}


def as_amount(name: str) -> tuple[str, str]:
    return name, f"format(datum.{name}, abs(datum.{name}) >= 100 ? ',.0f' : '.3~r')"


def as_format(name: str, pattern: str) -> tuple[str, str]:
    return name, f"format(datum.{name}, '{pattern}')"


def as_text(name: str) -> tuple[str, str]:
    return name, f"datum.{name}"


def crosshair(x: Spec) -> Spec:
    """Return a layer that shows the tooltip of the row nearest to the pointer."""
    select = {"type": "point", "encodings": ["x"], "nearest": True, "on": "pointerover", "clear": "pointerout"}
    opacity = {"condition": {"param": "hover", "empty": False, "value": 0.5}, "value": 0}
    rule = layer("rule", {"x": x, "opacity": opacity, **TIP}, color=GREY)
    return rule | {"params": [{"name": "hover", "select": select}]}


def keyed(colours: dict[str, str], legend: Spec | None = LINES) -> dict[str, Spec]:
    """Return, for each name, the encoding that draws a layer in its colour and lists it in one legend."""
    scale = {"domain": list(colours), "range": list(colours.values())}
    return {name: {"color": {"datum": name, "type": "nominal", "scale": scale, "legend": legend}} for name in colours}
