"""The report: one page that answers a planner's questions, in the order in which a planner asks them."""

from dataclasses import dataclass

from seasonpool.domain.release import Manifest, Results
from seasonpool.reporting.charts.base import Chart
from seasonpool.reporting.html import fill
from seasonpool.reporting.sections import attention, items, knowledge, outlook, planning, provenance, seasons, trust
from seasonpool.reporting.sections.attention import Attention
from seasonpool.reporting.sections.items import CarriedItems
from seasonpool.reporting.sections.knowledge import PlannerInput
from seasonpool.reporting.sections.outlook import Outlook
from seasonpool.reporting.sections.planning import Planning
from seasonpool.reporting.sections.seasons import Seasons
from seasonpool.reporting.sections.trust import Trust
from seasonpool.reporting.view import View
from seasonpool.storage.seen import SeenLines
from seasonpool.storage.store import Release
from seasonpool.storage.store.earlier import EarlierRuns


@dataclass(frozen=True)
class ReportPage:
    """The variables of `report.html`, and of the templates that it includes."""

    view: View
    manifest: Manifest
    outlook: Outlook
    attention: Attention
    planning: Planning
    knowledge: PlannerInput | None
    trust: Trust | None
    diagnostics: list[Chart]
    seasons: Seasons
    items: CarriedItems
    provenance: dict[str, provenance.Lines]


def render(
    results: Release | Results, manifest: Manifest, earlier: EarlierRuns | None = None, seen: SeenLines | None = None
) -> str:
    """Return the report of `results` as one HTML page.

    `earlier` holds the runs to compare them with, and `seen` the lines to leave off the attention list.
    """
    view = View(results)
    baseline = View(results.without_overrides()) if results.is_overridden else view
    flags = attention.answer(view, baseline, earlier or EarlierRuns(), manifest, seen or SeenLines({}))
    told = knowledge.answer(view)
    page = ReportPage(
        view=view,
        manifest=manifest,
        outlook=outlook.answer(view),
        attention=flags,
        planning=planning.answer(view),
        knowledge=told,
        trust=trust.answer(view),
        diagnostics=trust.diagnostic_charts(view),
        seasons=seasons.answer(view),
        items=items.answer(view, [*(told.ids if told else []), *flags.items]),
        provenance=provenance.answer(view, manifest),
    )
    return fill("report.html", page)
