"""A release as an MLflow run, with a child for each model tested. The metrics' names are a public interface."""

import re
import shutil
import tempfile
import time
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import mlflow.pyfunc
import polars as pl
from mlflow import MlflowClient
from mlflow.entities import Metric, Param
from mlflow.exceptions import MlflowException

from forecasting.evaluation.metrics import METRICS
from seasonpool.domain.release import BENCHMARK, ReleaseTable, Stored, Summary, Tables
from seasonpool.planning.accuracy import RATIOS
from seasonpool.storage.store import Release, formats
from seasonpool.storage.store.release import MANIFEST, REPORT, SUMMARY
from seasonpool.storage.store.writing import SCRATCH

MODEL = "model"  # the model's folder among the artifacts
MAX_ROWS = 1_000_000  # from a longer `backtest` table, MLflow gets a sample of the series
MAX_STEPS = 60
COPIED = (Tables.series, Tables.groups, Tables.levels, Tables.track_record, Tables.accuracy, Tables.overrides)
STEP_METRICS = ("mase", "wape")

Measurement = tuple[str, float | None, int]  # the name, value and step of a metric


def log_release(client: MlflowClient, experiment: str, release: Release, work: Path) -> str:
    """Log a release as a run, and return the run's id. The run stays open until `finish_run` ends it.

    The tag `logged` is set last, and so marks a complete run. `work` is a folder directly inside the home folder, in
    which the artifacts are put together.
    """
    manifest = release.manifest
    command = "override" if release.run != release.id else "rerun" if manifest.parent else "run"
    tags = {
        "home": str(work.parent),
        "release": release.id,
        "data": manifest.data,
        "parent": manifest.parent,
        "reason": manifest.reason,
        "candidate": "true" if manifest.candidate else None,
        "promotes": manifest.promotes,
        "gate": "held" if release.held else "forced" if manifest.verdict.forced else "passed",
        "mlflow.source.name": f"seasonpool {command}",
    } | {f"version.{name}": version for name, version in manifest.versions.items()}
    tags = {name: value[:5000] for name, value in tags.items() if value}
    run = client.create_run(experiment, tags=tags, run_name=release.id).info.run_id

    summary, scores, pooling = release.summary, release.scores.collect(), release.pooling.collect()
    settings = release.manifest.settings | {"horizon": summary.horizon, "source": summary.source}
    settings["model"] = summary.model_name
    sizes = [("series", summary.series, 0), ("periods", summary.periods, 0), ("groups", summary.groups, 0)]
    log_values(
        client,
        run,
        [*sizes, *_holdout_metrics(scores, pooling, summary.model), *_level_metrics(summary), *_live_metrics(release)],
        settings,
    )
    for model in summary.scores if release.run == release.id else ():  # an override tests no model
        tags = {"mlflow.parentRunId": run, "candidate_of": release.id}
        child = client.create_run(experiment, tags=tags, run_name=model).info.run_id
        log_values(client, child, list(_holdout_metrics(scores, pooling, model)), {"model": model})
        client.set_terminated(child)
    with tempfile.TemporaryDirectory(dir=work) as folder:
        _write_artifacts(release, Path(folder))
        client.log_artifacts(run, folder)
    client.set_tag(run, "logged", "draft" if release.path.parent.name == SCRATCH else "release")
    return run


def finish_run(client: MlflowClient, run: str, release: Release) -> None:
    """Add what is known only once the release is stored, and end the run."""
    log_values(client, run, [(f"seconds_{name}", value, 0) for name, value in release.manifest.timings.items()])
    client.log_artifact(run, str(release.file(MANIFEST)))
    client.set_terminated(run, "FAILED" if release.held and not release.manifest.candidate else "FINISHED")


class LoggedRun(Stored):
    """A release that is no longer in the store, read from the downloaded artifacts of its MLflow run."""

    def __init__(self, path: Path) -> None:
        self.manifest, _ = formats.read_manifest(path / MANIFEST, home=path)
        self.summary = formats.read_summary(path / SUMMARY)
        self._files = {file.stem: file for file in (*path.glob("*.parquet"), *path.glob(f"{MODEL}/*/*.parquet"))}

    @property
    def tables(self) -> Collection[ReleaseTable]:
        return formats.readable_tables(self._files)

    def read(self, table: ReleaseTable) -> pl.LazyFrame:
        return formats.read_table(table, self, lambda table: self._files.get(table.name))


def fetch_run(client: MlflowClient, run: str, folder: Path) -> LoggedRun | None:
    """Download a release's run. Return None for an unknown run, or for a child run, which has no forecasts."""
    try:
        tags = client.get_run(run).data.tags
    except MlflowException as error:
        if error.error_code == "RESOURCE_DOES_NOT_EXIST":
            return None
        raise
    folder.mkdir()
    return LoggedRun(Path(client.download_artifacts(run, "", str(folder)))) if "logged" in tags else None


def log_values(
    client: MlflowClient, run: str, metrics: list[Measurement], params: dict[str, Any] | None = None
) -> None:
    now = int(time.time() * 1000)
    texts = {name: ",".join(value) if isinstance(value, list) else value for name, value in (params or {}).items()}
    client.log_batch(
        run,
        metrics=[Metric(name, value, now, step) for name, value, step in metrics if value is not None],
        params=[Param(name, str(text)[:5000]) for name, text in texts.items() if text not in (None, "")],
    )


def _holdout_metrics(scores: pl.DataFrame, pooling: pl.DataFrame, model: str) -> Iterator[Measurement]:
    for row in scores.filter(model=model, by="all").iter_rows(named=True):
        yield from ((name, row[name], 0) for name in METRICS)
    for row in scores.filter(model=model, by="step").head(MAX_STEPS).iter_rows(named=True):
        yield from ((f"{name}_by_step", row[name], int(row["key"])) for name in STEP_METRICS)
    for row in pooling.filter(model=model).iter_rows(named=True):
        name = f"benefit_{row['measure']}_over_{'naive' if row['baseline'] == BENCHMARK else 'unpooled'}"
        yield from ((name, row["benefit"], 0), (f"{name}_error", row["error"], 0))


def _level_metrics(summary: Summary) -> Iterator[Measurement]:
    """Yield the hold-out errors at each level of the hierarchy, under names that MLflow accepts."""
    for level, errors in summary.reconciliation.levels.items():
        name = re.sub(r"[^\w-]+", "_", level)[:200]
        yield from ((f"level_{measure}/{name}", value, 0) for measure, value in errors.items())


def _live_metrics(release: Release) -> Iterator[Measurement]:
    """Yield the errors of earlier releases on real sales: the latest one's, and the value added over all of them."""
    for row in release.track_record.tail(1).collect().iter_rows(named=True):
        yield from ((f"live_{name}", row[name], 0) for name in METRICS)
    for row in release.accuracy.filter(pl.col("by") != "author").collect().iter_rows(named=True):
        by, key = row["by"], row["key"]
        suffix, step = {"all": ("", 0), "direction": (f"_{key}", 0)}.get(by) or ("_by_lag", int(key))
        if step <= MAX_STEPS:
            yield from ((f"published_{name}{suffix}", row[name], step) for name in RATIOS)


def _write_artifacts(release: Release, folder: Path) -> None:
    names = [MANIFEST, SUMMARY, *([REPORT] if (release.path / REPORT).exists() else [])]
    names += [file.name for table in COPIED if (file := release.table_file(table))]
    for name in names:
        shutil.copyfile(release.file(name), folder / name)
    release.scores.collect().write_parquet(folder / "scores.parquet")
    backtest = release.backtest
    if (every := -(-backtest.select(pl.len()).collect().item() // MAX_ROWS)) > 1:
        backtest = backtest.filter(pl.col("unique_id").hash() % every == 0)
    backtest.collect().write_parquet(folder / "backtest.parquet")
    mlflow.pyfunc.save_model(
        str(folder / MODEL),
        python_model=str(Path(__file__).with_name("model.py")),
        artifacts={"forecasts": release.file(release.table_files[Tables.forecasts.name]).as_uri()},
        pip_requirements=[f"mlflow=={mlflow.__version__}", "pandas", "pyarrow"],
        metadata={"release": release.id},
    )
