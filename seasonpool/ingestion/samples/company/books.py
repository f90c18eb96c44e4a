"""Run the simulation of a company, and give its items, stores and days their names."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict, Field

from forecasting.core.arrays import Floats, divide
from forecasting.simulation.assortment import Item, draw_assortment
from forecasting.simulation.demand import SimulatedDemand, draw_demand
from forecasting.simulation.supply import SupplierTerms, Supply, run_supply
from seasonpool.ingestion.samples.company.catalogue import CATEGORIES, REGIONS, STORE_NAMES

FIRST_TODAY = date(2025, 9, 29)  # the Monday after a new company's last sales
PLANNED_WEEKS = 13  # promotions, launches and ends are known this far ahead
MINIMUM_PACKS = 2


class Recipe(BaseModel):
    """Everything that determines a company's numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    frequency: Literal["weekly", "daily"]
    seed: int = Field(ge=0)
    items: int = Field(ge=6, le=200)
    stores: int = Field(ge=1, le=20)
    years: int = Field(ge=1, le=10)
    advanced: int = Field(0, ge=0, le=520)  # weeks since the company was first written


@dataclass(frozen=True, eq=False)
class Books:
    """A company's past and future. Weeks count from its first one, and `now` is the first that has not happened."""

    recipe: Recipe
    now: int
    assortment: list[Item]
    terms: SupplierTerms
    demand: SimulatedDemand
    supply: Supply

    @property
    def plans_end(self) -> int:
        """The first week for which nothing is planned yet."""
        return self.now + PLANNED_WEEKS

    def monday(self, week: int) -> date:
        return FIRST_TODAY + timedelta(weeks=int(week) - 52 * self.recipe.years)

    def sunday_before(self, week: int) -> date:
        return self.monday(week) - timedelta(days=1)

    @cached_property
    def items(self) -> pl.DataFrame:
        """A row for each item that has been announced, in the order of the simulation's arrays."""
        return pl.DataFrame(
            [self._item(number, item) for number, item in enumerate(self.assortment) if item.start < self.plans_end],
            schema_overrides={"start": pl.Date, "end": pl.Date, "replaces": pl.String},
        )

    def _item(self, number: int, item: Item) -> dict[str, object]:
        category = CATEGORIES[item.category]
        lap, product = divmod(item.product, len(category.products))
        remarks = [f"variety {lap + 1}"] * (lap > 0) + ["new pack"] * (item.predecessor is not None)
        return {
            "item": item_code(number),
            "description": ", ".join([list(category.products)[product], *remarks]),
            "category": category.name,
            "supplier": category.supplier.code,
            "regular_price": item.price,
            "cost": item.cost,
            "pack": int(self.terms.pack[number]),
            "minimum": int(self.terms.minimum[number]),
            "start": self.monday(item.start) if item.start else None,
            "end": self.sunday_before(item.end) if item.end <= self.plans_end else None,
            "replaces": None if item.predecessor is None else item_code(item.predecessor),
            "elasticity": item.elasticity,
            "cross_elasticity": item.cross_elasticity,
        }

    @cached_property
    def stores(self) -> pl.DataFrame:
        laps = [divmod(number, len(STORE_NAMES)) for number in range(self.recipe.stores)]
        return pl.DataFrame(
            {
                "store": [store_code(number) for number in range(len(laps))],
                "name": [STORE_NAMES[place] + f" {lap + 1}" * (lap > 0) for lap, place in laps],
                "region": [REGIONS[place % len(REGIONS)] for _, place in laps],
                "open_on_sundays": self.demand.open_on_sundays,
            }
        )

    @cached_property
    def series(self) -> pl.DataFrame:
        """A row for each item in each store, with its stock and the transfer that is on its way."""
        known = len(self.items)
        return self.items.join(self.stores, how="cross", maintain_order="left_right").with_columns(
            unique_id=pl.format("{}/{}", "item", "store"),
            on_hand=self.supply.shelf[:known, :, -1, -1].ravel(),
            in_transit=self.supply.transfers[:known, :, -1].ravel(),
        )

    @cached_property
    def periods(self) -> pl.DataFrame:
        """A row for each series and period, from its launch to the end of the plans. What has not happened is null."""
        demand, supply = self.demand, self.supply
        step = 7 if self.recipe.frequency == "weekly" else 1
        shape = (len(self.items), self.recipe.stores, self.plans_end, 7)

        def days(values: np.ndarray) -> Floats:
            """Return (rows, days in a period), from an array by item, store, week and day."""
            known = values[: shape[0], :, : self.plans_end]
            padded = np.full(shape, np.nan)
            padded[:, :, : known.shape[2]] = known
            return padded.reshape(-1, step)

        expected, special = days(demand.expected), days(supply.special).sum(1)
        available = (expected * days(supply.in_stock)).sum(1)
        columns = {
            "baseline": days(demand.unpromoted).sum(1),
            "expected": expected.sum(1),
            "demand": days(demand.units).sum(1) + special,
            "sales": days(supply.sales).sum(1) + special,
            "special_order": special,
            "price": days(demand.price[..., None])[:, 0],
            "promotion": days(demand.promoted[..., None])[:, 0],
            "rival_price": days(demand.rival_price[..., None])[:, 0],
            "open_days": days(demand.open[None]).sum(1),
            "in_stock": np.where(np.isnan(special), np.nan, divide(available, expected.sum(1), 1.0)),
            "closing_stock": days(supply.shelf)[:, -1],
        }
        counts = ("demand", "sales", "special_order", "promotion", "open_days", "closing_stock")
        dates = pl.DataFrame({"ds": demand.days[: self.plans_end].ravel()[::step]})
        keys = self.series.select("unique_id", "item", "store", "start")
        return (
            keys.join(dates, how="cross", maintain_order="left_right")
            .hstack(pl.DataFrame({name: values.round(6) for name, values in columns.items()}, nan_to_null=True))
            .filter(pl.col("start").is_null() | (pl.col("ds") >= pl.col("start")))
            .with_columns(pl.col(counts).cast(pl.Int64))
            .drop("start")
        )


def item_code(number: int) -> str:
    return f"A{1001 + number}"


def store_code(number: int) -> str:
    return f"S{number + 1:02}"


def simulate_books(recipe: Recipe) -> Books:
    history = 52 * recipe.years
    now = history + recipe.advanced
    weeks = now + PLANNED_WEEKS + 53  # the budget runs to the end of the year that the plans reach
    prices = np.array([list(category.products.values()) for category in CATEGORIES])
    seasons = np.array([category.season for category in CATEGORIES])
    items = draw_assortment(recipe.seed, prices, recipe.items, history, weeks)
    start = np.datetime64(FIRST_TODAY) - 7 * history
    demand = draw_demand(recipe.seed, items, seasons, recipe.stores, start, weeks)
    suppliers = [CATEGORIES[item.category].supplier for item in items]
    lead_time, review, pack = np.array([[each.lead_time, each.review, each.pack] for each in suppliers]).T
    terms = SupplierTerms(lead_time, review, pack, MINIMUM_PACKS * pack)
    return Books(recipe, now, items, terms, demand, run_supply(recipe.seed, demand, terms, now))
