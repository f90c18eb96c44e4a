"""Sales and forecasts over time."""

from forecasting.core.calendar import Frequency
from seasonpool.reporting.charts import base
from seasonpool.reporting.charts.base import AMOUNTS, Spec, as_amount, as_text, crosshair, keyed, layer, number, tooltip

NEGLIGIBLE = 0.005  # a component that never reaches this share of the average sales is not drawn
PART_NOTES = {
    "level": "What it sells once the season and all other effects are taken out.",
    "season": "What the calendar adds to the level, or takes from it.",
    "events": "What holidays and other events add or take.",
    "drivers": "What price, promotions and other drivers add or take.",
}


def forecast_spec(frequency: Frequency, shown: set[str], small: bool = False, quantity: str = "Sales") -> Spec:
    """Return the chart of a timeline: history, the forecast, its intervals and the optional columns in `shown`."""
    entries = [
        ("y", "Sales", base.INK),
        ("forecast", "Forecast", base.BLUE),
        ("draft", "Unsaved", base.RED),
        ("baseline", "Baseline", base.GREY),
        ("lo_80", "80% interval", base.MID_BLUE),
        ("lo_95", "95% interval", base.PALE_BLUE),
        ("year_earlier", "A year earlier", base.ORANGE),
        ("holdout", "Hold-out forecast", base.GREEN),
        ("outlier", "Outlier set aside", base.RED),
        ("corrected", "Corrected", base.SKY),
        ("used", "Used instead", base.RED),
        ("event", "Event", base.PINK),
    ]
    key = keyed({name: colour for column, name, colour in entries if column in shown}, None if small else base.SQUARES)
    x, width = _dates(), 1.2 if small else 1.6

    def y(name: str) -> Spec:
        axis = AMOUNTS | ({"tickCount": 3} if small else {})
        return {"x": x, "y": number(name, None if small else f"{quantity} per {frequency.unit}", axis)}

    def flag(column: str, height: Spec, shape: str) -> Spec:
        name = next(name for own, name, _ in entries if own == column)
        encoding = {"x": x, "y": height, **key[name]}
        return layer("point", encoding, f"isValid(datum.{column})", shape=shape, filled=True, size=45, opacity=1)

    layers = [
        layer("area", {**y(f"from_lo_{level}"), "y2": {"field": f"from_hi_{level}"}, **key[f"{level}% interval"]})
        for level in (95, 80)
    ]
    alone = "isValid(datum.y) && !isValid(datum.before) && !isValid(datum.after)"
    layers += [
        layer("line", y("y") | key["Sales"], strokeWidth=width),
        layer("circle", y("y") | key["Sales"], alone, size=14, opacity=1),
    ]
    if "holdout" in shown:
        layers.append(layer("line", y("holdout") | key["Hold-out forecast"], strokeWidth=width, strokeDash=[2, 2]))
    if "year_earlier" in shown:
        layers.append(layer("line", y("year_earlier") | key["A year earlier"], strokeWidth=width, strokeDash=[5, 2]))
    if "baseline" in shown:
        layers.append(layer("line", y("from_baseline") | key["Baseline"], strokeWidth=width, strokeDash=[2, 2]))
    layers.append(layer("line", y("from_forecast") | key["Forecast"], strokeWidth=width + 0.6))
    if "draft" in shown:
        layers.append(layer("line", y("from_draft") | key["Unsaved"], strokeWidth=width + 0.6))
    if "used" in shown:
        layers.append(layer("point", y("used") | key["Used instead"], "isValid(datum.used)", size=24, opacity=1))
    if "corrected" in shown:
        layers.append(flag("corrected", {"value": 0}, "triangle-down"))
    if "outlier" in shown:  # at the top edge: on the scale, one typo would flatten everything else
        layers.append(flag("outlier", {"value": 0}, "triangle-up"))
    if "event" in shown:
        layers.append(flag("event", {"value": "height"}, "diamond"))
    return {
        "height": 120 if small else 320,
        "transform": _timeline_transforms(frequency),
        "layer": [*layers, crosshair(x)],
    }


def part_spec(frequency: Frequency, part: str, quantity: str = "Sales") -> Spec:
    """Return the chart of one component. The level is drawn over the sales; the others swing about zero."""
    x, name = _dates(), part_name(part)
    axis = AMOUNTS | {"tickCount": 3, "minExtent": 40}

    def y(column: str) -> Spec:
        return {"x": x, "y": number(column, f"{quantity} per {frequency.unit}", axis)}

    if part == "level":
        key = keyed({"Sales": base.PALE, name: base.BLUE})
        layers = [layer("line", y("y") | key["Sales"], strokeWidth=1.2), layer("line", y(part) | key[name])]
    else:
        layers = [layer("area", y(part), color=base.MID_BLUE), layer("line", y(part), color=base.BLUE, strokeWidth=1)]
    tip = tooltip(_when(frequency), {name: as_amount(part), "Sales": as_amount("y"), "Event": as_text("event")})
    return {"height": 170, "transform": [tip], "layer": [*layers, crosshair(x)]}


def part_name(part: str) -> str:
    return part.replace("_", " ").capitalize()


def holdout_spec(frequency: Frequency, quantity: str = "Sales") -> Spec:
    """Return the chart of the forecasts from each `cutoff`, beside the sales that followed."""
    key, x = keyed({"Sales": base.INK, "Forecast at the time": base.BLUE}, base.SQUARES), _dates()
    sales, forecast = (
        {"x": x, "y": number(name, f"{quantity} per {frequency.unit}", AMOUNTS, scale={"zero": False})}
        for name in ("y", "forecast")
    )
    tip = tooltip(_when(frequency), {"Sales": as_amount("y"), "Forecast": as_amount("forecast")})
    windows = {"detail": {"field": "cutoff", "type": "nominal"}}
    layers = [
        layer("line", sales | windows | key["Sales"], strokeWidth=1.6),
        layer("circle", sales | key["Sales"], size=12, opacity=1),
        layer("line", forecast | windows | key["Forecast at the time"], strokeDash=[5, 2]),
        layer("circle", forecast | key["Forecast at the time"], size=12, opacity=1),
    ]
    return {"height": 240, "transform": [tip], "layer": [*layers, crosshair(x)]}


def lost_spec(frequency: Frequency) -> Spec:
    """Return the chart of the sales `y`, with what was `lost` stacked on them."""
    key, x = keyed({"Sales": base.PALE, "Lost sales": base.RED}, base.SQUARES), _dates()
    sales, demand = (number(name, f"Per {frequency.unit}", AMOUNTS) for name in ("y", "demand"))
    layers = [
        layer("area", {"x": x, "y": sales, **key["Sales"]}),
        layer("area", {"x": x, "y": demand, "y2": {"field": "y"}, **key["Lost sales"]}),
    ]
    tip = tooltip(_when(frequency), {"Sales": as_amount("y"), "Lost sales": as_amount("lost")})
    steps = [{"calculate": "datum.y + datum.lost", "as": "demand"}, tip]
    return {"height": 220, "transform": steps, "layer": [*layers, crosshair(x)]}


def _timeline_transforms(frequency: Frequency) -> list[Spec]:
    """Return the transforms that write the tooltip, and that join the forecast to the last sale.

    Without that join, a forecast of a single period would be a line of no length.
    """
    neighbours = [("lag", "y", "before"), ("lead", "y", "after"), ("lead", "forecast", "next")]
    steps: list[Spec] = [{"window": [{"op": op, "field": field, "as": name} for op, field, name in neighbours]}]
    for name in ("forecast", "baseline", "draft", "lo_80", "hi_80", "lo_95", "hi_95"):
        joined = f"isValid(datum.{name}) ? datum.{name} : isValid(datum.next) ? datum.y : null"
        steps.append({"calculate": joined, "as": f"from_{name}"})
    lines = {"Sales": as_amount("y"), "Forecast": as_amount("forecast")}
    lines |= {"Unsaved": as_amount("draft"), "Baseline": as_amount("baseline"), "Corrected": as_text("corrected")}
    lines["Used instead"] = as_amount("used")
    for level in (80, 95):
        low, high = (as_amount(f"{side}_{level}")[1] for side in ("lo", "hi"))
        lines[f"{level}% interval"] = (f"lo_{level}", f"{low} + ' to ' + {high}")
    lines |= {"A year earlier": as_amount("year_earlier"), "Hold-out forecast": as_amount("holdout")}
    lines |= {"Outlier set aside": as_amount("outlier"), "Event": as_text("event")}
    return [*steps, tooltip(_when(frequency), lines)]


def _when(frequency: Frequency) -> str:
    return f"utcFormat(datum.ds, '{'%b %Y' if frequency.months else '%a %-d %b %Y'}')"


def _dates() -> Spec:
    """Encode `ds` in UTC, so that no reader's time zone moves a date."""
    form = "utcdate(datum.value) > 1 ? '%-d %b' : '%b %Y'"
    axis = {"labelExpr": f"utcFormat(datum.value, {form})"}
    return {"field": "ds", "type": "temporal", "title": None, "scale": {"type": "utc"}, "axis": axis}
