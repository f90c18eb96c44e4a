"""Score earlier releases against the sales that have arrived since."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from forecasting.evaluation.metrics import Scales, score
from seasonpool.domain.release import Tables
from seasonpool.domain.release.tables import CELL_KEY
from seasonpool.domain.sales import Sales
from seasonpool.storage.distributions import PARAMETERS, from_parameters
from seasonpool.storage.store import Release
from seasonpool.storage.store.release import DamagedError

MAX_RELEASES, MAX_SERIES = 26, 20_000  # score only the newest releases, on a fixed sample of the series


def track_record(sales: Sales, releases: Sequence[Release]) -> pl.DataFrame:
    """Return the scores of each release, oldest first, that forecast a period whose sales are now known."""
    rows = sales.panel.sample(MAX_SERIES)
    ids = pl.DataFrame({"unique_id": sales.items["unique_id"].gather(rows), "row": rows})
    records = []
    for release in releases[-MAX_RELEASES:]:
        with suppress(DamagedError):  # a damaged old release must not stop a run; `releases --verify` reports it
            records.append(_score(sales, ids, release))
    return pl.DataFrame(
        [record for record in records if record], schema=Tables.track_record.schema, orient="row"
    ).fill_nan(None)


def _score(sales: Sales, ids: pl.DataFrame, release: Release) -> tuple | None:
    """Return one release's row of the track record, or None if none of its forecasts can be scored yet."""
    panel, summary = sales.panel, release.summary
    dates = panel.calendar.dates(panel.length)
    known = int(np.searchsorted(dates, np.datetime64(summary.last), side="right"))
    if summary.frequency != panel.calendar.frequency or not 0 < known < panel.length:
        return None
    steps = pl.DataFrame({"ds": dates[known:]}).with_row_index("step")
    forecasts = release.forecasts.join(ids.lazy(), on="unique_id").join(steps.lazy(), on="ds")
    due = forecasts.join(release.demand, on=CELL_KEY).select("row", "step", *PARAMETERS).collect()
    if due.is_empty():
        return None
    rows, place = np.unique(due["row"].to_numpy(), return_inverse=True)
    step = due["step"].to_numpy()
    parameters = np.full((len(PARAMETERS), len(rows), step.max() + 1), np.nan)
    parameters[:, place, step] = due.select(*PARAMETERS).cast(pl.Float64).to_numpy().T
    actual = np.where(np.isnan(parameters[0]), np.nan, panel.y[rows, known : known + parameters.shape[2]])
    seen = ~np.isnan(actual)
    if not seen.any():
        return None
    forecast = from_parameters(np.nan_to_num(parameters), summary.signed)
    scores = score(actual, forecast, Scales.of(panel.y[rows, :known]))
    sizes = int(seen.any(0).sum()), int(seen.any(1).sum())
    return release.id, summary.last, summary.model, *sizes, *scores.values()
