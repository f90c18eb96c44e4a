"""What a run produces: a summary and named tables. A release is this on disk, and is read through the same `Readable`.

Tables, with one row for each:

- `items`: series. `unique_id`, then its attributes.
- `series`: series, in the same order. `group, subgroup` (from 1 in each group; not in format 1), `model, cause,
  state, first, last, observations, last_year` (sales), `mase` and `naive_mase` (on the hold-outs), then the
  model's diagnostics.
- `sales`: row of the input, as the tidy table.
- `events`: day of a holiday or of the user's events. `event, date`.
- `forecasts`: series and future date, in that order. The published table.
- `demand`: the same rows. `demand, demand_std` if in stock, the chance `out_of_stock`, whether sales are `counts`, and
  the chance of `no_demand` in stock, where that is not left to the family.
- `base`: the same rows, `forecast, std, out_of_stock, counts, no_demand` before reconciliation.
- `components`: series and past date since its launch. `fitted` (one step ahead), `level`, `season` and other parts.
- `outliers`: value set aside. `unique_id, ds, y`.
- `assumptions`: thing assumed of a series. `unique_id, kind, start, end, text, remedy`. Not in format 1.
- `groups`: seasonal group. `group, size, pattern` (log ratio by slot of the cycle).
- `profiles`: series. `unique_id, profile`, in the same terms.
- `tree`: merge of the dendrogram, as in scipy. `left, right, height, size`; `leaves` names its leaves' `unique_id`.
- `backtest`: model, cut-off, series and step. `model, cutoff, unique_id, ds, step, y, scale`, and as in `base`.
- `scores`: model and slice. `model, by` (all, step, group or cutoff), `key`, and each error measure.
- `pooling`: comparison. `model, baseline, measure, benefit, error, low, high`, in percent.

The reconcile stage adds its own, as does `seasonpool.pipeline.knowledge.tables`.
Store format 1 lacks `demand`, and its last three columns elsewhere.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Protocol

import polars as pl


class Readable(Protocol):
    @property
    def summary(self) -> dict[str, Any]: ...

    @property
    def tables(self) -> Collection[str]: ...

    def scan(self, name: str) -> pl.LazyFrame: ...

    def table(self, name: str) -> pl.DataFrame: ...


@dataclass(frozen=True, eq=False)
class Results:
    summary: dict[str, Any]  # plain JSON
    tables: dict[str, pl.DataFrame | pl.LazyFrame]  # lazy where holding it whole would cost too much

    def scan(self, name: str) -> pl.LazyFrame:
        return self.tables[name].lazy()

    def table(self, name: str) -> pl.DataFrame:
        return self.scan(name).collect()
