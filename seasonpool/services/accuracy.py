"""How the published forecasts compare with what then sold."""

from pathlib import Path

from seasonpool.domain.release import Readable
from seasonpool.domain.settings.lists import Names
from seasonpool.planning.accuracy import PublishedScores, score_releases
from seasonpool.planning.finance.budgets.scores import score_budget
from seasonpool.planning.finance.measures import left_out
from seasonpool.services.budgets import budget_and_view
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage.export import check_output, write_table
from seasonpool.storage.store import published_runs


def accuracy(
    workspace: Workspace,
    current: Readable | None = None,
    *,
    measure: str | None = None,
    budget: str | None = None,
    lag: int | None = None,
    by: Names = (),
    out: Path | None = None,
) -> Answer[PublishedScores]:
    """Score every published run that is still stored against the sales in the current release.

    A caller that already has the current release open passes it as `current`. The table is written to `out` if given.
    """
    opened = workspace.open(current)
    if out is not None:
        check_output(out, opened)
    beside, in_measure = budget_and_view(workspace, opened, budget, measure)
    view, runs, notes = in_measure.value, published_runs(workspace.home), list[str]()
    scores = score_budget(beside, view, runs, lag, by, notes.append) if beside else score_releases(view, runs, lag, by)
    if out is not None:
        write_table(scores.table, out)
    return Answer(scores, notes, left_out(view))
