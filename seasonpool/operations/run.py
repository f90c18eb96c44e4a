"""One run, from sales to a published release. Prefect is outside it: each stage goes through `Run.call`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from seasonpool import store
from seasonpool.core.errors import HeldError, naming_a_full_disk
from seasonpool.core.results import Results
from seasonpool.operations.checkpoints import Checkpoints
from seasonpool.operations.clock import Clock
from seasonpool.operations.gate import judge
from seasonpool.operations.labels import carry_names
from seasonpool.operations.plans import Plan, numeric_settings
from seasonpool.operations.record import track_record
from seasonpool.settings import Settings
from seasonpool.stages.cluster import cluster
from seasonpool.stages.evaluate import evaluate
from seasonpool.stages.fit import fit
from seasonpool.stages.pipeline import combine
from seasonpool.stages.reconcile import reconcile
from seasonpool.stages.tabulate import tabulate
from seasonpool.store import Draft, Release
from seasonpool.store.provenance import data_digest, plain_settings, versions
from seasonpool.store.release import REPORT, DamagedError
from seasonpool.store.writing import SCRATCH
from seasonpool.tracking import Tracker, TrackingError

T = TypeVar("T")


@dataclass(eq=False)
class Run:
    settings: Settings
    read: Callable[[], Plan]
    reason: str | None = None
    force: bool = False
    tracker: Tracker | None = None
    clock: Clock = field(default_factory=Clock)
    call: Callable[[str, Callable[[], None]], None] = lambda name, work: work()

    flow_run: str | None = None  # the orchestrator's id for it
    stages: list[str] = field(default_factory=list)  # those begun so far
    release: Release | None = None  # once it is stored, whether or not it is current
    notes: list[str] = field(default_factory=list)  # what went wrong without stopping the run

    @cached_property
    def plan(self) -> Plan:
        return self.read()

    def execute(self) -> Release:
        """Return the new current release, or raise and leave the old one current."""
        plan = self.stage("ingest", lambda: self.plan)
        with naming_a_full_disk(self.settings.home), store.locked(self.settings.home) as home:
            previous = self._previous(home, plan)
            data = data_digest(plan.sales)
            saved = Checkpoints(home, data, numeric_settings(plain_settings(plan.settings)), plan.facts, versions())
            results = self._compute(plan, previous, saved, home)
            verdict = self.stage("gate", lambda: judge(plan.sales, results, previous, plan.settings, self.force))
            facts = plan.facts | {"reason": self.reason, "data": data, "gate": verdict, "resumed": saved.resumed}
            facts |= {"flow_run": self.flow_run} | _beside_parent(plan, results)
            draft = self.stage("write", lambda: Draft(home, results, plan.settings, **facts))
            self.stage("report", lambda: self._report(draft, results, previous))
            draft.manifest["timings"] = self.clock.timings()
            draft.manifest["mlflow"] = self._track("log", lambda tracker: tracker.log(draft.seal()))
            draft.manifest |= {"timings": self.clock.timings(), "notes": list(self.notes)}
            release = self.release = self.stage("store", draft.commit)
            if not release.held:  # a held run keeps its stages, so that --force is quick
                self.stage("publish", lambda: store.make_current(home, release.id))
                saved.clear()
            if release.manifest["mlflow"]:
                self._track("register", lambda tracker: tracker.settle())
            if self.settings.keep:
                store.prune(home, self.settings.keep)
        refuse_if_held(release)
        return release

    def stage(self, name: str, work: Callable[[], T], timed_as: str | None = None) -> T:
        """Do one stage. Its result does not pass through `call`, so an orchestrator never copies or keeps a panel."""
        done = []

        def timed() -> None:
            with self.clock.span(timed_as or name):
                done.append(work())

        self.stages.append(name)
        self.call(name, timed)
        return done.pop()

    def _compute(self, plan: Plan, previous: Release | None, saved: Checkpoints, home: Path) -> Results:
        """Do what `seasonpool.stages.pipeline.full_results` does, a stage at a time."""
        sales, refit = plan.sales, plan.refit
        settings = plan.settings.model_copy(update={"scratch": plan.settings.scratch or home / SCRATCH})

        def resumable(name: str, work: Callable[[], T]) -> T:
            return self.stage(name, lambda: saved.get(name, work))

        if refit:
            results = refit.compute(sales, settings, resumable)
        else:
            origin = resumable("cluster", lambda: cluster(sales, settings))
            fits = resumable("fit", lambda: fit(origin, settings))
            windows = resumable("evaluate", lambda: evaluate(sales, settings))
            with self.clock.span("fit"):
                prediction = combine(origin, fits, windows, settings)
            reconciled = resumable("reconcile", lambda: reconcile(sales, prediction, windows, settings))
            if before := _names_to_carry(plan, previous):
                origin = carry_names(origin, sales.items["unique_id"], before.table("series")["unique_id", "group"])
            results = self.stage("tabulate", lambda: tabulate(sales, origin, prediction, windows, reconciled, settings))

        published = store.published_ids(home)
        earlier = [release for release in store.list_releases(home) if release.id in published]
        record = self.stage("score", lambda: track_record(sales, earlier))
        return replace(results, tables=results.tables | {"track_record": record})

    def _previous(self, home: Path, plan: Plan) -> Release | None:
        """Return the release to measure this one against: the current one, unless it is damaged or only the demo's."""
        if store.current_id(home) is None:
            return None
        try:
            current = store.open_release(home)
            current.verify()
        except DamagedError:
            self.notes.append(f"Release {store.current_id(home)} is damaged, so this run was not compared with it.")
            return None
        return None if current.manifest.get("sample") and not plan.facts.get("sample") else current

    def _report(self, draft: Draft, results: Results, previous: Release | None) -> None:
        from seasonpool.reporting import render

        try:
            page = render(results, draft.manifest | {"timings": self.clock.timings()}, previous)
        except Exception as error:  # a fault in a picture must not cost the week's forecasts
            self.notes.append(f"This release has no report, because drawing it failed: {error!r}")
        else:
            draft.add_text(REPORT, page)

    def _track(self, name: str, work: Callable[[Tracker], Any]) -> Any:
        """The store is the record, so a run publishes without MLflow, and the next one brings MLflow up to date."""
        if (tracker := self.tracker) is None:
            return None
        try:
            return self.stage(name, lambda: work(tracker), timed_as="mlflow")
        except TrackingError as error:
            self.notes.append(f"{error} The next run that reaches it will bring it up to date.")
            return None


def refuse_if_held(release: Release) -> None:
    if release.held:
        reasons = " ".join(release.manifest["gate"]["reasons"])
        raise HeldError(
            f"Release {release.id} is held back, and the current one stays. {reasons} "
            "If that is as it should be, run again with --force.",
            release.id,
        )


def _names_to_carry(plan: Plan, previous: Release | None) -> Release | None:
    """Return the release whose groups lend their names. Groups given by an attribute already have theirs."""
    parent = plan.facts.get("parent")
    before = store.open_release(plan.settings.home, parent) if parent else previous
    return None if before is None or plan.settings.group_by or before.settings.get("group_by") else before


def _beside_parent(plan: Plan, results: Results) -> dict[str, bool]:
    if "parent" not in plan.facts:
        return {}
    parent = store.open_release(plan.settings.home, plan.facts["parent"])
    return {"same_as_parent": parent.table("forecasts").equals(results.table("forecasts"))}
