"""The Python interface to `seasonpool orders`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack, overload

import polars as pl

from seasonpool.api.frames import PandasSource, PolarsSource, Source, like
from seasonpool.api.notes import unwrap
from seasonpool.domain.settings import load_settings
from seasonpool.services import orders as ordering
from seasonpool.services.workspace import Workspace

if TYPE_CHECKING:
    import pandas as pd


class OrderKeywords(TypedDict, total=False):
    arrivals: "Source | None"
    lead_time: float | str | None
    review: float | str | None
    service: float | None
    holding_cost: float | None
    shortage_cost: float | None
    pack: float | None
    minimum: float | None
    column: Sequence[str] | None
    release: str | None
    home: str | Path | None
    config: str | Path | None


@overload
def orders(stock: PolarsSource, **keywords: Unpack[OrderKeywords]) -> pl.DataFrame: ...
@overload
def orders(stock: PandasSource, **keywords: Unpack[OrderKeywords]) -> "pd.DataFrame": ...
def orders(
    stock: Source,
    *,
    arrivals: "Source | None" = None,
    lead_time: float | str | None = None,
    review: float | str | None = None,
    service: float | None = None,
    holding_cost: float | None = None,
    shortage_cost: float | None = None,
    pack: float | None = None,
    minimum: float | None = None,
    column: Sequence[str] | None = None,
    release: str | None = None,
    home: str | Path | None = None,
    config: str | Path | None = None,
) -> "pl.DataFrame | pd.DataFrame":
    """Say what to order now, from a release's forecasts with their overrides.

    Args:
        stock: A frame or a file with each item's stock, such as `unique_id, on_hand`, as of the release's last day.
            Its columns, the item list and the suppliers go before the keywords from `lead_time` to `minimum`.
        arrivals: The open orders: a frame or a file with columns such as `unique_id, ds, quantity`.
        lead_time: Periods that pass before an order is on the shelf, or a duration such as "10 days". Default: 0.
        review: Periods until the next order, for which this one must last, or a duration. Default: 1.
        service: The chance of meeting all demand until the next order arrives. Default: from the costs, or else 0.95.
        holding_cost: The cost of keeping one unit for one period.
        shortage_cost: The cost of losing the sale of one unit.
        pack: Orders are multiples of this. Default: 1.
        minimum: An order is at least this, or nothing.
        column: The headers that are not recognised, such as `["stock.on_hand=Qty avail"]`. They are remembered.
        release: An id, `previous` or `latest`. Default: the current release.
        home: The home folder.
        config: A TOML file of settings.

    Returns:
        `unique_id, order, on_hand, arriving, demand, safety_stock, stockout_risk`, most urgent first; pandas if
        `stock` is, else polars. With the business tables, also `supplier, lead_time, pack, due, value, cover,
        excess`. Warnings say how the files were read, and name the items that have no row.

    Raises:
        InputError: For a fault in a table or a term, or a lead time past the horizon.

    Example:
        >>> stock = seasonpool.export().select("unique_id", on_hand=0).unique()
        >>> seasonpool.orders(stock, lead_time=1, service=0.9).columns[:3]
        ['unique_id', 'order', 'on_hand']
    """
    terms: dict[str, float | str | None]
    terms = {"lead_time": lead_time, "review": review, "service": service, "pack": pack, "minimum": minimum}
    terms |= {"holding_cost": holding_cost, "shortage_cost": shortage_cost}
    workspace = Workspace(load_settings(config, home=home, column=column))
    answer = ordering.orders(workspace, release, stock, arrivals, terms, most_named=None)
    return like(stock, unwrap(answer, *answer.value.terms_read).table)
