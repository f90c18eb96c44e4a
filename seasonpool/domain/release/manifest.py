"""The manifest of a release: how it was made, from what, and whether it was fit to publish."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any


@dataclass(frozen=True)
class Verdict:
    """The gate's decision on a run."""

    passed: bool
    forced: bool = False  # whether someone published the release although it did not pass
    reasons: list[str] = field(default_factory=list)  # why it did not pass
    warnings: list[str] = field(default_factory=list)  # doubts that do not hold a release back


@dataclass(frozen=True)
class RefitRequest:
    """The part of a release that a partial rerun fits again, and the model that it uses."""

    groups: list[str]
    series: list[str]
    model: str
    model_options: list[str]
    where: str | None = None
    # The series that met `where`. A repeat uses these, because the refit itself may move a series to another XYZ class.
    matched: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class MlflowPlace:
    """The MLflow that a release is sent to."""

    uri: str | None  # None means the database in the home folder, wherever that folder has been moved
    registry: str | None  # None means that the model registry is at `uri` too
    experiment: str


@dataclass(frozen=True)
class MlflowRun:
    """The MLflow run that a release was logged as."""

    uri: str
    experiment: str
    run: str
    url: str | None = None  # the run's page


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """A manifest is filled in as a run goes on, so every field has a default. None of them holds a password."""

    id: str = ""  # empty for results that are not stored
    created: datetime | None = None
    versions: dict[str, str] = field(default_factory=dict)  # the libraries' versions, and a digest of our code
    timings: dict[str, float] = field(default_factory=dict)  # seconds, by stage
    parent: str | None = None  # the release that this one repeats, or adds overrides to
    base: str | None = None  # for a release that an override made, the release of the run behind it
    candidate: bool = False  # whether it was stored for trial. A candidate is never current itself
    promotes: str | None = None  # the candidate whose fit this release publishes
    reason: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)  # as plain JSON
    gate: Verdict | None = None
    inputs: list[str] | None = None  # the absolute names of all that was read, if they were recorded
    sample: bool | str | None = None  # which of the demo's samples was the source: True or a name
    data: str | None = None  # a digest of all that the models saw
    refit: RefitRequest | None = None
    same_as_parent: bool | None = None  # for a rerun, whether its forecasts equal its parent's
    holdouts: dict[str, str] = field(default_factory=dict)  # by cut-off: whether the fit was reused, or why it was not
    resumed: list[str] = field(default_factory=list)  # the stages that were taken from an interrupted run
    flow_run: str | None = None  # Prefect's id for the run
    tracking: MlflowPlace | None = None  # where it was sent, even if that could not be reached
    mlflow: MlflowRun | None = None  # where it arrived
    notes: list[str] = field(default_factory=list)  # what went wrong without stopping the run

    @property
    def run(self) -> str:
        """The id of the release that holds this one's fit: its own id, unless an override made it."""
        return self.base or self.id

    @property
    def verdict(self) -> Verdict:
        """The gate's verdict. A release that was stored without meeting the gate has nothing against it."""
        return self.gate or Verdict(passed=True)

    @property
    def held(self) -> bool:
        """Whether the gate held the release back or, for a candidate, would have."""
        return not (self.verdict.passed or self.verdict.forced)

    @property
    def objections(self) -> list[str]:
        """For a candidate, a sentence for each reason why the gate would have held it back when it was made."""
        return [f"The gate would hold this candidate. {reason}" for reason in self.verdict.reasons if self.candidate]
