"""The simulated company's tables in the forms that `run` and `orders` take, and the settings that name them."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import polars as pl

from forecasting.simulation.demand import LAUNCH_RAMP
from forecasting.simulation.supply import TRANSFER_WEEKS
from seasonpool.ingestion.samples.company.books import Books, store_code
from seasonpool.ingestion.samples.company.catalogue import COUNTRY, EVENT


def input_tables(books: Books) -> dict[str, pl.DataFrame]:
    series, demand = books.series, books.demand
    periods_in_week = 1 if books.recipe.frequency == "weekly" else 7
    event_days = demand.days[: books.plans_end][demand.events[: books.plans_end]]
    return {
        "sales.csv": _sales(books),
        "lifecycle.csv": _lifecycle(books, periods_in_week),
        "corrections.csv": _corrections(books),
        "events.csv": pl.DataFrame({"date": event_days}).select(event=pl.lit(EVENT), date="date"),
        "stock.csv": series.select(
            "unique_id", "on_hand", lead_time=TRANSFER_WEEKS * periods_in_week, review=periods_in_week
        ),
        "arrivals.csv": series.filter(pl.col("in_transit") > 0).select(
            "unique_id", ds=books.monday(books.now), quantity="in_transit"
        ),
    }


def input_settings(folder: Path, frequency: str) -> dict[str, Any]:
    """Return the settings that switch everything on, for the company in `folder`."""
    return {
        "id": ["item", "store"],
        "date": "date",
        "value": "units",
        "drivers": _drivers(frequency),
        "in_stock": "in_stock",
        "country": COUNTRY,
        **{name: str(folder / f"{name}.csv") for name in ("items", "locations", "suppliers")},
        **{name: str(folder / "inputs" / f"{name}.csv") for name in ("lifecycle", "corrections", "events")},
    }


def _drivers(frequency: str) -> list[str]:
    return ["price", "promotion", *["open"] * (frequency == "daily")]


def _sales(books: Books) -> pl.DataFrame:
    """Return a row for every series and period. Future rows have no units, but have planned prices and promotions."""
    named = books.periods.rename({"ds": "date", "sales": "units", "open_days": "open"})
    drivers = _drivers(books.recipe.frequency)
    return named.select("item", "store", "date", "units", *drivers, pl.col("in_stock").round(2))


def _lifecycle(books: Books, periods_in_week: int) -> pl.DataFrame:
    """Return a row for each item that starts or ends. A successor sells in full at once, and other launches ramp up."""
    is_new = pl.col("start").is_not_null() & pl.col("replaces").is_null()
    changing = books.items.filter(pl.any_horizontal(pl.col("start", "end").is_not_null()))
    ramp = (LAUNCH_RAMP - 1) * periods_in_week  # the periods before the first in which it sells in full
    return changing.select("item", "start", "end", "replaces", ramp=pl.when(is_new).then(ramp))


def _corrections(books: Books) -> pl.DataFrame:
    """Take out each special order, and hide the weeks in which one store was closed."""
    special = books.periods.filter(pl.col("special_order") > 0).sort("ds")
    first = books.monday(0)
    closures = [
        {
            "store": store_code(each.store),
            "from": first + timedelta(each.first),
            "to": first + timedelta(each.last),
            "reason": each.name,
        }
        for each in books.demand.closures
        if each.store is not None
    ]
    orders = special.select(
        "unique_id",
        pl.col("ds").alias("from"),
        y=pl.col("sales") - pl.col("special_order"),
        reason=pl.lit("One-off order"),
    )
    both = pl.concat([pl.DataFrame(closures), orders], how="diagonal")
    return both.select("unique_id", "store", "from", "to", "y", "reason")
