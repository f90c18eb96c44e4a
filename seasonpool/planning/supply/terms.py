"""The terms on which a series is bought: the first of the stock file's, the item's, its supplier's and the flag's."""

from contextlib import suppress
from dataclasses import dataclass
from math import isfinite
from numbers import Real

import polars as pl

from forecasting.core.calendar import Frequency
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable
from seasonpool.domain.wording import counted
from seasonpool.ingestion.business.columns import LEAD_TIME, MAX_QUANTITY, MINIMUM, PACK, REVIEW, SERVICE, Column
from seasonpool.ingestion.business.reader import BusinessTable, allowed, as_share, out_of_range
from seasonpool.ingestion.text.durations import period_days, periods_in, split_duration
from seasonpool.ingestion.text.names import listing

COSTS = tuple(Column(name, "number", least=0, strict=True) for name in ("holding_cost", "shortage_cost"))
TERMS = (LEAD_TIME, REVIEW, SERVICE, *COSTS, PACK, MINIMUM)
DEFAULTS = {"lead_time": 0.0, "review": 1.0, "service": 0.95, "pack": 1.0, "minimum": 0.0}
TABLES = {"item": "the item list", "supplier": "the suppliers", "location": "the locations"}
GIVEN, DEFAULT = "as given", "by default"


@dataclass(frozen=True)
class Terms:
    """The flags' terms, for the series that have none of their own. A duration is periods, or text such as "2w"."""

    lead_time: float | str | None = None
    review: float | str | None = None
    service: float | None = None
    holding_cost: float | None = None
    shortage_cost: float | None = None
    pack: float | None = None
    minimum: float | None = None

    def value(self, term: Column, frequency: Frequency) -> float | None:
        """Return a term as a number, with durations in periods. Refuse one that is out of range."""
        if (given := getattr(self, term.name)) is None:
            return None
        value = given
        if term.kind == "duration" and isinstance(given, str):
            with suppress(ValueError):
                value = float(given)
            if isinstance(value, str) and (parts := split_duration(given)):
                value = round(sum(amount * periods_in(unit, frequency) for amount, unit in parts), 9)
        if isinstance(value, int) and abs(value) > MAX_QUANTITY:  # it may be too large for a float
            value = None
        if isinstance(value, Real) and isfinite(value):
            values = pl.Series([float(value)])
            if not out_of_range(term, values := as_share(values) if term.kind == "share" else values).any():
                return values.item()
        example = ": periods, or a duration such as '10 days'" * (term.kind == "duration")
        raise InputError(f"[[{term.name}]] is {given!r}. It must be {allowed(term)}{example}.")


@dataclass(frozen=True, eq=False)
class SettledTerms:
    """The terms of the series in a stock file.

    Attributes:
        rows: The stock, with every term filled in, and `supplier` and `cost`. `service` is null where costs decide it.
        used: A line for each term and source, such as "lead time 2 weeks for 3 items, from the suppliers".
        from_tables: Whether any term came from a table, so that the caller cannot know it.
        warnings: What the user should mend.
    """

    rows: pl.DataFrame
    used: list[str]
    from_tables: bool
    warnings: list[str]


def settle_terms(release: Readable, stock: pl.DataFrame, table: BusinessTable, flags: Terms) -> SettledTerms:
    """Fill in the terms of `stock`, which has a row for each of some series and was read from `table`."""
    frequency = release.summary.frequency
    facts = stock.select("unique_id").join(release.business.series, on="unique_id", how="left", maintain_order="left")
    chosen, sources = [], []
    for term in TERMS:
        name, own = term.name, f"from {table.origin(term.name)}" if term.name in table else ""
        owner = pl.col("lead_time_from") if term is LEAD_TIME else pl.lit("supplier" if term is REVIEW else "item")
        layers = [
            (pl.lit(stock[name]), pl.lit(own)),
            (pl.col(name) if name in facts else pl.lit(None), "from " + owner.replace(TABLES)),
            (pl.lit(flags.value(term, frequency)), pl.lit(GIVEN)),
            (pl.lit(DEFAULTS.get(name)), pl.lit(DEFAULT)),
        ]
        chosen.append(pl.coalesce(value for value, _ in layers).cast(pl.Float64).alias(name))
        sources.append(pl.coalesce(pl.when(value.is_not_null()).then(source) for value, source in layers).alias(name))
    values, origins = facts.select(chosen), facts.select(sources)

    warnings, ids = list[str](), stock["unique_id"]
    by_costs = _costs_decide(stock, values, has_service=origins["service"] != DEFAULT, warnings=warnings)
    unused = {"service": by_costs, "holding_cost": ~by_costs, "shortage_cost": ~by_costs}
    values = values.with_columns(values[name].set(rows, None) for name, rows in unused.items())
    if len(unknown := ids.filter(origins["lead_time"] == DEFAULT)):
        which = "any item" if len(unknown) == len(ids) else f"{counted(len(unknown), 'item')} ({listing(unknown)})"
        warnings.append(
            f"No lead time is given for {which}, so orders are taken to arrive at once. "
            "Give [[lead_time]], or a column lead_time."
        )
    used = [line for term in TERMS for line in _describe(term, values[term.name], origins[term.name], frequency)]
    rows = stock.with_columns(*values, facts["cost"], supplier=facts["supplied_by"].fill_null(facts["supplier"]))
    from_tables = any(origin.str.starts_with("from").any() for origin in origins)
    return SettledTerms(rows, used, from_tables, warnings)


def _costs_decide(stock: pl.DataFrame, terms: pl.DataFrame, has_service: pl.Series, warnings: list[str]) -> pl.Series:
    """Return where the costs set the service level: where none is given, or only the costs are the stock file's."""
    holding, shortage = (terms[cost.name].is_not_null() for cost in COSTS)
    its_costs = stock["holding_cost"].is_not_null() | stock["shortage_cost"].is_not_null()
    by_costs = holding & shortage & (~has_service | its_costs & stock["service"].is_null())
    if len(halves := stock["unique_id"].filter((holding != shortage) & ~has_service)):
        raise InputError(
            f"stock: {listing(halves, 1)} has only one of holding_cost and shortage_cost. "
            "Give both, as columns or as settings, or give a service."
        )
    if both := int((holding & shortage & ~by_costs).sum()):
        warnings.append(f"Both a service and costs are given for {counted(both, 'item')}. The service counts.")
    return by_costs


def _describe(term: Column, values: pl.Series, origins: pl.Series, frequency: Frequency) -> list[str]:
    rows = pl.DataFrame({"value": values, "origin": origins}).drop_nulls("value")
    value, lines = pl.col("value"), []
    groups = rows.group_by("origin", maintain_order=True).agg(least=value.min(), most=value.max(), count=pl.len())
    for origin, least, most, count in groups.rows():
        ends = list(dict.fromkeys((least, most)))
        text = " to ".join(
            f"{100 * end:.10g}%" if term.kind == "share" else f"{round(end, 2) or end:.10g}" for end in ends
        )
        if term.kind == "duration":
            text += f" {frequency.unit}{'s' * (ends != [1])}"
            if frequency != Frequency.DAILY and any(end % 1 for end in ends):
                text += f" ({' to '.join(f'{end * period_days(frequency):.3g}' for end in ends)} days)"
        which = "" if count == len(values) else f" for {counted(count, 'item')}"
        lines.append(f"{term.name.replace('_', ' ')} {text}{which}, {origin}")
    return lines
