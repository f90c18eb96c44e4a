"""The end of stage 1: add the planner's knowledge and the calendar's events, and check the drivers' future."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from forecasting.core.arrays import Mask
from forecasting.core.calendar import Event
from forecasting.core.panel import Panel
from forecasting.models.base import Model
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.item_models import item_models
from seasonpool.pipeline.knowledge.inform import inform
from seasonpool.pipeline.models.catalog import AUTO, choose_model
from seasonpool.pipeline.models.plugin import Plugin
from seasonpool.pipeline.stages.fit import horizon_of

ESTIMATED = r" \(estimated\)|, estimated(?=\))"
SUBSTITUTED = r" \(substituted from [^)]*\)"  # left in, its date would make each such holiday a separate event


def prepare(
    sales: Sales, settings: Settings, events: pl.DataFrame | None = None, parent: Readable | None = None
) -> Sales:
    """Return the sales ready to model. A rerun passes stored `events` and its `parent` release, so no file is read."""
    sales = inform(sales, settings, horizon_of(sales.panel, settings), parent)
    panel = sales.panel
    end = panel.length + horizon_of(panel, settings)
    if events is None:
        first, last = panel.calendar.bounds(end)
        years = range(first[0].item().year - 1, last[-1].item().year + 2)
        events = pl.concat([_holidays(settings.country, years), _own_events(settings.events)])
    named = events.group_by("event").agg(pl.col("date").unique().sort()).sort("event")
    panel = replace(panel, events=tuple(Event(name, np.array(days, "M8[D]")) for name, days in named.iter_rows()))

    sales = replace(sales, panel=panel)
    warnings = [*sales.reading.get("warnings", []), *model_warnings(sales, settings)]
    if settings.model != AUTO and settings.members and set(settings.members).isdisjoint(item_models(sales, settings)):
        warnings.append(f"[[members]] was not used, because the model is {settings.model} and not auto.")
    return replace(sales, reading=sales.reading | {"warnings": list(dict.fromkeys(warnings))})


def model_warnings(sales: Sales, settings: Settings) -> list[str]:
    """Say which drivers and events of prepared sales the chosen model cannot use."""
    end = sales.panel.length + horizon_of(sales.panel, settings)
    return list(_warnings(sales.panel, _current(sales), end, choose_model(settings).members[0]))


def _current(sales: Sales) -> Mask:
    """Return the series that reach the last period, even if it is hidden, and have not been ended.

    A launch with no history is not among them: its forecast is borrowed, so no value is assumed for its drivers.
    """
    observed = sales.panel.observed
    current = (observed[:, -1] | sales.panel.unseen[:, -1]) & observed.any(1)
    if lifecycle := sales.lifecycle:
        current[lifecycle.rows[lifecycle.end < sales.panel.length]] = False
    return current


def _warnings(panel: Panel, current: Mask, end: int, model: Model) -> Iterator[str]:
    is_plugin = isinstance(model, Plugin)
    if is_plugin and panel.events:
        yield f"{model.name} is not shown holidays or events. To use them, add them to the sales as drivers."
    if is_plugin and not model.learns_effects:
        if panel.drivers:
            yield f"{model.name} does not use the drivers' future values. auto and pooled do."
        return
    if not model.learns_effects:
        if model.learns_events and panel.drivers:
            yield f"{model.name} learns no effect of drivers. auto and pooled do."
        elif panel.drivers or (panel.events and not model.learns_events):
            yield f"{model.name} learns no effect of drivers, holidays or events. auto and pooled do."
        return
    for name, values in panel.drivers.items():
        planned = (~np.isnan(values[current, panel.length : end])).sum(1)
        if short := int((planned < end - panel.length).sum()):
            effect = f"{model.name} is not told it" if is_plugin else "it is assumed to stay at its usual recent value"
            yield (
                f"The driver '{name}' lacks future values for {short:,} series, so {effect} there. "
                "To plan it, add rows with future dates and empty sales."
            )


def event_table(events: tuple[Event, ...]) -> pl.DataFrame:
    return _table([(event.name, day.item()) for event in events for day in event.days])


def _holidays(country: str | None, years: range) -> pl.DataFrame:
    if country is None:
        return _table([])
    import holidays

    code, _, region = country.upper().partition("-")
    try:
        known = holidays.country_holidays(code)
        names = (*known.subdivisions, *known.subdivisions_aliases)
        region = next((name for name in names if name.upper() == region), region)
        # A fixed language keeps the names, and so the numbers, the same on every machine.
        days = holidays.country_holidays(code, subdiv=region or None, years=years, language="en_US")
    except NotImplementedError:
        raise InputError(
            f"[[country]]: no holidays are known for '{country}'. Use an ISO code such as US or DE-BY."
        ) from None
    # A date that is not yet announced is marked as estimated, but it is the same holiday, with the same history.
    return _table(
        [(re.sub(f"{ESTIMATED}|{SUBSTITUTED}", "", name), day) for day in days for name in days.get_list(day)]
    )


def _own_events(path: str | None) -> pl.DataFrame:
    if path is None:
        return _table([])
    from seasonpool.ingestion import parse_dates, read_table

    table = read_table(path)
    columns = {column.casefold(): column for column in table.columns}
    name = next((columns[key] for key in ("event", "name", "holiday") if key in columns), None)
    day = next((columns[key] for key in ("date", "ds", "day") if key in columns), None)
    if name is None or day is None:
        raise InputError(f"[[events]]: {path} needs the columns event and date, but has {', '.join(table.columns)}.")
    events = pl.DataFrame({"event": table[name], "date": parse_dates(table[day]).cast(pl.Date)})
    if len(empty := events.with_row_index(offset=1).filter(pl.any_horizontal(pl.all().is_null()))):
        raise InputError(
            f"[[events]]: row {empty['index'][0]} of {path} lacks its event or date. Fill it or remove it."
        )
    return events


def _table(rows: list[tuple]) -> pl.DataFrame:
    return pl.DataFrame(rows, schema={"event": pl.String, "date": pl.Date}, orient="row")
