"""Compare models on the same hold-outs. No release is read or written."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from forecasting.evaluation.backtest import COMPARED_SERIES, cutoffs
from seasonpool.domain.connections.redaction import cause_of
from seasonpool.domain.errors import InputError, RunError, SeasonpoolError, tolerated
from seasonpool.domain.release import BENCHMARK
from seasonpool.domain.release.manifest import MlflowRun
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.domain.settings.lists import Names, split_names
from seasonpool.domain.wording import counted
from seasonpool.ingestion.text.names import listing, lookup
from seasonpool.pipeline.backtest.against import read_against
from seasonpool.pipeline.backtest.leaderboard import leaderboard, leaderboard_by
from seasonpool.pipeline.backtest.trials import Holdouts, Trial, trial_of_against, try_model
from seasonpool.pipeline.item_models import item_models
from seasonpool.pipeline.models.catalog import AUTO, USUAL_MEMBERS, choose_model, options_by_model
from seasonpool.pipeline.models.plugin import REMEDY
from seasonpool.pipeline.stages.fit import horizon_of
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.pipeline.stages.prepare import model_warnings, prepare
from seasonpool.services.runs.clock import Clock
from seasonpool.services.runs.plans import numeric_settings
from seasonpool.services.workspace import Answer
from seasonpool.storage.export import check_output, write_table
from seasonpool.storage.store.provenance import data_digest, plain_settings
from seasonpool.storage.store.writing import make_home
from seasonpool.tracking import Tracker, TrackingError
from seasonpool.tracking.experiment import Experiment


@dataclass(frozen=True, eq=False)
class BacktestRequest:
    source: Any
    by: Names = ()
    against: Any = None  # a file or a frame of the company's own forecasts
    out: str | Path | None = None
    exact: bool = False


@dataclass(frozen=True, eq=False)
class BacktestPlan:
    sales: Sales
    models: dict[str, Settings]  # for each model, the settings of a run with it
    holdouts: Holdouts
    by: list[str]
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Leaderboard:
    overall: pl.DataFrame
    table: pl.DataFrame  # by the attributes that were asked for; with none, the same as `overall`
    tested: str  # what the models were tested on, as a sentence


class BacktestRun:
    """One backtest. It is not a dataclass, because Prefect would inspect every field at every task."""

    def __init__(
        self, settings: Settings, request: BacktestRequest, tracker: Tracker | None = None, clock: Clock | None = None
    ) -> None:
        self.settings, self.request, self.tracker, self.clock = settings, request, tracker, clock or Clock()
        self.flow_run: str | None = None  # Prefect's id for this run
        self.stages: set[str] = set()  # the stages begun so far
        self.trials: list[Trial] = []
        self.failures: dict[str, str] = {}  # the cause for each model that failed
        self.board: Leaderboard | None = None
        self.logged: MlflowRun | None = None
        self.notes: list[str] = []
        self.warnings: list[str] = []

    @cached_property
    def plan(self) -> BacktestPlan:
        return plan_backtest(self.request, self.settings)

    def test(self, model: str) -> None:
        self.trials.append(try_model(self.plan.sales, self.plan.models[model], self.plan.holdouts))

    @contextmanager
    def even_if_it_fails(self, model: str) -> Iterator[None]:
        """Turn a model's failure into a warning, so that the other models are still tested."""
        try:
            yield
        except Exception as error:
            cause = error.cause if isinstance(error, SeasonpoolError) else f"{type(error).__name__}: {cause_of(error)}."
            self.failures[model] = cause = cause.removesuffix(REMEDY).strip()  # that remedy is for a run
            self.warnings.append(tolerated(f"{model} failed, and has no row. {cause}"))

    @contextmanager
    def even_without_mlflow(self) -> Iterator[None]:
        try:
            yield
        except TrackingError as error:
            self.warnings.append(tolerated(f"{error.cause} This backtest is not logged there."))

    def rank(self) -> None:
        """Make the leaderboard, and write it if a file was asked for."""
        plan, trials = self.plan, list(self.trials)
        if not trials:
            raise RunError(" ".join(["No model could be tested.", *self.warnings]))
        if not trials[0].scored.any():
            raise InputError(
                "No series has sales both before and after a cut-off. Try other [[holdouts]] or [[as_of]]."
            )
        if plan.holdouts.against is not None:
            trials.append(trial_of_against(plan.holdouts, trials[0]))
        overall = leaderboard(trials)
        table = leaderboard_by(trials, plan.sales.items.select(plan.by)) if plan.by else overall
        self.notes = [*plan.notes, *_coverage_notes(plan, trials[0]), *_fallback_notes(trials)]
        self.board = Leaderboard(overall, table, _tested(plan, overall))
        if self.request.out is not None:
            write_table(table, self.request.out, exact=self.request.exact)

    def log(self) -> None:
        assert self.board
        if self.tracker is None:
            return
        sales = self.plan.sales
        shared = {"horizon": horizon_of(sales.panel, self.settings), "cutoffs": _cutoff_dates(self.plan)}
        experiment = Experiment(
            source=sales.reading.get("source") or "sales",
            digest=data_digest(sales),
            values=int(sales.panel.observed.sum()),
            settings=numeric_settings(plain_settings(self.settings)) | shared,
            options={model: list(own.model_options) for model, own in self.plan.models.items()},
            overall=self.board.overall,
            table=self.board.table,
            failures=self.failures,
            notes=[self.board.tested, *self.notes, *self.warnings],
        )
        self.logged = self.tracker.log_backtest(experiment)

    def answer(self) -> Answer[Leaderboard]:
        assert self.board
        return Answer(self.board, self.notes, self.warnings)


def models_to_test(settings: Settings) -> list[str]:
    return list(dict.fromkeys(settings.models or (settings.model, BENCHMARK)))


def plan_backtest(request: BacktestRequest, settings: Settings) -> BacktestPlan:
    """Check the request, read the sales and choose the hold-outs."""
    models = _settings_by_model(settings)
    for own in models.values():
        choose_model(own, "models")  # refuse an unknown model or option before a long read
    if request.out is not None:
        check_output(request.out, request.source, request.against, settings)
    sales = prepare(ingest(request.source, settings), next(iter(models.values())))
    notes = [*sales.reading["warnings"], *(text for own in models.values() for text in model_warnings(sales, own))]
    notes += _unused_settings(settings, list(models))
    if any(item_models(sales, own) for own in models.values()):
        notes.append("The item list's forecast_model was not used: a backtest tests each model on every series.")
    by = _attributes(sales.items, request.by)

    horizon = horizon_of(sales.panel, settings)
    if not (lengths := cutoffs(sales.panel, horizon, settings.holdouts)):
        raise InputError(
            "A backtest needs a hold-out. Give [[holdouts]] of 1 or more, and at least 3 periods of sales."
        )
    holdouts = Holdouts(lengths)
    if request.against is not None:
        holdouts, unused = read_against(request.against, sales, lengths, horizon)
        notes += unused
    make_home(settings.home)
    return BacktestPlan(sales, models, holdouts, by, list(dict.fromkeys(notes)))


def _settings_by_model(settings: Settings) -> dict[str, Settings]:
    """Return the settings of a run with each model. An option of a model also applies where it is a member of auto."""
    names = models_to_test(settings)
    members = (settings.members or tuple(USUAL_MEMBERS)) if AUTO in names else ()
    options = options_by_model(settings.model_options, [*names, *members], blended=AUTO in names)
    of_members = tuple(f"{member}.{option}" for member in members for option in options[member])
    changes = {name: {"model": name, "model_options": options[name], "members": ()} for name in names}
    if AUTO in names:
        changes[AUTO] = {"model": AUTO, "model_options": (*options[AUTO], *of_members)}
    return {name: settings.model_copy(update=change) for name, change in changes.items()}


def _unused_settings(settings: Settings, names: list[str]) -> Iterator[str]:
    if "model" in settings.model_fields_set and settings.model not in names:
        yield f"[[model]] was not used, because {settings.model} is not among [[models]]."
    if settings.members and AUTO not in names:
        yield "[[members]] was not used, because auto is not among [[models]]."
    if settings.reconcile:
        yield "[[reconcile]] was not used, because models are scored before reconciliation."


def _attributes(items: pl.DataFrame, by: Names) -> list[str]:
    found = []
    for name in split_names(by, items.columns):
        if (column := lookup(name, items.columns)) is None:
            raise InputError(
                f"[[by]]: there is no attribute '{name}'. Choose from {listing(items.columns, 12)}.",
                choices=items.columns,
            )
        found.append(column)
    return list(dict.fromkeys(found))


def _cutoff_dates(plan: BacktestPlan) -> list[str]:
    dates = plan.sales.panel.calendar.dates(plan.sales.panel.length)
    return [str(dates[length - 1]) for length in plan.holdouts.lengths]


def _tested(plan: BacktestPlan, overall: pl.DataFrame) -> str:
    panel, dates = plan.sales.panel, _cutoff_dates(plan)
    ahead = counted(horizon_of(panel, next(iter(plan.models.values()))), panel.calendar.frequency.unit)
    return (
        f"Scored {overall['cells'][0]:,} forecasts of {overall['series'][0]:,} of the {panel.size:,} series, up to "
        f"{ahead} ahead of {counted(len(dates), 'cut-off')}: {', '.join(dates)}."
    )


def _coverage_notes(plan: BacktestPlan, trial: Trial) -> Iterator[str]:
    panel, horizon = plan.sales.panel, trial.scored.shape[1]
    if np.bincount(trial.lengths).max() == COMPARED_SERIES < panel.size:
        yield f"Each hold-out is scored on a sample of {COMPARED_SERIES:,} series."
    if plan.holdouts.against is not None:
        values = sum(int(panel.observed[:, length : length + horizon].sum()) for length in plan.holdouts.lengths)
        series = len(np.unique(trial.series))
        yield (
            f"[[against]] is scored on {trial.scored.sum():,} of the {values:,} sales figures in the hold-outs, in "
            f"{series:,} of {panel.size:,} series. Every model is scored on those same figures alone."
        )


def _fallback_notes(trials: list[Trial]) -> Iterator[str]:
    for trial in trials:
        for fallback in sorted(set(trial.fallbacks) - {""}):
            if count := trial.count_fallbacks(trial.fallbacks == fallback):
                yield f"For {trial.model}, {count:,} series fell back to {fallback}."
