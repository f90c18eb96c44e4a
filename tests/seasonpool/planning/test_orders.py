from datetime import timedelta

import openpyxl
import polars as pl
import pytest
from click.testing import CliRunner

import seasonpool
from seasonpool.cli import main
from seasonpool.storage.store import open_release
from tests.seasonpool.support import QUICK, retrain, sales

COLUMNS = ["unique_id", "order", "on_hand", "arriving", "demand", "safety_stock", "stockout_risk"]
IDS = sales()["unique_id"].unique().sort()
NEXT = sales()["ds"].max() + timedelta(weeks=1)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("orders")
    retrain(folder, model="level").execute()
    return folder


def stock(on_hand=0, **columns):
    return IDS.to_frame().with_columns(on_hand=on_hand, **columns)


def ordered(home, table, **terms):
    return seasonpool.orders(table, home=home, **terms).sort("unique_id")


def test_an_empty_shelf_orders_the_published_quantile(home):
    first = seasonpool.export(home=home).filter(ds=NEXT).sort("unique_id")
    found = ordered(home, stock(), service=0.975)
    assert found.columns == COLUMNS
    assert found["order"].to_list() == pytest.approx(first["hi_95"].to_list(), abs=1)
    in_stock = open_release(home).demand.collect()["demand"].gather_every(QUICK["horizon"])
    assert found["demand"].to_list() == pytest.approx(in_stock.to_list(), abs=0.01)
    assert (found["demand"] + found["safety_stock"] - found["order"]).abs().max() < 0.02


def test_costs_and_a_percentage_say_the_same_as_a_service(home):
    expected = ordered(home, stock(), service=0.8, review=2)
    assert ordered(home, stock(), holding_cost=0.5, shortage_cost=4, review=2).equals(expected)
    assert ordered(home, stock(service=pl.lit("80%"), review=2)).equals(expected)
    assert ordered(home, stock(service=80, review=2), service=0.99).equals(expected)
    assert ordered(home, stock(shortage_cost=4), holding_cost=0.5, service=0.99, review=2).equals(expected)


def test_an_empty_cell_takes_the_default(home):
    found = ordered(home, stock(pack=pl.Series([500] + [None] * (len(IDS) - 1))), pack=7, service=0.9999)
    assert found["order"][0] % 500 == 0 and (found["order"][1:] % 7 == 0).all() and found["order"].sum() > 0


def test_arrivals_count_only_from_their_period(home):
    def with_arrival(weeks):
        coming = IDS.to_frame().with_columns(ds=NEXT + timedelta(weeks=weeks), quantity=10**6)
        return ordered(home, stock(), arrivals=coming, lead_time=1)

    assert with_arrival(0)["order", "stockout_risk"].unique().rows() == [(0, 0)]
    assert with_arrival(1)["order"].sum() == 0 and with_arrival(1)["stockout_risk"].max() > 0.99
    assert with_arrival(2).equals(ordered(home, stock(), lead_time=1))
    with pytest.warns(UserWarning, match="due before"):
        assert with_arrival(-3).equals(with_arrival(0))


def test_most_urgent_first(home):
    weekly = seasonpool.export(home=home).filter(ds=NEXT).sort("forecast")[-3:]
    table = weekly.select("unique_id", on_hand=pl.col("forecast") * pl.Series([50.0, 2.5, 0.5]))
    with pytest.warns(UserWarning, match="not in the stock file"):
        found = seasonpool.orders(table.to_pandas(), lead_time=2, home=home)
    assert list(found["unique_id"]) == table["unique_id"].reverse().to_list()


@pytest.mark.parametrize(
    ("table", "terms", "message"),
    [
        (stock(), {"lead_time": 3, "review": 3}, "`horizon=6`"),
        (stock(), {"service": 1}, "`service` is 1. It must be between 0 and 1"),
        (stock(), {"pack": float("nan")}, "`pack`"),
        (stock(), {"holding_cost": 1}, "only one of holding_cost and shortage_cost"),
        (stock(review=0), {}, r"row \d+.* has review 0"),
        (stock(), {"lead_time": "soon"}, "such as '10 days'"),
        (stock().drop("on_hand"), {}, "needs a column on_hand"),
        (pl.concat([stock(), stock()[:1]]), {}, "again"),
        (stock(unique_id=pl.col("unique_id") + "?"), {}, "no row has both"),
    ],
)
def test_faults_are_named(home, table, terms, message):
    with pytest.raises(seasonpool.InputError, match=message):
        seasonpool.orders(table, home=home, **terms)


def test_the_command_lists_whatever_gets_no_line(home, tmp_path):
    (source := tmp_path / "stock.csv").write_text(f"Unique ID;On hand\n{IDS[0]};-2\n{IDS[1]};\n=1+1;5\n")
    done = CliRunner().invoke(main, ["orders", str(source), "--out", str(tmp_path / "o.xlsx"), "--home", str(home)])
    assert done.exit_code == 0 and "below zero" in done.stderr and "'=1+1'" in done.stderr
    header, *lines = openpyxl.load_workbook(tmp_path / "o.xlsx").active.values
    assert list(header) == COLUMNS and [(line[0], line[2]) for line in lines] == [(IDS[0], 0)]
    assert set(pl.read_excel(tmp_path / "o-left-out.xlsx")["unique_id"]) == {*IDS[1:], "=1+1"}


def test_the_stock_file_is_not_overwritten(home, tmp_path):
    stock().write_csv(source := tmp_path / "stock.csv")
    done = CliRunner().invoke(main, ["orders", str(source), "--out", str(source), "--home", str(home)])
    assert done.exit_code == 2 and pl.read_csv(source).columns == ["unique_id", "on_hand"]


def test_orders_follow_an_override_and_stop_at_an_items_end(tmp_path):
    ends = pl.DataFrame({"unique_id": [IDS[0]], "end": [NEXT + timedelta(weeks=1)]})
    retrain(tmp_path, model="level", lifecycle=ends).execute()
    seasonpool.add_override(ids=[IDS[1]], start=NEXT, end=NEXT, set=50_000, reason="A promise", home=tmp_path)
    now, last, late = (ordered(tmp_path, stock(), lead_time=weeks, service=0.99) for weeks in range(3))
    assert now["demand"][1] == 50_000 < now["order"][1]
    expected = seasonpool.export(home=tmp_path).filter(unique_id=IDS[0])["forecast"][1]
    assert last["order"][0] == pytest.approx(expected, abs=0.51) and expected > 1 and late["order"][0] == 0


def test_an_outage_does_not_hold_the_order_down(tmp_path):
    busiest = sales().group_by("unique_id").agg(pl.col("y").sum()).sort("y")["unique_id"][-1]
    out = (pl.col("unique_id") == busiest) & (pl.col("ds") > NEXT - timedelta(weeks=4))
    retrain(tmp_path, sales().with_columns(y=pl.col("y") * ~out), model="level").execute()
    sold = seasonpool.export(home=tmp_path).filter(unique_id=busiest, ds=NEXT)["forecast"].item()
    usual = sales().filter(unique_id=busiest)["y"][-11:-3].mean()
    demand = ordered(tmp_path, stock()).filter(unique_id=busiest)["demand"].item()
    assert sold < 0.9 * demand and demand == pytest.approx(usual, rel=0.3)
