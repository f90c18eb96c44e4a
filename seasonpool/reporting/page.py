"""The report: five questions, in the order in which a planner asks them."""

from seasonpool.domain.release import Manifest, Readable
from seasonpool.reporting.html import fill
from seasonpool.reporting.sections import attention, items, knowledge, outlook, planning, provenance, seasons, trust
from seasonpool.reporting.view import View
from seasonpool.storage.store.earlier import EarlierRuns


def render(results: Readable, about: Manifest, earlier: EarlierRuns | None = None) -> str:
    """Return the report of `results` as one HTML page.

    `about` is the release's manifest; `earlier` has the runs to compare with.
    """
    view = View(results)
    flags = attention.answer(view, earlier or EarlierRuns(), about)
    told = knowledge.answer(view)
    return fill(
        "report.html",
        view=view,
        about=about,
        outlook=outlook.answer(view),
        attention=flags,
        planning=planning.answer(view),
        knowledge=told,
        trust=trust.answer(view),
        diagnostics=trust.diagnostic_charts(view),
        seasons=seasons.answer(view),
        items=items.answer(view, [*(told.ids if told else []), *(line.item for line in flags.lines)]),
        provenance=provenance.answer(view, about),
    )
