"""Stock and open orders in the shapes that business systems export."""

from datetime import date, timedelta

import polars as pl
import pytest

import seasonpool
from seasonpool.domain.errors import InputError, QuestionError
from seasonpool.domain.release import Tables
from seasonpool.planning.supply import Terms, purchase_list
from seasonpool.storage.store import open_release
from tests.seasonpool.business import business_release
from tests.seasonpool.support import retrain

NEXT = date(2025, 6, 2)  # the first day of the forecast


def released(home, **keys):
    weeks = pl.DataFrame({"date": [NEXT - timedelta(weeks=back) for back in range(1, 31)]}).with_row_index("noise")
    sales = pl.DataFrame(keys).join(weeks, how="cross").with_columns(sales=45 + pl.col("noise") * 7 % 11).drop("noise")
    retrain(home, sales, id=list(keys), model="level", horizon=8, holdouts=0).execute()
    return open_release(home)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("stock")


@pytest.fixture(scope="module")
def shop(home):
    return released(home, sku=["tea", "jam"])


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    return released(tmp_path_factory.mktemp("chain"), store=["east", "west"], sku=["tea", "tea"])


@pytest.fixture
def buy(tmp_path, shop):
    """Return the purchase list for files that are written with `|` between their lines."""

    def buy(stock, arrivals=None, release=shop, **terms):
        for name, text in (("stock.csv", stock), ("open.csv", arrivals or "")):
            (tmp_path / name).write_text(text.replace("|", "\n"), encoding="utf-8")
        return purchase_list(release, tmp_path / "stock.csv", arrivals and tmp_path / "open.csv", Terms(**terms))

    return buy


def of(found, column, item="tea"):
    return found.table.filter(unique_id=item)[column].item()


@pytest.mark.parametrize(
    ("stock", "on_hand", "note"),
    [
        ("No.,Description,Inventory,Unit Cost|tea,Green,80,2|,Total,80,", 80, "with totals"),
        ("Handle,SKU,Location,Committed,Available,On hand|t,tea,A,5,45,50|t,tea,B,0,35,35|u,,A,0,1,1", 80, "no item"),
        ("SKU,Location,Available|tea,A,80|tea,B,not stocked", 80, "counts as an empty cell"),
        ("Material;Werk;Charge;Frei verwendbar;Gesperrt|tea;1;a;30,5;9|tea;1;b;49,5;0|*;;;80;9", 80, "summed over"),
        ("Particulars,Quantity,Rate,Value|tea,80 Nos,2,160|jam,(-)4 kg,1,-4|Grand Total,,,156", 80, "below zero"),
        ("SKU,Lot,Qty|tea,a,30|tea,b,50|tea,,80", 80, "an item's total"),
        ("SKU,Lot,Qty|tea,a,30|tea,b,50|tea,Subtotal,80", 80, "an item's total"),
        ("SKU,On Hand,Reserved,Backordered|tea,100,15,5", 80, "less 'Reserved' less 'Backordered'"),
        ("SKU,On Hand,Allocated,Available|tea,100,20,500", 80, "'On Hand' less 'Allocated'"),
        ("SKU,On Hand,Committed,Available|tea,10,40,-30", -30, "More is promised"),
        ("SKU,Stock,Available|tea,80,In stock", 80, "not read: 'Available'"),
        ("SKU,Stock|tea,Sold out|jam,5", 0, "counts as 0"),
        ("SKU,Date,Stock|tea,2025-05-25,7|tea,2025-06-01,80", 80, "a later 'Date'"),
        ("SKU,UoM,Stock|tea,Case of 20,4", 80, "converted"),
        ("Particulars,Opening Balance,,Closing Balance,|,Quantity,Value,Quantity,Value|tea,9,18,80,160", 80, "Opening"),
        ("SKU,Lot,Status,Qty|tea,a,Released,80|tea,b,Quarantine,50", 80, "'Quarantine' cannot be sold"),
        ("SKU,Lot,Expiry Date,Qty|tea,a,2025-05-31,50|tea,b,2025-06-01,70|tea,c,1900-01-01,10", 80, "has expired"),
        ("SKU;Charge;MHD;Qty|tea;a;31.05.2025;50|jam;b;31.12.9999;5", 0, "has expired"),
        ("SKU,Lot,Expiry,Qty|tea,a,2026-05-31,50|tea,b,soon,30", 80, "Expiry dates were not checked"),
        ("SKU,Status,Qty|tea,Blocked,80", 80, "not read: 'Status'"),
        ("SKU,Name,Lot,Qty|tea,Green,a,30|,,b,50|jam,Plum,a,1", 80, "as for merged cells"),
        ("SKU,Name,Lot,Qty|tea,Green,a,80|,Sample,b,50|jam,Plum,a,1", 80, "no item"),
    ],
)
def test_stock_as_it_is_exported(buy, stock, on_hand, note):
    found = buy(stock, lead_time=1)
    assert of(found, "on_hand") == on_hand
    assert note in " ".join(found.notes) and not found.warnings


@pytest.mark.parametrize(
    ("arrivals", "arriving"),
    [
        ("SKU,Due,Quantity,Outstanding Quantity|tea,2025-06-09,500,20|tea,,5,0", 20),
        ("SKU,Due,Ordered,Received|tea,2025-06-09,50,30|tea,2025-06-09,50,55", 20),
        ("SKU,Date,ETA,Qty|tea,2025-05-01,2025-09-01,99|tea,2025-05-01,2025-06-09,20", 20),
        ("SKU,Order Date,Qty|tea,2025-05-30,20|tea,2025-06-12,99", 20),
        ("SKU,ETA,Qty,Status|tea,2025-06-09,20,Partially received|tea,,9,Cancelled|tea,2025-06-09,9,Received", 20),
        ("Material;Lieferdatum;Bestellmenge;Löschkennzeichen|tea;13.06.2025;20;|tea;13.06.2025;9;L", 20),
        ("SKU,ETA,Qty,Unit|tea,2025-06-09,3,Box of 6|tea,2025-06-09,2,PCS", 20),
        ("No.,ETA,Quantity,Unit of Measure Code,Qty. per Unit of Measure|tea,2025-06-09,2,BOX,10", 20),
        ("No.,ETA,UoM,Outstanding Quantity,Outstanding Qty. (Base)|tea,2025-06-09,BOX,2,20", 20),
        ("SKU,ETA,Qty", 0),
        ("SKU,PO,ETA,Qty|tea,P1,2025-06-09,5|,P2,2025-06-09,15", 20),
        ("SKU,ETA,Qty,Status|tea,2025-06-09,20,To Receive and Bill|tea,2025-06-09,9,To Bill", 20),
        ("SKU,ETA,Ordered,Accepted,Qty Cancelled|tea,2025-06-09,500,400,80|tea,2025-06-09,9,,9", 20),
        ("SKU,ETA,Ordered,Cancelled|tea,2025-06-09,50,30", 20),
        ("SKU,ETA,Ordered,Cancelled|tea,2025-06-09,50,1|tea,2025-06-09,20,0", 20),
        ("SKU,Qty,ETA,Order date|tea,15,TBC,2025-06-01|tea,5,tbd,2025-06-01|tea,9,2025-09-15,2025-06-01", 20),
        ("Material;Lieferdatum;Bestellmenge;BME;Menge in Lager-ME;Noch zu liefern|tea;09.06.2025;5;KAR;50;2", 20),
        ("PO,SKU,ETA,Qty|4711,tea,2025-06-09,20", 20),
        ("SKU,Qty,Due,Confirmed date|tea,99,9/15/2025,1/1/1900|tea,20,9/15/2025,6/13/2025", 20),
        ("SKU;Qty;Due;Confirmed date|tea;99;15.09.2025;00.00.0000|tea;20;13.06.2025;00.00.0000", 20),
    ],
)
def test_open_orders_as_they_are_exported(buy, arrivals, arriving):
    assert of(buy("SKU,Stock|tea,80", arrivals, lead_time=1), "arriving") == arriving


def test_a_warehouse_gets_one_note_and_its_items_are_not_listed(buy, tmp_path):
    release = business_release(tmp_path / "home", model="level", holdouts=0)
    stock = "sku,store,Stock|bolt,north,5|bolt,depot,900|bolt,west,1"
    found = buy(stock, "sku,store,ETA,Qty|nut,Depot,2025-03-10,50", release, lead_time=1)
    assert found.left_out.filter(pl.col("reason").str.ends_with("not in the release"))["unique_id"].to_list() == [
        "bolt/west"
    ]
    assert sum("of 'depot' are not planned" in note for note in found.notes) == 1
    assert buy("sku,store,Stock|bolt,north,5", "sku,store,ETA,Qty", release, lead_time=1).table.height == 1


def test_a_repeated_header_is_a_question(buy):
    with pytest.raises(QuestionError, match="'Quantity', 'Quantity #2'"):
        buy("SKU,Quantity,Quantity|tea,9,80", lead_time=1)
    with pytest.raises(QuestionError, match="'Quantity', 'Quantity #2'"):
        buy("SKU,Stock|tea,80", "SKU,ETA,Quantity,Quantity|tea,2025-06-09,500,20", lead_time=1)


def test_terms_keep_their_units(buy):
    assert of(buy("SKU,Stock,Case Pack,MOQ (cases)|tea,0,24,5"), "order") == 120
    found = buy("SKU,Stock,Case Pack,MOQ|tea,0,24,5 cases|jam,0,10,100 pcs")
    assert (of(found, "order"), of(found, "order", "jam")) == (120, 100)
    assert buy("SKU,Stock,Planlieferzeit|tea,80,14").table.equals(buy("SKU,Stock|tea,80", lead_time=2).table)
    for header in ("MOQ (cases)", "Order Multiple (cases)"):
        with pytest.raises(InputError, match="how many units are in a 'case'"):
            buy(f"SKU,Stock,{header}|tea,0,5")


@pytest.mark.parametrize(
    "arrivals",
    [
        "SKU,ETA,Qty,UoM|tea,2025-06-09,2,BOX",
        "SKU,ETA,Qty|tea,2025-06-09,2 boxes",
        "SKU,ETA,Qty (boxes)|tea,2025-06-09,2",
    ],
)
def test_a_unit_of_unknown_size_is_refused_unless_the_stock_has_it(buy, arrivals):
    with pytest.raises(InputError, match=r"row 2 .* counts 'tea' in 'box'"):
        buy("SKU,Stock|tea,80", arrivals, lead_time=1)
    assert of(buy("SKU,Stock,Unit|tea,80,Box", arrivals, lead_time=1), "arriving") == 2


def test_a_file_with_only_words_for_stock_is_refused_by_its_row(buy):
    with pytest.raises(InputError, match=r"row 2 .* 'plenty'"):
        buy("SKU,on_hand|tea,plenty")


def test_what_is_on_order_counts_once(buy):
    stock = "SKU,Stock,Incoming|tea,80,30"
    assert of(buy(stock, lead_time=1), "arriving") == 30
    assert of(buy(stock, "SKU,ETA,Qty|tea,2025-06-09,20", lead_time=1), "arriving") == 20


def test_locations_are_matched_and_a_warehouse_is_named(buy, chain):
    stock = "Item No.,Location Code,Qty. on Hand|TEA,East,10|tea,west,20|tea,depot,900"
    found = buy(stock, "Article,Plant,ETA,Qty|tea,west,2025-06-02,5", release=chain)
    assert sorted(found.table["unique_id", "on_hand", "arriving"].rows()) == [("east/tea", 10, 0), ("west/tea", 20, 5)]
    assert found.left_out["unique_id"].to_list() == ["depot/tea"]
    with pytest.raises(InputError, match="location"):
        buy("SKU,Stock|tea,10", release=chain)


def test_durations_mean_the_same_wherever_their_unit_is(buy):
    expected = buy("SKU,Stock|tea,80", lead_time=10 / 7, review=2)
    assert of(expected, "demand") == pytest.approx(50 * 24 / 7, rel=0.03)
    assert buy("SKU,Stock|tea,80", lead_time="10 days", review="2w").table.equals(expected.table)
    found = buy("SKU,Stock,Lead Time Days,review|tea,80,10,2")
    assert found.table.equals(expected.table)
    assert found.terms.used[:2] == [
        "lead time 1.43 weeks (10 days), from 'Lead Time Days' of stock.csv, in days",
        "review 2 weeks, from 'review' of stock.csv, bare numbers as weeks",
    ]


def test_warnings(buy):
    no_lead_time, dated, too_large = buy("SKU,Stock,As of,MOQ|tea,0,2025-06-04,2000|jam,0,2025-06-04,3000").warnings
    assert "No lead time" in no_lead_time and "2025-06-04" in dated and "2025-06-01" in dated
    assert "over a year: 'jam'." in too_large


def test_an_answer_is_remembered_once_it_has_worked(home, shop):
    stock = pl.DataFrame({"SKU": ["tea", "jam"], "Shelf": 5, "Cellar": 70})
    with pytest.raises(InputError, match="horizon"):
        seasonpool.orders(stock, lead_time=99, column=["stock.on_hand=Shelf"], home=home)
    with pytest.raises(QuestionError, match="'Shelf', 'Cellar'"):
        seasonpool.orders(stock, lead_time=1, home=home)
    for column in (["stock.on_hand=Cellar"], None):
        with pytest.warns(UserWarning, match="Columns not read: 'Shelf'"):
            assert seasonpool.orders(stock, lead_time=1, column=column, home=home)["on_hand"].to_list() == [70, 70]


def with_tables(release, **rows):
    tables = {getattr(Tables, name): given for name, given in rows.items()}
    return release.overlaid({table: pl.DataFrame(given, schema=table.schema) for table, given in tables.items()})


def test_a_term_comes_from_the_stock_file_the_item_its_supplier_or_the_flag(buy, shop):
    release = with_tables(
        shop,
        item_list=[{"item": "tea", "supplier": "S", "cost": 2.5, "pack": 12}, {"item": "jam", "lead_time": 3}],
        suppliers=[{"supplier": "S", "lead_time": 10 / 7, "review": 2}],
    )
    found = buy("SKU,Stock|tea,100|jam,900", release=release, lead_time=5, pack=4)
    assert found.table.columns[7:] == ["supplier", "lead_time", "pack", "due", "value", "cover", "excess"]
    tea, jam = found.table.rows(named=True)
    assert (tea["supplier"], tea["pack"], tea["due"]) == ("S", 12, NEXT + timedelta(10))
    assert tea["order"] == of(buy("SKU,Stock|tea,100", lead_time="10d", review=2, pack=12), "order")
    assert (tea["value"], tea["cover"], tea["excess"]) == (2.5 * tea["order"], pytest.approx(2, rel=0.03), 0)
    assert (jam["lead_time"], jam["pack"], jam["value"]) == (3, 4, None)
    assert 600 < jam["excess"] < 900 - jam["demand"]
    assert of(buy("SKU,Stock,lead_time|tea,100,4", release=release), "lead_time") == 4


@pytest.mark.parametrize("lead_time", [10**400, "9" * 400, float("nan")], ids=["integer", "text", "nan"])
def test_a_lead_time_that_no_float_holds_is_refused(buy, lead_time):
    with pytest.raises(InputError, match="It must be 0 or more"):
        buy("SKU,Stock|tea,80", lead_time=lead_time)
