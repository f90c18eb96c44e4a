"""The item list, the locations and the suppliers: from exports to a stored release."""

import sqlite3
from contextlib import closing

import polars as pl
import pytest

import seasonpool
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import Settings
from seasonpool.storage.export import check_output
from tests.seasonpool.business import shop_sales
from tests.seasonpool.support import rerun, retrain

SALES = {"id": "sku,store", "value": "y", "drivers": "price"}
TABLES = {
    "items": """Item No.,Description,Search Name,Category,Unit Price,Unit Cost,Vendor No.,Vendor Name,Pack,Kg
BOLT,Hex bolt,HEX,Long,2.5,1.25,V1,Metal,12,0.2
nut,Hex nut,NUT,Round,0,0.2,v1,Metal,0,0.1
screw,Wood screw,WOOD,Long,1,0.5,V2,Wood,100,0.1
""",
    "locations": """Location Code,Name,Region,Transfer-from Code,Lead Time (days)
north,North shop,Hills,depot,3
south,South shop,Coast,,
depot,Depot,,,
""",
    "suppliers": """No.,Name,Lead Time Calculation,Order Cycle (weeks),Minimum Order Value,Payment Terms
V1,Metal,10D,2,500,Net 30
V2,Wood,1W,1,,COD
""",
}


def written(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return {name: folder / f"{name}.csv" for name in tables}


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    folder = tmp_path_factory.mktemp("business")
    files = written(folder, **TABLES)
    release = retrain(folder / "home", shop_sales(), **SALES, **files).execute()
    for file in files.values():
        file.unlink()
    return release


def test_the_tables_are_typed_and_tied_to_the_series(known):
    facts = known.business.series.filter(location="south")
    assert facts["item", "description", "price", "cost", "supplier", "pack", "review", "payment_days"].rows() == [
        ("bolt", "Hex bolt", 2.5, 1.25, "V1", 12, 2, 30),
        ("nut", "Hex nut", None, 0.2, "V1", None, 2, 30),
        ("washer", *[None] * 7),
    ]
    assert known.business.series["lead_time"][:2].to_list() == pytest.approx([3 / 7, 10 / 7])
    assert known.items.columns == ["unique_id", "sku", "store", "Category", "Region"]


def test_a_run_names_what_did_not_match_and_what_it_did_not_read(known):
    notes = " ".join(known.summary.warnings)
    assert "no row for 1 item of the sales: 'washer'" in notes and "items.csv: 'screw'" in notes
    assert "not read: 'Search Name', 'Vendor Name', 'Kg'" in notes
    assert "'Lead Time (days)' (in days)" in notes and "'depot'" not in notes


def test_a_supplier_selects_and_splits(known):
    home = known.path.parents[1]
    totals = seasonpool.aggregate(where="supplier = 'V1'", by="supplier", home=home)
    expected = known.forecasts.filter(~pl.col("unique_id").str.starts_with("washer")).collect()["forecast"].sum()
    assert totals["forecast"].sum() == pytest.approx(expected)


def test_a_rerun_needs_no_file(known):
    again = rerun(known.path.parents[1]).execute()
    assert again.manifest.same_as_parent and again.business.series.equals(known.business.series)


def test_only_attributes_reach_a_model(tmp_path):
    plain = pl.DataFrame({"sku": ["bolt", "nut"], "Category": ["Long", "Round"]})
    files = written(tmp_path, items=TABLES["items"], suppliers=TABLES["suppliers"])
    with pytest.warns(UserWarning):
        told = seasonpool.forecast(shop_sales(), 4, model="pooled", workers=1, **SALES, **files)
    with pytest.warns(UserWarning):
        assert told.equals(seasonpool.forecast(shop_sales(), 4, model="pooled", workers=1, attributes=plain, **SALES))


@pytest.mark.parametrize(
    ("table", "old", "new", "row", "message"),
    [
        ("items", "V2,Wood", "V9,Wood", 4, "the supplier 'V9'"),
        ("items", "screw,", "bolt,", 4, "second row for 'bolt'"),
        ("items", "2.5,1.25", "2.5,-1", 2, "Unit Cost -1"),
        ("suppliers", "1W,1", "-1,1", 3, "'-1'"),
        ("locations", "Hills,depot", "Hills,hub", 2, "'hub', which has no row"),
        ("locations", "Depot,,", "Depot,,north", 2, "by itself"),
    ],
)
def test_a_faulty_row_is_refused_by_its_number(read, tmp_path, table, old, new, row, message):
    with pytest.raises(InputError, match=message) as caught:
        read(shop_sales(), **SALES, **written(tmp_path, **TABLES | {table: TABLES[table].replace(old, new)}))
    assert (caught.value.table, caught.value.row) == (f"{table}.csv", row)


def test_numbered_stores_are_not_taken_for_numbered_items(read):
    sales = shop_sales().with_columns(pl.col("sku", "store").rank("dense"))
    tables = {"items": {"No.": [1, 2, 3], "Brand": list("abc")}, "locations": {"No.": [1, 2], "Area": list("xy")}}
    found = read(sales, **SALES | {"id": "store,sku"}, **{name: pl.DataFrame(rows) for name, rows in tables.items()})
    assert found.items.filter(unique_id="2/3")["Brand", "Area"].rows() == [("c", "y")]


def test_tables_come_from_a_database_which_is_then_guarded(read, tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "erp.db")) as database:
        database.executescript("""
            CREATE TABLE items AS SELECT 'bolt' AS sku, 3 AS price;
            CREATE TABLE shops AS SELECT 'north' AS store, 'Hills' AS region;
        """)
    sales = read(shop_sales(), **SALES, items=f"sqlite:///{path}", locations=f"{path}#shops")
    assert sales.business["item_list"]["price"].item() == 3 and sales.items["region"][0] == "Hills"
    with pytest.raises(InputError, match="read as an input"):
        check_output(path, Settings(locations=f"{path}#shops"))


def test_attributes_may_come_from_two_files_and_never_from_amounts(read):
    items = pl.DataFrame({"sku": ["bolt", "nut"], "Tier": [1, 2], "Unit Cost": [3, 4], "Weight": [0.5, 1.5]})
    sales = read(shop_sales(), **SALES, attributes=[items, pl.DataFrame({"store": ["north"], "Region": ["Hills"]})])
    assert sales.items.columns[3:] == ["Tier", "Region"]
    assert any("'Unit Cost', 'Weight'" in note and "[[items]]" in note for note in sales.reading["warnings"])


@pytest.mark.parametrize(("second", "warned"), [("USD", True), ("eur", False)])
def test_several_currencies_get_a_warning(read, tmp_path, second, warned):
    files = written(tmp_path, items=f"sku,Cost,Currency Code\nbolt,1,EUR\nnut,2,{second}\n")
    assert (
        any("several currencies" in note for note in read(shop_sales(), **SALES, **files).reading["warnings"]) == warned
    )


def test_a_rule_under_the_table_is_no_item_and_an_exponent_is_a_number(read, tmp_path):
    sales = read(shop_sales(), **SALES, **written(tmp_path, items="sku,Lead time (days)\nbolt,1.4E+01\n-----,\n"))
    assert sales.business["item_list"]["item", "lead_time"].rows() == [("bolt", 2)]


@pytest.mark.parametrize(
    ("items", "price", "cost"),
    [
        ("SKU,Sales Price,Standardpreis,Preiseinheit\nbolt,2,50,100", 2, 0.5),
        ("SKU,Moving Price,Price Unit\nbolt,50,100", None, 0.5),
        ("SKU,Price/Unit,Unit Cost (per case),Case Size\nbolt,2,12,24", 2, 0.5),
        ("SKU,Price,Cost\nbolt,2.00/Nos,6.00/Dozen", 2, 0.5),
        ("SKU,Price (€),Total Cost,Unit Cost (LCY)\nbolt,2,99,0.5", 2, 0.5),
    ],
)
def test_prices_and_costs_are_for_one_unit(tmp_path, items, price, cost):
    files = written(tmp_path, items=items)
    release = retrain(tmp_path / "home", shop_sales(), **SALES, **files, holdouts=0).execute()
    assert release.business.series.filter(item="bolt")["price", "cost"].row(0) == (price, cost)
