"""A small release with business tables, made without reading any."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from seasonpool.domain.release import Results, Tables
from seasonpool.storage.store import publish
from tests.seasonpool.support import retrain

WEEKS = 60
ITEMS = [
    {"item": "bolt", "description": "Hex bolt", "price": 2.0, "cost": 1.0, "supplier": "Metal", "pack": 12.0},
    {"item": "nut", "description": "Hex nut", "price": 0.5, "cost": 0.2, "supplier": "Metal", "lead_time": 10 / 7},
    {"item": "washer"},
]
LOCATIONS = [
    {"location": "depot"},
    {"location": "north", "supplied_by": "depot", "lead_time": 3 / 7},
    {"location": "south"},
]
SUPPLIERS = [{"supplier": "Metal", "lead_time": 2.0, "review": 1.0, "minimum_value": 500.0, "payment_days": 30.0}]


def shop_sales():
    """Three items in two stores, at about 100 a week. The price is 2 throughout; only bolts have a plan, of 1.5."""
    weeks = [date(2024, 1, 1) + timedelta(weeks=week) for week in range(WEEKS + 2)]
    random = np.random.default_rng(0)
    rows = [
        (item, store, day, float(random.poisson(100)) if week < WEEKS else None, 2.0 if week < WEEKS else 1.5)
        for item in ("bolt", "nut", "washer")
        for store in ("north", "south")
        for week, day in enumerate(weeks)
        if week < WEEKS or item == "bolt"
    ]
    return pl.DataFrame(rows, ["sku", "store", "ds", "y", "price"], orient="row")


def business_release(home, items=ITEMS, locations=LOCATIONS, suppliers=SUPPLIERS, revenue=(), **settings):
    """Publish `shop_sales` with these rows as its business tables. Its ids are such as `bolt/north`."""
    run = retrain(home, shop_sales(), **{"id": ("sku", "store"), "value": "y", "drivers": ("price",)} | settings)
    run.execute()
    given = {Tables.item_list: items, Tables.locations: locations, Tables.suppliers: suppliers, Tables.revenue: revenue}
    frames = {table: run.release.scan(table).collect() for table in run.release.tables}
    frames |= {table: pl.DataFrame(list(rows), table.schema) for table, rows in given.items() if rows}
    columns = {"ids": ["sku", "store"], "item": "sku", "location": "store", "price": "price"}
    summary = replace(run.release.summary, reading=run.release.summary.reading | {"business": columns})
    return publish(Results(summary, frames), home, run.settings)
