"""The Python interface to `seasonpool orders`."""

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
    lead_time: int
    review: int
    service: float | None
    holding_cost: float | None
    shortage_cost: float | None
    pack: float
    minimum: float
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
    lead_time: int = 0,
    review: int = 1,
    service: float | None = None,
    holding_cost: float | None = None,
    shortage_cost: float | None = None,
    pack: float = 1,
    minimum: float = 0,
    release: str | None = None,
    home: str | Path | None = None,
    config: str | Path | None = None,
) -> "pl.DataFrame | pd.DataFrame":
    """Say what to order now, from a release's forecasts with their overrides.

    Args:
        stock: A frame or a file with `unique_id` and `on_hand`, assumed to be as of the release's last day. Columns
            named like the keywords from `lead_time` to `minimum` give an item its own terms.
        arrivals: The open orders: a frame or a file with `unique_id, ds, quantity`.
        lead_time: Whole periods that pass before an order is on the shelf.
        review: Periods until the next order, for which this one must last.
        service: The chance of meeting all demand until the next order arrives. Default: from the costs, or else 0.95.
        holding_cost: The cost of keeping one unit for one period.
        shortage_cost: The cost of losing the sale of one unit.
        pack: Orders are multiples of this.
        minimum: An order is at least this, or nothing.
        release: An id, `previous` or `latest`. Default: the current release.
        home: The home folder.
        config: A TOML file of settings.

    Returns:
        `unique_id, order, on_hand, arriving, demand, safety_stock, stockout_risk`, most urgent first; pandas if
        `stock` is, else polars. Items that have no row are named in warnings.

    Raises:
        InputError: For a fault in a table or a term, or a lead time past the horizon.

    Example:
        >>> stock = seasonpool.export().select("unique_id", on_hand=0).unique()
        >>> seasonpool.orders(stock, lead_time=1, service=0.9).columns[:3]
        ['unique_id', 'order', 'on_hand']
    """
    terms = {"lead_time": lead_time, "review": review, "service": service, "pack": pack, "minimum": minimum}
    terms |= {"holding_cost": holding_cost, "shortage_cost": shortage_cost}
    answer = ordering.orders(
        Workspace(load_settings(config, home=home)), release, stock, arrivals, terms, most_named=None
    )
    return like(stock, unwrap(answer).table)
