"""Data to try seasonpool on: a simulated panel, a simulated company, and the sources of the demo."""

from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from seasonpool.ingestion.samples import DEMO_COMPANY, SAMPLE, simulated_sales
from seasonpool.ingestion.samples.company import Company, advance_company, is_company, open_company, write_company
from seasonpool.pipeline.stages.ingest import tidy_scan
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage.export import check_output, write_table


class DemoSource(NamedTuple):
    source: Any
    settings: dict[str, Any]  # the settings with which the source is to be read
    reason: str | None = None  # for the release to keep


def simulate_panel(series: int, periods: int, seed: int, out: Path | None = None) -> Answer[pl.LazyFrame]:
    """Simulate a weekly retail panel as a tidy table, and write it to `out` if that is given."""
    if out is not None:
        check_output(out)
    table = tidy_scan(simulated_sales(series, periods, seed))
    if out is not None:
        write_table(table, out)
    return Answer(table)


def simulate_company(folder: Path, frequency: str, seed: int, advance: int | None = None) -> Answer[Company]:
    """Write a simulated retailer's exports to `folder`. With `advance`, move that company so many weeks on."""
    return Answer(advance_company(folder, advance) if advance else write_company(folder, frequency, seed))


def demo_source(workspace: Workspace, sample: str) -> Answer[DemoSource]:
    """Return the sample `texas` or `company`. The company is written into the home folder on first use."""
    if sample == "texas":
        return Answer(DemoSource(SAMPLE, {"id": "city", "date": "date", "value": "sales"}))
    folder = workspace.home / DEMO_COMPANY
    company = open_company(folder) if is_company(folder) else write_company(folder)
    note = f"This company is simulated: none of its numbers is real. Its files are in {company.folder}."
    return Answer(DemoSource(company.sales, company.settings, "A demo on a simulated company"), [note])
