"""The terms on which an item is bought: defaults for all, and an item's own in the stock file."""

from dataclasses import dataclass, fields
from math import inf, isfinite
from numbers import Real

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.side_table import SideTable

SERVICE = 0.95  # where neither a service nor costs are given
MAX_QUANTITY = 1e15

# For each term: the least and the most, whether those themselves are refused, and what it must be.
RANGES = {
    "lead_time": (0, MAX_QUANTITY, False, "a whole number of periods, 0 or more"),
    "review": (1, MAX_QUANTITY, False, "a whole number of periods, 1 or more"),
    "service": (0, 1, True, "between 0 and 1, such as 0.95 or 95%"),
    "holding_cost": (0, inf, True, "above 0"),
    "shortage_cost": (0, inf, True, "above 0"),
    "pack": (1e-6, MAX_QUANTITY, True, "above 0"),
    "minimum": (0, MAX_QUANTITY, False, "0 or more"),
}
ALIASES = {"service": "service_level", "pack": "pack_size", "minimum": "moq", "review": "review_period"}


@dataclass(frozen=True)
class Terms:
    lead_time: int = 0
    review: int = 1
    service: float | None = None
    holding_cost: float | None = None
    shortage_cost: float | None = None
    pack: float = 1
    minimum: float = 0

    def __post_init__(self) -> None:
        for name in RANGES:
            if (value := getattr(self, name)) is None and getattr(Terms, name) is None:
                continue
            if not isinstance(value, Real) or not isfinite(value) or _faulty(name, _series(name, float(value))).any():
                raise InputError(f"[[{name}]] is {value!r}. It must be {RANGES[name][3]}.")

    def of_items(self, stock: SideTable) -> pl.DataFrame:
        """Return each row's terms. Its `service` is null where its costs are to decide."""
        given = pl.DataFrame([_column(stock, field.name) for field in fields(self)])
        terms = given.with_columns(
            pl.col(name).fill_null(_series(name, value).item())
            for name in RANGES
            if (value := getattr(self, name)) is not None
        )
        holding, shortage = (terms[name].is_not_null() for name in ("holding_cost", "shortage_cost"))
        its_costs = given["holding_cost"].is_not_null() | given["shortage_cost"].is_not_null()
        by_costs = holding & shortage & (terms["service"].is_null() | its_costs & given["service"].is_null())
        stock.refuse(
            (holding != shortage) & terms["service"].is_null(),
            "has only one of holding_cost and shortage_cost. Give both, as columns or as flags, or give a service.",
        )
        if unused := (holding & shortage & ~by_costs).sum():
            stock.reading.warn(f"Both a service and costs are given for {unused:,} of its rows. The service counts.")
        service = pl.when(~by_costs).then(pl.col("service").fill_null(SERVICE))
        return terms.with_columns(pl.col("lead_time", "review").cast(pl.Int64), service=service)


def _series(name: str, value: float) -> pl.Series:
    return _as_share(pl.Series(name, [float(value)]))


def _column(stock: SideTable, name: str) -> pl.Series:
    values = _as_share(stock.numbers(stock.find(name, ALIASES.get(name, name)), percent=True).alias(name))
    stock.refuse(_faulty(name, values), f"has {name} {{}}. It must be {RANGES[name][3]}.", values)
    return values


def _as_share(values: pl.Series) -> pl.Series:
    """Nobody means a service of 95 as anything but a percentage."""
    values = values.cast(pl.Float64)
    return (values / 100).zip_with((values >= 50) & (values < 100), values) if values.name == "service" else values


def _faulty(name: str, values: pl.Series) -> pl.Series:
    least, most, strict, _ = RANGES[name]
    outside = ~values.is_between(least, most, closed="none" if strict else "both")
    return outside | (values % 1 != 0) if name in ("lead_time", "review") else outside
