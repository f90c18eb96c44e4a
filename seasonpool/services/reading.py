"""Read a source of sales, and say how it was read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.stages.ingest import ingest, tidy_scan
from seasonpool.services.workspace import Answer
from seasonpool.storage.export import check_output, write_table


@dataclass(frozen=True, eq=False)
class TidySales:
    sales: Sales

    def scan(self) -> pl.LazyFrame:
        """Return the tidy table: `unique_id, ds, y`, then attributes and drivers."""
        return tidy_scan(self.sales)


def read_source(
    source: Any, settings: Settings, out: str | Path | None = None, exact: bool = False
) -> Answer[TidySales]:
    """Read `source` as a run would, and write its tidy table to `out` if that is given."""
    if out is not None:
        check_output(out, source, settings)
    tidy = TidySales(ingest(source, settings))
    if out is not None:
        write_table(tidy.scan(), out, exact)
    return Answer(tidy, warnings=tidy.sales.reading.get("warnings", []))
