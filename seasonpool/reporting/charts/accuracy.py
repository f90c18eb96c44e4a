"""What the hold-outs showed. Each function returns None if the release has nothing to draw."""

from collections.abc import Sequence

import polars as pl

from seasonpool.domain.release import BENCHMARK
from seasonpool.domain.wording import counted
from seasonpool.reporting import words
from seasonpool.reporting.charts import base
from seasonpool.reporting.charts.base import PERCENTS, TIP, Chart, as_format, as_text, category, layer, number, tooltip
from seasonpool.reporting.charts.timeline import holdout_spec
from seasonpool.reporting.view import View, of_items

MAX_LEVELS = 6


def holdout_chart(view: View, ids: Sequence[str] | None = None) -> Chart | None:
    sums = view.backtest(ids).group_by("cutoff", "ds").agg(pl.col("y", "forecast").sum())
    rows = sums.sort("cutoff", "ds").collect()
    if rows.is_empty():
        return None
    note = f"{counted(rows['cutoff'].n_unique(), 'hold-out')}, each forecast from the sales before it alone."
    note += " The scale need not start at zero."
    return Chart("What was forecast, and what then sold", holdout_spec(view.frequency, view.quantity), rows, note)


def horizon_chart(view: View, ids: Sequence[str] | None = None) -> Chart | None:
    rows = (
        _against_benchmark(view, ids).group_by("step", "model").agg(wape()).drop_nulls().sort("step", "model").collect()
    )
    if rows.is_empty():
        return None
    ahead = f"{view.frequency.unit.capitalize()}s ahead"
    encoding = {
        "x": number(
            "step", ahead, {"tickMinStep": 1, "format": "d"}, scale={"zero": False, "nice": False, "padding": 8}
        ),
        "y": number("wape", "Error, share of sales", PERCENTS),
        "color": _by_model(view),
    }
    tip = tooltip("datum.model", {ahead: as_text("step"), "Error": as_format("wape", ".1%")})
    dashes = {
        "strokeDash": {"condition": {"test": "datum.model == 'Seasonal naive'", "value": [5, 2]}, "value": [1, 0]}
    }
    layers = [layer("line", encoding | dashes), layer("circle", encoding | TIP, size=36, opacity=1)]
    spec = {"height": 220, "transform": [tip], "layer": layers}
    return Chart("Error by horizon", spec, rows, "Item by item. Lower is better.")


def level_chart(view: View) -> Chart | None:
    pairs = _against_benchmark(view).collect()
    if pairs.is_empty() or view.items.height == 1:
        return None
    levels = [("All items", view.members())]
    levels += [(f"By {words.label(name, 20)}", view.members(name)) for name in view.attributes[:MAX_LEVELS]]
    levels.append(("Each item", view.items.select("unique_id", name="unique_id")))
    rows = pl.concat(
        pairs.join(members, on="unique_id")
        .group_by("model", "name", "cutoff", "ds")
        .agg(pl.col("y", "forecast").sum())
        .group_by("model")
        .agg(wape())
        .with_columns(level=pl.lit(level))
        .sort("model")
        for level, members in levels
    ).drop_nulls()
    room = {"domain": [0, 1.2 * rows["wape"].to_numpy().max(initial=0.001)]}  # for the labels
    place = {
        "y": category("level"),
        "yOffset": category("model", scale={"domain": _models(view)}),
        "x": number("wape", "Error, share of sales", PERCENTS | {"tickCount": 5}, scale=room),
    }
    layers = [
        layer("bar", place | {"color": _by_model(view)}),
        layer("text", place | {"text": number("wape", format=".1%")}, align="left", dx=4, color=base.INK),
    ]
    spec = {"height": max(220, 38 * len(levels)), "layer": layers}
    return Chart("Error by level", spec, rows, "Errors of single items partly cancel in a total. Lower is better.")


def pooling_chart(view: View) -> Chart | None:
    table = view.results.pooling.collect().filter(pl.col("measure") == "mase", pl.col("baseline") != BENCHMARK)
    rows = table.drop_nulls("benefit").select(
        pl.col("benefit", "low", "high") / 100, pair=pl.format("{} against {}", "model", "baseline")
    )
    if rows.is_empty():
        return None
    y = {"y": category("pair", axis={"labelLimit": 130})}
    x = {
        name: number(name, "Error saved by pooling", base.CHANGES | {"tickCount": 6}, scale={"padding": 20})
        for name in ("benefit", "low")
    }
    lines = {"Benefit": "benefit", "At least": "low", "At most": "high"}
    layers = [
        layer("rule", {"x": {"datum": 0, "type": "quantitative"}}, color=base.GREY),
        layer("bar", y | TIP | {"x": x["low"], "x2": {"field": "high"}}, color=base.MID_BLUE, size=8),
        layer("circle", y | TIP | {"x": x["benefit"]}, color=base.BLUE, size=110, opacity=1),
        layer("text", y | {"x": x["benefit"], "text": number("benefit", format="+.1%")}, dy=-14, color=base.INK),
    ]
    tip = tooltip("datum.pair", {name: as_format(column, "+.1%") for name, column in lines.items()})
    note = (
        "Each pooled model against one fitted item by item: right of zero, pooling helped. "
        "The bar is a 95% confidence interval."
    )
    return Chart(
        "The benefit of pooling", {"height": 44 * len(rows) + 60, "transform": [tip], "layer": layers}, rows, note
    )


def _against_benchmark(view: View, ids: Sequence[str] | None = None) -> pl.LazyFrame:
    """Return the hold-out forecasts of the model and of the benchmark, on the series that both were tried on."""
    table, keys = of_items(view.results.backtest, ids), ["cutoff", "unique_id", "ds"]
    both = table.filter(pl.col("model").is_in([view.model, BENCHMARK]))
    both = both.join(table.filter(pl.col("model") == BENCHMARK), on=keys, how="semi")
    return both.select(
        *keys,
        "step",
        "y",
        "forecast",
        pl.col("model").replace(BENCHMARK, "Seasonal naive").replace(view.model, "This forecast"),
    )


def wape() -> pl.Expr:
    volume = pl.col("y").abs().sum()
    return pl.when(volume > 0).then((pl.col("forecast") - pl.col("y")).abs().sum() / volume).alias("wape")


def _models(view: View) -> list[str]:
    return ["This forecast"] * (view.model != BENCHMARK) + ["Seasonal naive"]


def _by_model(view: View) -> base.Spec:
    names = _models(view)
    scale = {"domain": names, "range": [base.BLUE, base.ORANGE][-len(names) :]}
    return category("model", scale=scale, legend=base.SQUARES)
