"""What the stages of one run share: the plan, the locked store, the checkpoints, the clock and the notes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path

from seasonpool.domain.errors import HeldError, InputError, naming_a_full_disk, tolerated
from seasonpool.domain.release import Manifest, Results, Verdict
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.reuse.checkpoints import Checkpoints
from seasonpool.pipeline.reuse.group_names import carry_names
from seasonpool.pipeline.reuse.kept_fits import KeptFits
from seasonpool.pipeline.stages.cluster import TrainingSet
from seasonpool.services.delivery import record_champion
from seasonpool.services.runs.clock import Clock
from seasonpool.services.runs.finishing import comparable_release
from seasonpool.services.runs.plans import RunPlan, numeric_settings
from seasonpool.storage import store
from seasonpool.storage.store import Release
from seasonpool.storage.store.provenance import data_digest, plain_settings, versions
from seasonpool.storage.store.writing import FITS, SCRATCH
from seasonpool.tracking import Tracker, TrackingError
from seasonpool.tracking.places import without_passwords


class PipelineRun:
    """One run of the pipeline. It is not a dataclass, because Prefect would inspect every field at every task."""

    # Known once the store is locked:
    home: Path
    previous: Release | None  # the release to measure this one against
    checkpoints: Checkpoints

    def __init__(
        self,
        settings: Settings,
        read: Callable[[], RunPlan],
        reason: str | None = None,
        force: bool = False,
        tracker: Tracker | None = None,
        clock: Clock | None = None,
    ) -> None:
        self.settings, self.read, self.reason, self.force = settings, read, reason, force
        self.tracker, self.clock = tracker, clock or Clock()
        self.flow_run: str | None = None  # Prefect's id for this run
        self.stages: set[str] = set()  # the names of the stages begun so far
        self.release: Release | None = None  # set once the new release is stored, even if it is held back
        self.notes: list[str] = []  # what went wrong without stopping the run
        self.delivered: list[str] = []  # the targets that hold the current release

    @cached_property
    def plan(self) -> RunPlan:
        plan = self.read()
        if plan.facts.candidate and self.force:
            raise InputError(
                "A candidate is not published, so [[candidate]] cannot go with [[force]]. "
                "Give [[force]] to [[seasonpool promote]] instead."
            )
        return plan

    @cached_property
    def fit_settings(self) -> Settings:
        """The plan's settings, with a folder through which workers share the panel."""
        settings = self.plan.settings
        return settings.model_copy(update={"scratch": settings.scratch or self.home / SCRATCH})

    @cached_property
    def kept_fits(self) -> KeptFits | None:
        """The hold-out fits saved by the previous run. None for a full rerun, which is an audit and reuses nothing."""
        return KeptFits(self.home / FITS) if self.plan.refit or not self.plan.facts.parent else None

    @contextmanager
    def locking_the_store(self) -> Iterator[None]:
        """Keep other runs out, and at the end drop the releases beyond `keep`."""
        with naming_a_full_disk(self.settings.home), store.locked(self.settings.home) as self.home:
            candidate = self.plan.facts.candidate
            self.previous, notes = comparable_release(self.home, self.plan.facts.sample)
            self.notes += notes
            # A candidate's checkpoints go with its scratch folder, so that those of a held or killed run stay.
            folder = self.home / SCRATCH if candidate else self.home
            numeric = numeric_settings(plain_settings(self.plan.settings))
            code = (versions(), self.plan.model_versions())
            self.checkpoints = Checkpoints(folder, self._data_digest, numeric, asdict(self.plan.facts), code)
            yield
            if self.settings.keep and not candidate:
                store.prune(self.home, self.settings.keep)

    @contextmanager
    def even_without_mlflow(self) -> Iterator[None]:
        """Turn a failure of MLflow into a note. The run still publishes, and the next run brings MLflow up to date."""
        try:
            yield
        except TrackingError as error:
            self.notes.append(tolerated(f"{error.cause} The next run that reaches it will bring it up to date."))
            record_champion(self.home, [f"{error.cause} [[seasonpool publish]] tries again."])

    def with_lasting_names(self, training: TrainingSet) -> TrainingSet:
        """Carry over the names of the previous release's seasonal groups, unless an attribute names the groups."""
        before = self._parent() or self.previous
        if before is None or self.plan.settings.group_by or before.manifest.settings.get("group_by"):
            return training
        return carry_names(training, self.plan.sales.items["unique_id"], before.series["unique_id", "group"])

    def manifest(self, results: Results, verdict: Verdict) -> Manifest:
        """Return what the manifest says of this run."""
        parent, panel = self._parent(), self.plan.sales.panel
        days, outcomes = panel.calendar.dates(panel.length), self.kept_fits.outcomes if self.kept_fits else {}
        return replace(
            self.plan.facts,
            gate=verdict,
            reason=self.reason,
            data=self._data_digest,
            flow_run=self.flow_run,
            tracking=without_passwords(self.tracker.place) if self.tracker else None,
            same_as_parent=parent.forecasts.collect().equals(results.forecasts.collect()) if parent else None,
            holdouts={str(days[length - 1]): outcome for length, outcome in outcomes.items()},
            resumed=list(self.checkpoints.resumed),
        )

    @cached_property
    def _data_digest(self) -> str:
        return data_digest(self.plan.sales)

    def _parent(self) -> Release | None:
        parent = self.plan.facts.parent
        return store.open_release(self.home, parent) if parent else None


def refuse_if_held(release: Release) -> None:
    if release.held:
        reasons = " ".join(release.manifest.verdict.reasons)
        raise HeldError(
            f"Release {release.id} is held back, and the current one stays. {reasons} "
            "If that is as it should be, run again with [[force]].",
            release.id,
        )
