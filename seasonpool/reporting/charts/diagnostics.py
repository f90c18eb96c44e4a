"""The papers' diagnostics: residual correlations, mixing weights, and error by number of harmonics."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from forecasting.cleaning.screening import screen
from forecasting.core.arrays import divide, mean
from forecasting.core.panel import Panel
from forecasting.ensemble.prediction import Detail, predict
from forecasting.evaluation.backtest import cutoffs
from forecasting.evaluation.bootstrap import benefit
from forecasting.evaluation.residuals import acf, ljung_box, pacf
from forecasting.grouping.clusters import find_groups
from forecasting.models.registry import MODELS
from seasonpool.domain.wording import counted
from seasonpool.reporting.charts import base
from seasonpool.reporting.charts.base import PERCENTS, TIP, Chart, as_format, as_text, category, layer, number, tooltip
from seasonpool.reporting.view import View, of_items

MAX_EXAMINED = 300  # items whose errors are correlated
MAX_REFITTED = 100  # items that are fitted again for the chart of harmonics
LEAST_RESIDUALS = 8  # one-step errors that an item needs for a correlation
HARMONICS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 20, 26)
WHOLE = {"tickMinStep": 1, "format": "d"}


def residual_charts(view: View, ids: Sequence[str]) -> list[Chart]:
    """Return the ACF and PACF of the one-step errors: of one item, or the mean over the first few hundred of `ids`."""
    ids = ids[:MAX_EXAMINED]
    errors = view.matrix(view.sales(ids), "y", ids) - view.matrix(of_items(view.results.components, ids), "fitted", ids)
    errors = errors[((~np.isnan(errors)).sum(1) >= LEAST_RESIDUALS) & ~np.isnan(acf(errors, 1)[:, 0])]
    if not len(errors):
        return []
    length = float(np.median((~np.isnan(errors)).sum(1)))
    lags = int(min(max(view.frequency.season + 4, 24), length // 2))
    chance = ljung_box(errors, lags)[1]
    if len(errors) == 1:
        notes = ["Bars outside the band are pattern left over.", f"Ljung-Box over {lags} lags: p = {chance[0]:.2g}."]
    else:
        notes = [
            f"Mean of {len(errors):,} items. The band is what chance gives for one.",
            f"Ljung-Box over {lags} lags finds pattern (p < 0.05) in {np.mean(chance < 0.05):.0%} of them.",
        ]
    bound = 1.96 / np.sqrt(length)
    x = number("lag", f"Lag in {view.frequency.unit}s", WHOLE, scale={"domain": [0, lags + 1], "nice": False})
    y = number("correlation", "Correlation")
    layers = [
        layer(
            "rect",
            {"y": {"datum": -bound, "type": "quantitative"}, "y2": {"datum": bound}},
            "datum.lag == 1",
            color=base.PALE_BLUE,
        ),
        layer("rule", {"x": x, "y": y, "y2": {"datum": 0}}, color=base.BLUE, strokeWidth=2),
        layer("circle", {"x": x, "y": y, **TIP}, color=base.BLUE, opacity=1),
    ]
    tip = tooltip("'Lag ' + datum.lag", {"Correlation": as_format("correlation", ".2f")})
    spec = {"height": 200, "transform": [tip], "layer": layers}
    titles = {"Autocorrelation of the errors (ACF)": acf, "Partial autocorrelation (PACF)": pacf}
    return [
        Chart(
            title, spec, pl.DataFrame({"lag": range(1, lags + 1), "correlation": mean(of(errors, lags), axis=0)}), note
        )
        for (title, of), note in zip(titles.items(), notes, strict=True)
    ]


def theta_chart(view: View, ids: Sequence[str] | None = None) -> Chart | None:
    """Return the weight of each calendar cycle in the mixed-pooling model, or None for any other model."""
    return _weights(view, ids, "theta_", "Which calendar cycle matters (theta)")


def blend_chart(view: View, ids: Sequence[str] | None = None) -> Chart | None:
    return _weights(view, ids, "weight_", "The models in the blend")


def _weights(view: View, ids: Sequence[str] | None, prefix: str, title: str) -> Chart | None:
    """Draw the diagnostics whose names start with `prefix`, which are weights that sum to 1.

    The line across each bar shows the uncertainty of one item's weight, or the spread of several items' weights.
    """
    series = of_items(view.results.series.lazy(), ids).collect()
    names = [name for name in series.columns if name.startswith(prefix) and not name.endswith("_sd")]
    if not names or (series := series.drop_nulls(names[0])).is_empty():
        return None
    records = []
    for name in names:
        weights = series[name].fill_null(0.0).to_numpy()
        two_sd = 2 * series[f"{name}_sd"][0] if len(series) == 1 and f"{name}_sd" in series else 0.0
        low, high = np.clip(np.quantile(weights, [0.1, 0.9]) + np.array([-two_sd, two_sd]), 0, 1)
        records.append((name.removeprefix(prefix).replace("_", " "), weights.mean(), low, high))
    rows = pl.DataFrame(records, schema=["name", "weight", "low", "high"], orient="row")
    y, scale = {"y": category("name")}, {"domain": [0, 1]}
    layers = [
        layer("bar", y | TIP | {"x": number("weight", "Weight", PERCENTS, scale=scale)}, color=base.MID_BLUE, size=18),
        layer("rule", y | {"x": number("low", "Weight"), "x2": {"field": "high"}}, color=base.INK, strokeWidth=1.5),
    ]
    note = f"Mean of {len(series):,} items; the line spans the middle 80% of them."
    if len(series) == 1:
        note = "The line spans two standard deviations either way."
    note *= bool((rows["high"] - rows["low"] > 0.001).any())
    tip = tooltip("datum.name", {"Weight": as_format("weight", ".0%")})
    return Chart(title, {"height": 30 * len(rows) + 50, "transform": [tip], "layer": layers}, rows, note)


def harmonic_charts(view: View, ids: Sequence[str]) -> list[Chart]:
    """Refit `ta` and `ts` with ever more harmonics on the first items of `ids`, and test them on the last hold-out."""
    ids = ids[:MAX_REFITTED]
    panel = Panel(view.matrix(view.sales(ids), "y", ids), view.calendar, signed=view.summary.signed)
    rows = pl.DataFrame([row for length in cutoffs(panel, view.horizon, 1) for row in _trials(panel, length)])
    if rows.is_empty():
        return []
    x = number("harmonics", "Harmonics kept", WHOLE, scale={"nice": False, "padding": 10})
    names = {"ta": "Pooled (ta)", "ts": "Item by item (ts)"}
    key, errors = base.keyed(dict(zip(names.values(), (base.BLUE, base.ORANGE), strict=True)), base.SQUARES), []
    for (model, name), dash in zip(names.items(), ([1, 0], [5, 2]), strict=True):
        encoding = {"x": x, "y": number(model, "Error, share of sales", PERCENTS), **key[name]}
        errors += [layer("line", encoding, strokeDash=dash), layer("circle", encoding | TIP, opacity=1)]
    gain = {name: number(name, "Error saved by pooling", base.CHANGES) for name in ("benefit", "low")}
    gains = [
        layer("area", {"x": x, "y": gain["low"], "y2": {"field": "high"}}, color=base.PALE_BLUE),
        layer("rule", {"y": {"datum": 0, "type": "quantitative"}}, color=base.GREY),
        layer("line", {"x": x, "y": gain["benefit"]}, color=base.BLUE),
        layer("circle", {"x": x, "y": gain["benefit"], **TIP}, color=base.BLUE, opacity=1),
    ]
    lines = {name: as_format(model, ".1%") for model, name in names.items()} | {"Benefit": as_format("benefit", "+.1%")}
    shared = {"height": 240, "transform": [tooltip("'Hold-out'", {"Harmonics": as_text("harmonics")} | lines)]}
    note = f"{counted(rows['items'][0], 'item')}, grouped and fitted again before the last hold-out."
    return [
        Chart("Error by number of harmonics", shared | {"layer": errors}, rows, note),
        Chart("The benefit of pooling", shared | {"layer": gains}, rows, "The band is a 95% confidence interval."),
    ]


def _trials(panel: Panel, length: int) -> list[dict[str, float]]:
    """Fit to the first `length` periods with each number of harmonics, and return the errors on the rest."""
    screening = screen(panel.until(length))
    known, actual = screening.panel.take(screening.needs_model), panel.y[screening.needs_model, length:]
    if not (volume := np.nansum(np.abs(actual))):
        return []
    known, trials = known.grouped(find_groups(known).subgroups), []
    for harmonics in (count for count in HARMONICS if count <= panel.calendar.frequency.season // 2):
        option: dict[str, Any] = {"harmonics": harmonics}
        misses = {
            name: np.abs(
                actual - predict(replace(MODELS[name], **option), known, actual.shape[1], Detail.FORECAST).forecast.mean
            )
            for name in ("ta", "ts")
        }
        gain = benefit(misses["ta"], misses["ts"])
        errors = {name: float(divide(np.nansum(miss), volume)) for name, miss in misses.items()}
        spread = {"benefit": gain.percent / 100, "low": gain.low / 100, "high": gain.high / 100}
        trials.append(option | errors | spread | {"items": known.size})
    return trials
