"""The simulated company's tables as an ERP would export them, under an ERP's own headers."""

from datetime import timedelta

import numpy as np
import polars as pl

from forecasting.simulation.assortment import Stream, generator
from forecasting.simulation.supply import TRANSFER_WEEKS
from seasonpool.ingestion.samples.company.books import Books, item_code, store_code
from seasonpool.ingestion.samples.company.catalogue import CATEGORIES, SUPPLIERS, WAREHOUSE

ITEM, LOCATION, VENDOR = "Item No.", "Location Code", "Vendor No."


def erp_exports(books: Books) -> dict[str, pl.DataFrame]:
    return {
        "invoice_lines.csv": _invoice_lines(books),
        "items.csv": _items(books),
        "locations.csv": _locations(books),
        "suppliers.csv": _suppliers(),
        "stock.csv": _stock(books),
        "open_orders.csv": pl.concat([_purchase_orders(books), _transfer_orders(books)], how="diagonal"),
        "promotions.csv": _calendar(books),
        "budget.csv": _budget(books),
    }


def _headed(table: pl.DataFrame, columns: dict[str, str | pl.Expr]) -> pl.DataFrame:
    return table.select(**columns)


def _yes_or_no(condition: pl.Expr) -> pl.Expr:
    return pl.when(condition).then(pl.lit("Yes")).otherwise(pl.lit("No"))


def _invoice_lines(books: Books) -> pl.DataFrame:
    """A store's tills post one invoice for each period. A special order has an invoice of its own."""
    tills = books.periods.with_columns(kind=pl.lit("POS"), units=pl.col("sales") - pl.col("special_order"))
    special = books.periods.with_columns(kind=pl.lit("SI"), units="special_order")
    lines = pl.concat([tills, special]).filter(pl.col("units") > 0).sort("ds", "store", "kind", "item")
    return _headed(
        lines,
        {
            "Document No.": pl.format("{}-{}-{}", "kind", "store", pl.col("ds").dt.strftime("%y%m%d")),
            "Posting Date": "ds",
            LOCATION: "store",
            ITEM: "item",
            "Quantity": "units",
            "Unit Price": "price",
            "Line Amount": (pl.col("units") * pl.col("price")).round(2),
        },
    )


def _items(books: Books) -> pl.DataFrame:
    return _headed(
        books.items,
        {
            ITEM: "item",
            "Description": "description",
            "Category": "category",
            "Base Unit of Measure": pl.lit("PCS"),
            "Unit Price": "regular_price",
            "Unit Cost": "cost",
            VENDOR: "supplier",
            "Order Multiple": "pack",
            "Minimum Order Quantity": "minimum",
        },
    )


def _locations(books: Books) -> pl.DataFrame:
    stores = _headed(
        books.stores,
        {
            LOCATION: "store",
            "Name": "name",
            "Region": "region",
            "Open on Sundays": _yes_or_no(pl.col("open_on_sundays")),
            "Transfer-from Code": pl.lit(WAREHOUSE),
            "Lead Time (days)": pl.lit(7 * TRANSFER_WEEKS),
        },
    )
    return pl.concat([stores, pl.DataFrame({LOCATION: WAREHOUSE, "Name": "Central warehouse"})], how="diagonal")


def _suppliers() -> pl.DataFrame:
    return _headed(
        pl.DataFrame([supplier._asdict() for supplier in SUPPLIERS]),
        {
            VENDOR: "code",
            "Name": "name",
            "Lead Time (days)": 7 * pl.col("lead_time"),
            "Order Cycle (days)": 7 * pl.col("review"),
            "Minimum Order Value": "minimum_value",
            "Payment Terms (days)": "payment_days",
        },
    )


def _stock(books: Books) -> pl.DataFrame:
    warehouse = books.items.with_columns(store=pl.lit(WAREHOUSE), on_hand=books.supply.warehouse[: len(books.items)])
    return _headed(
        pl.concat([books.series, warehouse], how="diagonal").sort("item", "store"),
        {
            ITEM: "item",
            "Description": "description",
            LOCATION: "store",
            "Qty. on Hand": "on_hand",
            "Inventory Value": (pl.col("on_hand") * pl.col("cost")).round(2),
            "As of Date": pl.lit(books.sunday_before(books.now)),
        },
    )


def _purchase_orders(books: Books) -> pl.DataFrame:
    """Return the open orders. Each shows its promised date, so a late order appears overdue."""
    supply = books.supply
    weeks, items = np.nonzero(((supply.purchases > 0) & (supply.arrival >= books.now)).T)
    lines = books.items[items].with_columns(
        ordered=pl.Series(books.demand.days[weeks, 0]),
        due=pl.Series(books.demand.days[weeks + books.terms.lead_time[items], 0]),
        units=supply.purchases[items, weeks],
        store=pl.lit(WAREHOUSE),
    )
    return _order_lines(lines, "Purchase", pl.format("PO-{}", "supplier"))


def _transfer_orders(books: Books) -> pl.DataFrame:
    lines = books.series.filter(pl.col("in_transit") > 0).with_columns(
        ordered=books.monday(books.now - TRANSFER_WEEKS),
        due=books.monday(books.now),
        units="in_transit",
        supplier=pl.lit(None, pl.String),
    )
    return _order_lines(lines, "Transfer", pl.format("TO-{}", "store"))


def _order_lines(lines: pl.DataFrame, kind: str, prefix: pl.Expr) -> pl.DataFrame:
    return _headed(
        lines,
        {
            "Document Type": pl.lit(kind),
            "Document No.": pl.format("{}-{}", prefix, pl.col("ordered").dt.strftime("%y%m%d")),
            VENDOR: "supplier",
            ITEM: "item",
            LOCATION: "store",
            "Order Date": "ordered",
            "Expected Receipt Date": "due",
            "Outstanding Quantity": "units",
            "Unit Cost": "cost",
        },
    ).sort("Document No.", ITEM)


def _calendar(books: Books) -> pl.DataFrame:
    """Promotions and closures up to the end of the plans. An empty item or location means all of them."""
    promotions = [
        {
            "Campaign": f"{each.discount:.0%} off {books.items['description'][each.item]}",
            ITEM: item_code(each.item),
            LOCATION: None if each.store is None else store_code(each.store),
            "Starting Date": books.monday(each.start),
            "Ending Date": books.sunday_before(each.end),
            "Discount %": round(100 * each.discount),
        }
        for each in books.demand.promotions
        if each.start < books.plans_end
    ]
    closures = [
        {
            "Campaign": each.name,
            LOCATION: None if each.store is None else store_code(each.store),
            "Starting Date": books.monday(0) + timedelta(each.first),
            "Ending Date": books.monday(0) + timedelta(each.last),
            "Closed": "Yes",
        }
        for each in books.demand.closures
        if each.first < 7 * books.plans_end
    ]
    return pl.DataFrame(promotions + closures, infer_schema_length=None).sort("Starting Date", maintain_order=True)


def _budget(books: Books) -> pl.DataFrame:
    """Return budgeted revenue by category and month. Each year's budget is a few percent off, and usually too high."""
    demand = books.demand
    category = np.array([item.category for item in books.assortment])
    revenue = (demand.expected * demand.price[..., None]).sum(1)
    months = demand.days.astype("M8[M]")
    used = np.unique(category[: len(books.items)])
    columns = {"Category": pl.Series([CATEGORIES[each].name for each in used])}
    for year in range(books.sunday_before(books.now).year, books.sunday_before(books.plans_end).year + 1):
        hope = generator(books.recipe.seed, Stream.BUDGET, year).normal(1.04, 0.05, len(CATEGORIES))
        for month in np.datetime64(f"{year}-01") + np.arange(12):
            totals = np.bincount(category, revenue[:, months == month].sum(1), len(CATEGORIES))
            columns[month.item().strftime("%Y-%m")] = pl.Series((hope * totals)[used].round(-1).astype(int))
    return pl.DataFrame(columns)
