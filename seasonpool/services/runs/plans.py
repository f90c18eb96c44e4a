"""The ingest stage of each flow: what is to be computed, and from which sales."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Manifest
from seasonpool.domain.release.manifest import RefitRequest
from seasonpool.domain.release.tables import BUSINESS_TABLES
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.domain.settings.operations import OperationOptions
from seasonpool.ingestion.samples import demo_sample
from seasonpool.pipeline.item_models import item_models
from seasonpool.pipeline.models.catalog import check_allowed, choose_model, models_used
from seasonpool.pipeline.reuse.refit import Refit
from seasonpool.pipeline.stages.ingest import ingest, restore
from seasonpool.pipeline.stages.prepare import prepare
from seasonpool.planning.aggregation.selection import select
from seasonpool.storage.columns import recall_columns, remember_columns
from seasonpool.storage.delivery.updating import check_targets
from seasonpool.storage.export.guard import input_names
from seasonpool.storage.store import Release, open_release
from seasonpool.storage.store.history import resolve


@dataclass(frozen=True, eq=False)
class RunPlan:
    """What a run is to compute."""

    sales: Sales
    settings: Settings
    facts: Manifest = field(default_factory=Manifest)  # the part of the manifest that is known before the run
    refit: Refit | None = None  # set if only some series of a release are fitted again

    def model_versions(self) -> list[str]:
        """Describe the models to be fitted. A plug-in's description changes with its code."""
        choices = [self.settings, *([self.settings.model_copy(update=self.refit.choice)] if self.refit else [])]
        return [repr(choose_model(each)) for each in choices]


def plan_retrain(source: Any, settings: Settings, candidate: bool = False) -> RunPlan:
    """Read the source for a new run."""
    choose_model(settings)  # refuse an unknown model before a long read
    check_targets(settings, source)
    sample = demo_sample(source, settings.home)
    facts = Manifest(inputs=input_names(source, settings), sample=sample or None, candidate=candidate)
    answers = recall_columns(home := resolve(settings.home), settings.column)
    sales = prepare(ingest(source, settings, answers), settings)
    if not candidate:
        remember_columns(home, answers)
    return RunPlan(sales, settings, facts)


def plan_rerun(
    settings: Settings,
    release: str | None = None,
    as_of: date | None = None,
    model: str | None = None,
    model_options: Sequence[str] = (),
    groups: Sequence[str] = (),
    series: Sequence[str] = (),
    where: str | None = None,
    candidate: bool = False,
) -> RunPlan:
    """Restore a release's sales and settings, in order to repeat it.

    Only operational settings, such as `workers`, are taken from `settings`. The rest come from the release.
    """
    parent = open_release(settings.home, release)
    check_targets(settings, parent)
    present = settings
    settings = stored_settings(parent, settings)
    choice: dict[str, Any] = {}
    # To name the release's own plug-in again is to allow it, so it keeps its stored options.
    if model_options or (model and not (model == settings.model and ":" in model)):
        choice = {"model": model or settings.model, "model_options": tuple(model_options)}

    request: RefitRequest | None = None
    if groups or series or where is not None:
        if as_of:
            raise InputError(
                "[[as_of]] changes every series, so it cannot go with [[groups]], [[series]] or [[where]]. Drop one."
            )
        chosen = settings.model_copy(update=choice)
        matched = [] if where is None else parent.ids.gather(select(parent, where, None, ()).rows).to_list()
        request = RefitRequest(list(groups), list(series), chosen.model, list(chosen.model_options), where, matched)
    elif as_of or choice:
        if as_of and settings.as_of and as_of > settings.as_of:
            raise InputError(f"Release {parent.id} has no sales after {settings.as_of}. Rerun a later [[release]].")
        settings = settings.model_copy(update=choice | {"as_of": as_of or settings.as_of})
    else:
        request = parent.manifest.refit  # repeating a partial rerun refits the same part

    refitted = models_used(settings.model_copy(update={"model": request.model})) if request else ()
    needed = (*models_used(settings), *refitted)
    check_allowed([name for name in needed if name == model], present, "The rerun")
    check_allowed(needed, present, f"Release {parent.id}")
    sales = restore(parent.sales, parent.summary.reading, settings)
    sales = replace(sales, business={table.name: parent.scan(table) for table in BUSINESS_TABLES if parent.has(table)})
    check_allowed(() if request else item_models(sales, settings), present, f"The item list of release {parent.id}")
    sales = prepare(sales, settings, events=parent.events.collect(), parent=parent)
    facts = Manifest(
        parent=parent.id,
        refit=request,
        sample=parent.manifest.sample,
        inputs=parent.manifest.inputs,
        candidate=candidate,
    )
    return RunPlan(sales, settings, facts, Refit.of(parent, request) if request else None)


def stored_settings(release: Release, present: Settings) -> Settings:
    """Return the settings that gave a release, with the operational ones, such as `workers`, from `present`."""
    stored = {name: value for name, value in release.manifest.settings.items() if name in Settings.model_fields}
    return Settings(**stored | {name: getattr(present, name) for name in OperationOptions.model_fields})


def numeric_settings(values: dict[str, Any]) -> dict[str, Any]:
    """Return the settings that can change a release's numbers, leaving out the operational ones."""
    return {name: value for name, value in values.items() if name not in OperationOptions.model_fields}
