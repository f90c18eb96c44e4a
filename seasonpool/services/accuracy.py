"""How the published forecasts compare with what then sold."""

from pathlib import Path

from seasonpool.domain.release import Readable
from seasonpool.domain.settings.lists import Names
from seasonpool.planning.accuracy import PublishedScores, score_releases
from seasonpool.planning.finance.measures import left_out, measured
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage.export import check_output, write_table
from seasonpool.storage.store import published_runs


def accuracy(
    workspace: Workspace,
    current: Readable | None = None,
    *,
    measure: str = "units",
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
    view = measured(opened, measure)
    scores = score_releases(view, published_runs(workspace.home), lag, by)
    if out is not None:
        write_table(scores.table, out)
    return Answer(scores, warnings=left_out(view))
