"""Forecast or decompose a source in one shot, with no servers and no home folder."""

from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Summary
from seasonpool.domain.settings import Settings
from seasonpool.domain.settings.quantiles import Quantiles, parse_quantiles
from seasonpool.pipeline import decompose as decomposition
from seasonpool.pipeline.one_shot import forecast_only
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.services.workspace import Answer
from seasonpool.storage.export import check_output, write_table


class Forecasts(NamedTuple):
    table: pl.DataFrame
    summary: Summary


def forecast(
    source: Any, settings: Settings, quantiles: Quantiles = None, out: str | Path | None = None, exact: bool = False
) -> Answer[Forecasts]:
    """Forecast every series of `source`, and write the table to `out` if that is given."""
    probabilities = parse_quantiles(quantiles)
    if out is not None:
        check_output(out, source, settings)
    table, summary = forecast_only(ingest(source, settings), settings, probabilities)
    if out is not None:
        write_table(table, out, exact=exact)
    return Answer(Forecasts(table, summary), summary_notes(summary))


def summary_notes(summary: Summary) -> list[str]:
    """Return the notes that go with new forecasts: doubts about how the source was read, and what was assumed."""
    return [*summary.warnings, *(each.sentence for each in summary.assumptions)]


def decompose(
    source: Any, settings: Settings, out: Path, diagnostics: Path | None = None, exact: bool = False
) -> Answer[decomposition.Decomposition]:
    """Write each series' level, season and remainder to `out`, and the model's estimates to `diagnostics`."""
    check_output(out, source, settings)
    if diagnostics is not None:
        check_output(diagnostics, source, settings)
        if diagnostics.expanduser().resolve() == out.expanduser().resolve():
            raise InputError(f"[[out]] and [[diagnostics]] both name {out}. Give them different files.")
    sales = ingest(source, settings)
    found = decomposition.decompose(sales, settings)
    write_table(found.components, out, exact=exact)
    if diagnostics is not None:
        write_table(found.diagnostics, diagnostics, exact=exact)
    return Answer(found, warnings=sales.reading.get("warnings", []))
