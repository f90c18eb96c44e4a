"""A SKU in the lifecycle or the corrections means that item in every store."""

import polars as pl
import pytest

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.pipeline.stages.prepare import prepare
from tests.seasonpool.business import shop_sales


def prepared(**tables):
    """Washers are sold only in the north."""
    sales = shop_sales().filter((pl.col("sku") != "washer") | (pl.col("store") == "north"))
    frames = {name: pl.DataFrame(rows) for name, rows in tables.items()}
    settings = Settings(id="store,sku", value="y", drivers="price", **frames)
    return prepare(ingest(sales, settings), settings)


def lifecycle(rows, *columns):
    return prepared(lifecycle=rows).knowledge.tables["lifecycle"].drop_nulls("row")["unique_id", *columns].rows()


@pytest.mark.parametrize("header", ["sku", "unique_id", "Item No."])
def test_a_successor_replaces_its_predecessor_store_by_store(header):
    rows = [{header: "bolt2", "start": "2025-03-03", "replaces": "BOLT"}]
    assert lifecycle(rows, "replaces") == [("north/bolt2", "north/bolt"), ("south/bolt2", "south/bolt")]


def test_a_launch_is_in_its_donors_stores_or_else_in_all():
    rows = [{"sku": "ring", "start": "2025-03-03", "like": "washer"}, {"sku": "pin", "start": "2025-03-03"}]
    assert lifecycle(rows, "like") == [("north/pin", None), ("north/ring", "north/washer"), ("south/pin", None)]


def test_a_row_for_one_store_wins_over_the_row_for_all():
    rows = [{"sku": "nut", "store": "south", "end": "2025-04-01"}, {"sku": "nut", "store": None, "end": "2025-03-01"}]
    assert lifecycle(rows, "row") == [("north/nut", 2), ("south/nut", 1)]


def test_a_launch_takes_its_attributes_from_the_item_list():
    items = {"sku": ["bolt", "pin"], "Category": ["Long", "Thin"]}
    sales = prepared(items=items, lifecycle=[{"sku": "pin", "start": "2025-03-03", "like": "bolt"}])
    assert sales.items.filter(sku="pin")["store", "Category"].rows() == [("north", "Thin"), ("south", "Thin")]


@pytest.mark.parametrize("header", ["sku", "unique_id", "Item No."])
def test_a_correction_applies_in_every_store(header):
    adjusted = prepared(corrections=[{header: "nut", "from": "2024-01-08"}]).knowledge.tables["adjustments"]
    assert adjusted["unique_id"].to_list() == ["north/nut", "south/nut"]


@pytest.mark.parametrize(
    "table",
    [
        {"lifecycle": [{"sku": "nutt", "end": "2025-03-01"}]},
        {"lifecycle": [{"sku": "pin", "like": "nutt"}]},
        {"corrections": [{"unique_id": "nutt", "from": "2024-01-08"}]},
    ],
)
def test_a_mistyped_sku_is_refused(table):
    with pytest.raises(InputError, match=r"row 1 .*nutt"):
        prepared(**table)
