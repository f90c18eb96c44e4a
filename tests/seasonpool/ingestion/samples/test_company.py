import json
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

import seasonpool
from seasonpool.cli import main
from seasonpool.ingestion.samples.company import advance_company, open_company, write_company
from tests.seasonpool.support import retrain

SMALL = {"items": 8, "stores": 2, "years": 1}
FREQUENCIES = pytest.mark.parametrize("frequency", ["weekly", "daily"])


@pytest.fixture(scope="module")
def company(tmp_path_factory):
    return write_company(tmp_path_factory.mktemp("company"))


def table(company, name):
    return pl.read_csv(company.folder / name, try_parse_dates=True, infer_schema_length=None)


def past(company):
    return company.true_demand().drop_nulls("sales")


def contents(folder):
    """Every file but the settings, which name their own folder."""
    files = (path for path in folder.rglob("*.*") if path.suffix != ".toml")
    return {path.relative_to(folder): path.read_bytes() for path in files}


def simulate(*words):
    return CliRunner().invoke(main, ["simulate", *map(str, words)])


def test_the_seed_decides_the_company(tmp_path):
    a, b, c = (write_company(tmp_path / name, seed=seed, **SMALL) for name, seed in zip("abc", (1, 1, 2), strict=True))
    assert contents(a.folder) == contents(b.folder)
    assert past(a)["sales"].sum() != past(c)["sales"].sum()


@FREQUENCIES
@pytest.mark.parametrize("weeks", [1, 60])
def test_advancing_keeps_the_history(tmp_path, frequency, weeks):
    before = write_company(tmp_path, frequency, **SMALL)
    truth, invoices, calendar = past(before), contents(tmp_path), table(before, "promotions.csv")
    after = advance_company(tmp_path, weeks)
    assert after.today == before.today + timedelta(weeks=weeks) == table(after, "stock.csv")[0, -1] + timedelta(1)
    assert_frame_equal(past(after).filter(pl.col("ds") < before.today), truth, check_exact=True)
    assert_frame_equal(table(after, "promotions.csv").head(len(calendar)), calendar)
    old = next(text for path, text in invoices.items() if path.name == "invoice_lines.csv")
    new = (tmp_path / "invoice_lines.csv").read_bytes()
    assert new.startswith(old) and len(new) > len(old)


def test_things_keep_happening(tmp_path):
    today = write_company(tmp_path, **SMALL).today
    for _ in range(2):
        company = advance_company(tmp_path, 6)
        weeks = past(company).filter(pl.col("ds") >= today)
        changes = table(company, "inputs/lifecycle.csv")
        launches = changes.filter(pl.col("start").is_between(today, company.today))
        assert weeks["promotion"].sum() and weeks["special_order"].sum() and (weeks["in_stock"] == 0).any()
        assert 0 < launches["replaces"].null_count() < len(launches)
        assert changes["end"].is_between(today, company.today).sum() == len(launches)
        assert set(launches["item"]) <= set(weeks.filter(pl.col("expected") > 0)["item"])
        today = advance_company(tmp_path, 20).today


@FREQUENCIES
def test_invoices_add_up_to_the_true_sales(tmp_path, frequency):
    company = write_company(tmp_path, frequency, **SMALL)
    keys = {"item": "Item No.", "store": "Location Code", "ds": "Posting Date"}
    invoiced = (
        table(company, "invoice_lines.csv").group_by(**keys).agg(sales=pl.sum("Quantity"), paid=pl.sum("Line Amount"))
    )
    sold = past(company).filter(pl.col("sales") > 0).select(*keys, "sales", paid=pl.col("sales") * pl.col("price"))
    assert_frame_equal(invoiced, sold, check_row_order=False)
    assert table(company, "inputs/sales.csv")["units"].sum() == sold["sales"].sum()


def test_days_add_up_to_the_weeks_and_closed_days_sell_nothing(tmp_path):
    weeks, days = (past(write_company(tmp_path / each, each, **SMALL)) for each in ("weekly", "daily"))
    summed = days.group_by("unique_id", pl.col("ds").dt.truncate("1w"), maintain_order=True).agg(pl.sum("sales"))
    assert_frame_equal(summed, weeks.select(summed.columns))
    sundays = days.filter(pl.col("ds").dt.weekday() == 7).group_by("store").agg(pl.sum("sales") > 0)
    assert dict(sundays.rows()) == {"S01": True, "S02": False}
    assert days.filter(pl.col("ds").dt.strftime("%m-%d") == "12-25")["sales"].max() == 0


def test_the_stock_balances(tmp_path):
    """A week's stock is the one before, plus the orders that came, less what sold from the shelf."""

    def total(company, name, column):
        return dict(table(company, name).group_by("Item No.").agg(pl.sum(column)).rows())

    company = write_company(tmp_path, **SMALL)
    stock, orders = total(company, "stock.csv", "Qty. on Hand"), table(company, "open_orders.csv")
    after = advance_company(tmp_path)
    came = orders.join(table(after, "open_orders.csv"), on=["Document No.", "Item No."], how="anti")
    shipped = table(after, "open_orders.csv").filter(pl.col("Document Type") == "Transfer")
    sold = past(after).filter(ds=company.today)
    assert set(came["Document Type"]) == {"Purchase", "Transfer"}
    for item, units in total(after, "stock.csv", "Qty. on Hand").items():
        gained, left = (
            each.filter(pl.col("Item No.") == item)["Outstanding Quantity"].sum() for each in (came, shipped)
        )
        assert units == stock[item] + gained - left - sold.filter(item=item)["sales"].sum()


def test_a_regression_recovers_the_elasticities(company):
    """A Poisson regression of each fast item's demand on its own and its rivals' prices, against the baseline."""
    weeks = past(company).with_columns(dip=pl.col("promotion").diff().over("unique_id").fill_null(0) < 0)
    weeks = weeks.filter(pl.col("baseline") > 0, special_order=0)
    found = []
    for item in company.true_elasticities().iter_rows(named=True):
        own = weeks.filter(item=item["item"])
        if own.filter(promotion=1)["baseline"].sum() < 2000:
            continue
        logs = (pl.col("price") / item["regular_price"]).log(), pl.col("rival_price").log()
        x = own.select(*logs, "promotion", "dip", one=1).to_numpy().astype(float)
        effects = np.zeros(x.shape[1])
        for _ in range(15):
            mean = own["baseline"].to_numpy() * np.exp(x @ effects)
            effects += np.linalg.solve(x.T @ (x * mean[:, None]), x.T @ (own["demand"].to_numpy() - mean))
        found.append([*effects[:2], item["elasticity"], item["cross_elasticity"]])
    own, cross, true_own, true_cross = np.transpose(found)
    assert len(found) >= 10 and (cross > 0).all()
    assert np.abs(own - true_own).mean() < 0.15 and np.abs(cross - true_cross).mean() < 0.15


def test_the_tables_agree_on_their_keys(company):
    items, locations = table(company, "items.csv"), table(company, "locations.csv")
    assert (len(items), len(locations)) == (40, 7)
    assert set(items["Vendor No."]) == set(table(company, "suppliers.csv")["Vendor No."])
    assert set(items["Category"]) == set(table(company, "budget.csv")["Category"])
    for name in ("invoice_lines.csv", "stock.csv", "open_orders.csv", "promotions.csv"):
        for known in (items["Item No."], locations["Location Code"]):
            assert set(table(company, name)[known.name].drop_nulls()) <= set(known)
    assert "simulated" in (company.folder / "README.txt").read_text()


def test_its_settings_give_a_forecast_near_the_true_demand_and_an_order(tmp_path):
    company, home = write_company(tmp_path / "shop", items=12, stores=2), tmp_path / "home"
    retrain(home, company.sales, **company.settings, model="pooled", horizon=13).execute()
    both = seasonpool.export(home=home).join(company.true_demand(), on=["unique_id", "ds"])
    assert (both["forecast"] - both["expected"]).abs().sum() < 0.2 * both["expected"].sum()
    orders = seasonpool.orders(company.inputs / "stock.csv", arrivals=company.inputs / "arrivals.csv", home=home)
    assert len(orders) == 24 and orders["order"].sum() > 0


def test_the_smallest_company_sells_nothing_while_its_only_store_is_refitted(tmp_path):
    weeks = past(write_company(tmp_path, items=6, stores=1, years=1)).group_by("ds").agg(pl.sum("sales", "open_days"))
    assert weeks.filter(open_days=0)["sales"].to_list() == [0, 0]


def test_the_command_writes_and_advances(tmp_path):
    assert "simulated company" in simulate("--company", tmp_path, "--seed", 3).output
    assert "before 2025-10-13" in simulate("--company", tmp_path, "--advance", 2).output
    assert open_company(tmp_path).recipe.seed == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Say where to write"),
        ("--company mine", "is not a simulated company"),
        ("--company mine/items.csv", "is not a simulated company"),
        ("--company mine/items.csv/shop", "Cannot write the company"),
        ("--company mine --advance 1", "holds no simulated company"),
        ("--company new --advance 1", "holds no simulated company"),
        ("--company new --series 1000", "--series applies only to a panel"),
        ("--company new --out a.csv", "--out applies only to a panel"),
        ("--company shop --advance 1 --seed 0", "--seed is fixed"),
        ("--company shop --advance 9999", "less than or equal to 520"),
        ("--out a.csv --frequency daily", "--frequency applies only to a company"),
    ],
)
def test_a_wrong_call_changes_nothing(tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    write_company("shop", **SMALL)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/items.csv").write_text("mine")
    before = contents(tmp_path)
    result = simulate(*words.split())
    assert result.exit_code == 2 and message in result.output
    assert contents(tmp_path) == before


def test_a_company_whose_past_would_change_is_not_advanced(tmp_path):
    write_company(tmp_path, **SMALL)
    state = json.loads((file := tmp_path / "truth/recipe.json").read_text())
    state["recipe"]["seed"] += 1
    file.write_text(json.dumps(state))
    with pytest.raises(seasonpool.InputError, match="would change its past"):
        advance_company(tmp_path)
