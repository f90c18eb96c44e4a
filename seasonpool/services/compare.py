"""What differs between two releases: settings, data, hold-out error and forecasts."""

import re
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import sample
from forecasting.evaluation.bootstrap import MIN_PERIODS, benefit
from forecasting.evaluation.metrics import pinball
from seasonpool.domain.release import Stored
from seasonpool.domain.settings import Settings
from seasonpool.services.runs.plans import numeric_settings
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage import store
from seasonpool.storage.distributions import PARAMETERS, from_parameters
from seasonpool.tracking import Tracker

BANDS = 3  # the horizon is split into this many ranges, since one step has too few periods to bootstrap
PINBALL_CELLS = 100_000  # the pinball loss is measured on a sample of this many hold-out forecasts
ERRORS = {"by": pl.String, "key": pl.String} | dict.fromkeys(("a", "b", "change", "low", "high"), pl.Float64)


@dataclass(frozen=True, eq=False)
class Comparison:
    titles: tuple[str, str]  # the id, model and reason of A and of B
    added: int  # the number of series that only B has
    dropped: int  # the number of series that only A has
    share_cutoffs: bool  # if not, the hold-out errors are paired by date alone
    facts: pl.DataFrame  # `what, a, b` for each setting, version and fact about the data that differs
    errors: pl.DataFrame  # mean absolute scaled error on the shared hold-outs, and the change from A to B in percent
    changes: pl.DataFrame  # each shared series' total forecast over the shared dates, the largest change first


def compare(a: Stored, b: Stored) -> Comparison:
    old, new = _facts(a), _facts(b)
    facts = [(name, _text(old.get(name)), _text(new.get(name))) for name in old | new if old.get(name) != new.get(name)]
    ids_a, ids_b = (set(side.series["unique_id"]) for side in (a, b))
    return Comparison(
        (_title(a), _title(b)),
        len(ids_b - ids_a),
        len(ids_a - ids_b),
        _share_cutoffs(a, b),
        pl.DataFrame(facts, schema=dict.fromkeys(("what", "a", "b"), pl.String), orient="row"),
        _errors(a, b),
        _forecast_changes(a, b),
    )


def compare_releases(workspace: Workspace, *names: str) -> Answer[Comparison]:
    """Compare two releases or MLflow runs by their names."""
    with tempfile.TemporaryDirectory(prefix="seasonpool-") as folder:
        a, b = (_open(workspace.settings, name, Path(folder, str(place))) for place, name in enumerate(names))
        return Answer(compare(a, b))


def _open(settings: Settings, name: str, folder: Path) -> Stored:
    if not re.fullmatch("[0-9a-f]{32}", name):
        return store.open_release(settings.home, name)
    for release in store.list_releases(settings.home):
        if release.mlflow_run == name:
            return release
    return Tracker(settings).fetch(name, folder)


def _facts(side: Stored) -> dict[str, Any]:
    manifest, summary = side.manifest, side.summary
    facts = {f"setting {name}": value or None for name, value in numeric_settings(manifest.settings).items()}
    facts |= {
        "setting horizon": summary.horizon,
        "setting model": summary.model_name,
        "refit": manifest.refit and asdict(manifest.refit) | {"matched": None},  # `where` says it in brief
    }
    facts |= {"data digest": manifest.data, "data source": summary.source}
    facts |= {"data frequency": summary.frequency, "data first": summary.first, "data last": summary.last}
    facts |= {"data series": summary.series}
    facts |= {"groups": summary.groups, "reconciliation": summary.reconciliation.method}
    return facts | {f"version {name}": value for name, value in manifest.versions.items()}


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(f"{name}={_text(part)}" for name, part in value.items() if part)
    return ",".join(value) if isinstance(value, list) else "-" if value is None else str(value)


def _errors(a: Stored, b: Stored) -> pl.DataFrame:
    if not (a.summary.cutoffs and b.summary.cutoffs):
        return pl.DataFrame(schema=ERRORS)
    published = _paired(a, b, a.summary.model, b.summary.model)
    rows = [("published", "all", *_error_change(published))]
    rows.append(("published", "pinball", *_error_change(_pinball(a, b))))
    for model in a.summary.scores:
        mixed = any(model == side.summary.model != side.summary.model_name for side in (a, b))
        if model in b.summary.scores and not mixed:  # a partial rerun's scores mix several models
            rows.append(("model", model, *_error_change(_paired(a, b, model, model))))
    horizon = min(a.summary.horizon, b.summary.horizon)
    for steps in np.array_split(np.arange(1, horizon + 1), min(BANDS, horizon)):
        key = "-".join(dict.fromkeys((str(steps[0]), str(steps[-1]))))
        rows.append(("horizon", key, *_error_change(published.filter(pl.col("step").is_between(steps[0], steps[-1])))))
    grouped = published.join(b.series.select("unique_id", "group"), on="unique_id")
    for (group,), own in sorted(grouped.partition_by("group", as_dict=True).items()):
        rows.append(("group", group, *_error_change(own)))
    return pl.DataFrame(rows, schema=ERRORS, orient="row").fill_nan(None).drop_nulls("a")


def _share_cutoffs(a: Stored, b: Stored) -> bool:
    return not set(a.summary.cutoffs).isdisjoint(b.summary.cutoffs)


def _paired(a: Stored, b: Stored, model_a: str, model_b: str) -> pl.DataFrame:
    """Return both sides' errors against B's actuals, from shared cut-offs if there are any, else by date."""
    keys = _keys(a, b)
    old, new = _tested(a, model_a, keys), _tested(b, model_b, keys)
    both = new.join(old.select(*keys, earlier="forecast"), on=keys)
    errors = {name: (pl.col(column) - pl.col("y")).abs() / pl.col("scale") for name, column in _SIDES.items()}
    return both.select("unique_id", "cutoff", "ds", "step", **errors).drop_nulls().collect()


def _pinball(a: Stored, b: Stored) -> pl.DataFrame:
    """Return the published models' scaled pinball losses, on a sample of the cells that `_paired` has."""
    keys = _keys(a, b)
    old, new = (_tested(side, side.summary.model, keys) for side in (a, b))
    both = new.join(old.select(*keys, *PARAMETERS), on=keys, suffix="_a").drop_nulls().sort(keys).collect()
    both = both[sample(np.arange(len(both)), PINBALL_CELLS)]
    losses = {}
    for name, side, suffix in (("a", a, "_a"), ("b", b, "")):
        forecast = from_parameters((both[column + suffix].to_numpy() for column in PARAMETERS), side.summary.signed)
        losses[name] = pinball(both["y"].to_numpy(), forecast) / both["scale"].to_numpy()
    return both.select("ds", **losses)


def _keys(a: Stored, b: Stored) -> list[str]:
    return ["unique_id", "ds", *(["cutoff"] if _share_cutoffs(a, b) else [])]


def _tested(side: Stored, model: str, keys: list[str]) -> pl.LazyFrame:
    return side.backtest.filter(model=model).sort("cutoff").unique(keys, keep="last")


_SIDES = {"a": "earlier", "b": "forecast"}


def _error_change(errors: pl.DataFrame) -> tuple[float | None, ...]:
    """Return the mean errors of A and B, the change from A to B in percent, and that change's 95% interval."""
    if errors.is_empty():
        return (None,) * 5
    periods = errors.group_by("ds").agg(pl.col("a", "b").sum()).sort("ds")
    gain = benefit(periods["b"].to_numpy()[None], periods["a"].to_numpy()[None])
    interval = (0 - gain.high, 0 - gain.low) if len(periods) >= MIN_PERIODS else (None, None)
    return *errors.select(pl.col("a", "b").mean()).row(0), 0 - gain.percent, *interval


def _forecast_changes(a: Stored, b: Stored) -> pl.DataFrame:
    old, new = (side.forecasts.select("unique_id", "ds", "forecast") for side in (a, b))
    both = old.rename({"forecast": "a"}).join(new.rename({"forecast": "b"}), on=["unique_id", "ds"]).collect()
    totals = both.group_by("unique_id").agg(pl.col("a", "b").sum(), moved=(pl.col("b") - pl.col("a")).abs().sum())
    return totals.sort("moved", "unique_id", descending=[True, False])


def _title(side: Stored) -> str:
    reason = side.manifest.reason
    return f"{side.manifest.id}, {side.summary.model_name}" + (f": {reason}" if reason else "")
