"""Stage 1: read a source into `Sales`, and convert `Sales` to and from the tidy table that a release stores."""

from copy import deepcopy
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Ints, first_true, last_true
from forecasting.core.panel import Panel
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Frame, Tables
from seasonpool.domain.sales import Sales, Unsold, attribute_codes, calendar_of_reading
from seasonpool.domain.settings import Settings
from seasonpool.ingestion import read_source
from seasonpool.ingestion.business import ColumnAnswers
from seasonpool.ingestion.business.joining import BusinessReader
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.series.last_periods import check_ending
from seasonpool.ingestion.series.observations import SalesRows
from seasonpool.ingestion.series.periods import REVENUE, spread
from seasonpool.ingestion.text.names import listing
from seasonpool.pipeline.models.catalog import named_models, registered_names
from seasonpool.storage.columns import recall_columns
from seasonpool.storage.distributions import long_scan
from seasonpool.storage.store.history import resolve


def ingest(source: Any, settings: Settings, answers: ColumnAnswers | None = None) -> Sales:
    """Return the sales in a file, folder, glob, database, or pandas or polars frame, with the business tables.

    `answers` say what those tables call their columns. By default they come from the settings and the home folder.
    """
    reading = Reading()
    items, panel = read_source(source, settings, reading)
    tables: dict[str, Frame] = {}
    if settings.items or settings.locations or settings.suppliers:
        business = BusinessReader(items, reading, answers or recall_columns(resolve(settings.home), settings.column))
        business.read(settings, list(dict.fromkeys([*registered_names(), *named_models(settings)])))
        items, tables = business.series, dict(business.tables)
    drivers = dict(panel.drivers)
    if (revenue := drivers.pop(REVENUE, None)) is not None:
        dates, invoiced = panel.calendar.dates(panel.length), ~np.isnan(revenue + panel.y)
        tables[Tables.revenue.name] = long_scan(items.select("unique_id"), dates, {"revenue": revenue}, invoiced)
    return replace(_settle(items, replace(panel, drivers=drivers), reading.as_json(), settings), business=tables)


def tidy_table(sales: Sales) -> pl.DataFrame:
    """Return the sales as `unique_id, ds, y`, then attributes and drivers. A gap with no driver has no row."""
    return tidy_scan(sales).collect()


def tidy_scan(sales: Sales) -> pl.LazyFrame:
    """Return the tidy table unevaluated: `sink_parquet` writes it without holding each row's text in memory."""
    panel = sales.panel
    length = max([panel.length, *(values.shape[1] for values in panel.drivers.values())])
    numbers = {name: _widened(values, length) for name, values in {"y": panel.y, **panel.drivers}.items()}
    known = np.any([~np.isnan(values) for values in numbers.values()], axis=0)
    first = ("unique_id", "ds", "y")
    return long_scan(sales.items, panel.calendar.dates(length), numbers, known).select(*first, pl.exclude(first))


def restore(table: pl.DataFrame | pl.LazyFrame, reading: dict[str, Any], settings: Settings) -> Sales:
    """Return the sales that a tidy table was made from, up to `settings.as_of`. Nothing is guessed again."""
    calendar = calendar_of_reading(reading)
    frame, drivers = table.lazy(), reading["drivers"]
    items = frame.drop("ds", "y", *drivers).unique("unique_id").sort("unique_id").collect()
    series = pl.col("unique_id").cast(pl.Enum(items["unique_id"])).to_physical()
    narrow = frame.select(series, pl.col("ds").to_physical() - int(calendar.start.astype(int)), "y", *drivers).collect()
    day = narrow.drop_in_place("ds").to_numpy()
    span = int(day.max()) + 1
    period = calendar.locate(calendar.start + np.arange(span), span).astype(np.int32)
    numbers = {name: narrow.drop_in_place(name).to_numpy() for name in ("y", *drivers)}
    rows = SalesRows(narrow["unique_id"].to_numpy(), period[day], numbers.pop("y"), numbers)
    return _settle(items, spread(rows, items.height, int(period[-1]) + 1, calendar), deepcopy(reading), settings)


def with_launches(sales: Sales, items: pl.DataFrame) -> Sales:
    """Return the sales with a row for each of `items` that has none. New rows have planned drivers, but no sales."""
    new = items.join(sales.items, on="unique_id", how="anti", maintain_order="left")
    if new.is_empty():
        return sales
    items = pl.concat([sales.items, new]).sort("unique_id")

    def rows(ids: pl.Series) -> Ints:
        return items["unique_id"].search_sorted(ids).to_numpy().astype(int)

    def placed(values: Floats, length: int) -> Floats:
        longer = np.full((items.height, max(length, values.shape[1])), np.nan)
        longer[rows(sales.items["unique_id"]), : values.shape[1]] = values
        return longer

    unsold = sales.unsold or Unsold(items.clear(), {})
    ids = unsold.items["unique_id"]
    launched = ids.is_in(new["unique_id"].implode())
    plans = {name: values[launched.to_numpy()] for name, values in unsold.drivers.items()}
    length = _known_length(plans)
    drivers = {name: placed(values, length) for name, values in sales.panel.drivers.items()}
    for name, plan in plans.items():
        drivers[name][rows(ids.filter(launched)), :length] = plan[:, :length]
    panel = replace(sales.panel, y=placed(sales.panel.y, 0), drivers=drivers, attributes=attribute_codes(items))
    reading = _with_fewer_set_aside(sales.reading, ids, ids.filter(~launched)) if launched.any() else sales.reading
    return replace(sales, items=items, panel=panel, reading=reading)


def _set_aside(ids: pl.Series, notes: Reading) -> None:
    if len(ids):
        notes.set_aside(len(ids), "series", f"no value to forecast from ({listing(ids, 3)})")


def _with_fewer_set_aside(reading: dict[str, Any], before: pl.Series, now: pl.Series) -> dict[str, Any]:
    """Replace the note that the series `before` were set aside by a note that names only the series `now`."""
    withdrawn = Reading()
    _set_aside(before, withdrawn)
    notes = Reading(
        aside=[entry for entry in reading["set_aside"] if entry not in withdrawn.aside],
        warnings=[text for text in reading["warnings"] if text not in withdrawn.warnings],
    )
    _set_aside(now, notes)
    return reading | {"set_aside": notes.aside, "warnings": notes.warnings}


def _known_length(drivers: dict[str, Floats]) -> int:
    """Return the number of periods up to the last in which any driver is known."""
    return max((int(last_true(np.asarray(~np.isnan(values).all(0)))) + 1 for values in drivers.values()), default=0)


def _widened(values: Floats, length: int) -> Floats:
    more = length - values.shape[1]
    return np.pad(values, ((0, 0), (0, more)), constant_values=np.nan) if more else values


def _settle(items: pl.DataFrame, panel: Panel, reading: dict[str, Any], settings: Settings) -> Sales:
    """Cut the panel to the series and periods that have sales, and record its size. A second call changes nothing."""
    notes = Reading(aside=reading["set_aside"], warnings=reading["warnings"])
    if settings.as_of:
        panel = _as_of(panel, settings.as_of, reading["source_frequency"] != reading["frequency"], notes)
    sold = np.asarray(panel.observed.any(1))
    unsold = None
    if not sold.all():
        start = int(panel.observed.any(0).argmax())
        unsold = Unsold(items.filter(~sold), {name: values[~sold, start:] for name, values in panel.drivers.items()})
        _set_aside(unsold.items["unique_id"], notes)
        items, panel = items.filter(sold), panel.take(sold)
    panel = _trimmed(panel)
    panel = replace(panel, attributes=attribute_codes(items), signed=settings.signed)
    check_ending(panel, notes)
    return Sales(items, panel, reading | _measure(panel), unsold)


def _as_of(panel: Panel, day: date, rolled_up: bool, notes: Reading) -> Panel:
    """Keep the periods dated up to `day`. A period that was summed from finer rows must also have ended by `day`."""
    calendar = panel.calendar
    dates = calendar.bounds(panel.length)[1] if rolled_up else calendar.dates(panel.length)
    length = int((dates <= np.datetime64(day)).sum())
    if np.isnan(panel.y[:, :length]).all():
        first = dates[panel.observed.any(0)][0]
        raise InputError(f"There are no sales up to [[as_of={day}]]: they begin with {first}. Give a later date.")
    later = panel.y[:, length:]
    periods = int((~np.isnan(later)).any(0).sum())
    notes.set_aside(periods, calendar.frequency.unit, f"after [[as_of={day}]]", float(np.nansum(later)))
    return panel.until(length)


def _trimmed(panel: Panel) -> Panel:
    """Drop the empty periods at both ends of the sales. Drivers keep future periods, up to their last known value."""
    sold = np.flatnonzero(panel.observed.any(0))
    start, stop = int(sold[0]), int(sold[-1]) + 1
    known = max(stop, _known_length(panel.drivers))
    return replace(
        panel,
        y=np.ascontiguousarray(panel.y[:, start:stop]),
        calendar=replace(panel.calendar, start=panel.calendar.dates(stop)[start]),
        drivers={name: np.ascontiguousarray(values[:, start:known]) for name, values in panel.drivers.items()},
    )


def _measure(panel: Panel) -> dict[str, Any]:
    seen, dates = panel.observed, panel.calendar.dates(panel.length)
    first, last = first_true(seen), last_true(seen)
    return {
        "start": str(dates[0]),
        "end": str(dates[-1]),
        "label_ends": panel.calendar.label_ends,
        "series": panel.size,
        "periods": panel.length,
        "total": float(panel.y.sum(where=seen)),
        "gaps": int((last - first + 1).sum() - seen.sum()),
        "late_starts": int((first > 0).sum()),
        "early_ends": int((last < panel.length - 1).sum()),
        "drivers": list(panel.drivers),
    }
