"""Budgets: how they are read and kept, and how they compare with the plan and with what then sold."""

import shutil
import warnings
from datetime import date, timedelta

import polars as pl
import pytest

import seasonpool
from seasonpool.domain.errors import InputError, QuestionError
from seasonpool.planning.aggregation.selection import select
from seasonpool.planning.finance.budgets.year import year_against
from seasonpool.storage.budgets import open_budget
from seasonpool.storage.store import open_release
from tests.seasonpool.support import retrain

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Units a day. Every series is constant, so each month's sales and forecast are its days times these.
DAILY = {("A1", "Tea", "North"): 1, ("A2", "Tea", "South"): 2, ("B1", "Soup", "North"): 10}
MONDAY = date(2025, 3, 10)  # the first week that is forecast; the horizon ends on 4 May
WIDE = "Category,Feb 2025,Mar 2025,Apr 2025,May 2025\nTea,84,62,120,310\nSoup,350,310,270,620\n"


def sales(until=MONDAY, series=DAILY):
    weeks = pl.date_range(date(2024, 1, 1), until - timedelta(7), "1w", eager=True)
    rows = [(*key, week, 7.0 * units, 5.0) for key, units in series.items() for week in weeks]
    return pl.DataFrame(rows, ["unique_id", "category", "region", "ds", "y", "price"], orient="row")


def run(home, table):
    retrain(home, table, force=True, horizon=8, holdouts=1, drivers="price", keep=2).execute()


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("seasonpool.reporting.render", lambda *_: "<p>report</p>")
        table = sales()
        ahead = sales(MONDAY + timedelta(56)).filter(pl.col("ds") >= MONDAY).with_columns(y=pl.lit(None, pl.Float64))
        run(folder := tmp_path_factory.mktemp("budgets"), pl.concat([table, ahead]))
    return folder


@pytest.fixture
def load(published, home, tmp_path):
    shutil.copytree(published, home)

    def load(text, **given):
        (path := tmp_path / "finance.csv").write_text(text)
        return said(seasonpool.import_budget, path, home=home, **given)

    return load


def said(function, *arguments, **keywords):
    """Return a function's result, and all its notes as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return function(*arguments, **keywords), " ".join(str(each.message) for each in caught)


def monthly(home, *where, **question):
    return said(seasonpool.aggregate, *where, home=home, **{"every": "month", "budget": "budget"} | question)


LAYOUTS = {
    "titled": "Volume budget 2025\n\nProduct group,Jan,Feb,Mar,Q1,Apr,Total\ntea,1,1,1,3,120,123\n"
    "SOUP,1,1,1,3,270,273\nTotal,2,2,2,6,390,396\n",
    "beside actuals": "Month,Category,Actual qty,Budget qty\nApr 2025,Tea,1,120\nApr 2025,Soup,1,270\nTotal,,2,390\n",
    "a row for each version": "Category,Version,Apr 2025 qty,May 2025 qty\nTea,Actual,1,1\nTea,Budget,120,1\n"
    "Soup,Actual,1,1\nSoup,Budget,270,1\n",
    "categories across": "Units\nMonth,Tea,Soup,Total\n2025-04-01,120,270,390\n2025-05-01,1,2,3\n",
    "merged, with subtotals": "Units\nCategory,Region,Apr-25,May-25\nTea,North,50,1\n,South,70,\nTea Total,,120,1\n"
    "Soup,North,270,1\nGrand Total,,390,2\n",
    "misclassified": "SKU;Category;Year;Month;Qty\na1;Tea;2025;4;50,5\nA2;Soup;2025;4;69,5\nB1;Soup;2025;4;270\n",
    "one month": "Category,April 2025\nTea,120\nSoup,270\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, load, home):
    assert "match" not in load(LAYOUTS[layout], measure="units" if layout == "one month" else None)[1]
    april = monthly(home, by="category")[0].filter(ds=date(2025, 4, 1))
    assert april.select("category", "budget", "gap").rows() == [
        ("Soup", 270, pytest.approx(30)),
        ("Tea", 120, pytest.approx(-30)),
    ]


def test_a_measure_comes_from_words_or_size_or_is_asked_for(load):
    assert load("Month,Sales (EUR)\nApr 2025,390\n")[0]["measure"].item() == "revenue"
    assert load("Month,Budget\nApr 2025,400\n")[0]["measure"].item() == "units"
    row, notes = load("Month,Budget\nApr 2025,2000\n")
    assert row["measure"].item() == "revenue" and "103% of the plan in revenue" in notes
    with pytest.raises(QuestionError, match="Name the measure"):
        load("Month,Budget\nApr 2025,900\n")
    assert "thousands" in load("Month,Revenue\nApr 2025,2\n")[1]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (WIDE.replace("120", "#REF!"), "'#REF!' in row 2, column 'Apr 2025'"),
        (WIDE.replace("Tea", "Nails").replace("Soup", "Glue"), "No line of .* matches an item"),
        ("Customer,Month,Units\nNear,Apr 2025,1\nFar,Apr 2025,2\n", "'Customer' splits the budget"),
        ("Month,Budget,Target\nApr 2025,1,2\n", "not clear which is the budget"),
        ("Date,Units\n2025-04-01,1\n", "only one date"),
    ],
)
def test_a_doubtful_file_stores_nothing(text, fault, load, home):
    with pytest.raises(InputError, match=fault):
        load(text, measure="units")
    assert seasonpool.budgets(home=home).is_empty()


def test_the_same_days_are_compared(load, home):
    load(WIDE, measure="units")
    table, notes = monthly(home, "category = 'Tea'")
    assert table["budget"].to_list() == pytest.approx([44, 120, 40]) and "22 of the 31 days" in notes
    assert table["gap"].to_list() == pytest.approx([66 - 44, 90 - 120, 12 - 40])
    table, notes = monthly(home, "category = 'Tea'", history=True)
    assert table["gap"].to_list()[-5:] == [None, *map(pytest.approx, [0, 93 - 62, -30, -28])] and "runs from" in notes
    weeks = monthly(home, "category = 'Tea'", every=None, statistic="average")[0]
    assert weeks["budget"][3] == pytest.approx((2 + 6 * 4) / 2)  # one day of March and six of April, for two items


@pytest.mark.parametrize(
    ("question", "why"),
    [
        ({"by": "region"}, "never shared out"),
        ({"ids": ["A1"]}, "never shared out"),
        ({"measure": "revenue"}, "no figures in revenue"),
    ],
)
def test_a_budget_is_not_shared_out_or_converted(question, why, load, home):
    load(WIDE, measure="units")
    table, notes = monthly(home, **question)
    assert table["budget"].is_null().all() and table["gap"].is_null().all() and why in notes


def test_lines_without_items_and_items_without_lines_are_named(load, home):
    notes = load(WIDE.replace("Soup", "Soap"), measure="revenue")[1]
    assert "leave out 1,550 in revenue: 'Soap'" in notes and "no line for 1 series: 'Soup'" in notes
    table, notes = monthly(home, by="category")
    assert table.filter(ds=date(2025, 4, 1))["gap"].to_list() == [None, pytest.approx(450 - 120)]
    assert "figures are revenue" in notes
    assert monthly(home)[0]["budget"].is_null().all()


def test_a_frozen_plan_works_at_any_level_and_in_any_measure(load, home):
    seasonpool.freeze_budget("before", home=home)
    seasonpool.add_override(ids="A2", month="2025-04", add=6, reason="A fair", home=home)
    for measure, gap in (("units", 6), ("revenue", 30)):
        table = monthly(home, by="region", budget="before", measure=measure)[0]
        assert table["gap"].to_list() == pytest.approx([0, 0, 0, 0, gap, 0], abs=1e-6)


def test_the_year_is_the_budgets_own_and_is_compared_up_to_the_end_of_the_horizon(load, home):
    months = pl.date_range(date(2024, 7, 1), date(2025, 6, 1), "1mo", eager=True)
    seasonpool.import_budget(months.to_frame("month").with_columns(units=310), home=home)
    release = open_release(home)
    year = year_against(open_budget(home, "budget"), release, select(release, None, None, ()))
    assert (year.name, year.first, year.last) == ("2024/25", date(2024, 7, 1), date(2025, 5, 4))
    assert (year.sold, year.forecast) == pytest.approx((13 * (MONDAY - year.first).days, 13 * 56))
    assert (year.budget, year.whole_year, year.horizon_ends_early) == (pytest.approx(3100 + 40), 3720, True)


def test_versions_are_kept_and_names_are_not_paths(load, home):
    name, plan = "../Q2: 50% é", seasonpool.export(home=home)
    load(WIDE, name=name, measure="units")
    assert f"kept as '{name}@1'" in load(WIDE.replace("120", "0"), name=name, measure="units")[1]
    assert [monthly(home, budget=each)[0]["budget"][1] for each in (name, f"{name}@1")] == [270, 390]
    assert sorted(path.name for path in (home / "budgets").iterdir()) == [f"seasonpool-{n}.parquet" for n in (1, 2)]
    assert seasonpool.export(home=home).equals(plan)
    seasonpool.drop_budget(f"{name}@2", home=home)
    assert seasonpool.budgets(home=home)["version"].to_list() == [1]
    with pytest.raises(InputError, match="cannot name a budget"):
        seasonpool.freeze_budget("plan@2", home=home)
    with pytest.raises(InputError, match="There is no budget 'other'"):
        monthly(home, budget="other")
    (home / "budgets/seasonpool-1.parquet").write_text("torn")
    with pytest.raises(InputError, match=r"seasonpool-1\.parquet cannot be read"):
        seasonpool.budgets(home=home)


def test_budgets_outlive_runs_and_are_scored_at_their_own_level(load, home):
    load(WIDE, measure="units")
    seasonpool.freeze_budget("before", home=home)
    later = pl.concat([sales(date(2025, 5, 5)), sales(date(2025, 5, 5), {("C1", "Jam", "North"): 1})])
    later = later.rename({"category": "Category"})
    run(home, later.with_columns(y=pl.when(pl.col("ds") >= MONDAY).then(2 * pl.col("y")).otherwise("y")))

    april, alone = seasonpool.accuracy(budget="budget", home=home).rows(named=True)
    assert (april["lag"], april["forecasts"], april["actual"]) == (4, 2, pytest.approx(780))
    assert (april["final_wape"], april["budget_bias"]) == pytest.approx((0.5, -0.5))
    # February and March had ended or begun before the first run. Tea sold 84 and 159, and soup 280 and 530.
    assert (alone["lag"], alone["final_wape"]) == (None, None)
    assert alone["budget_wape"] == pytest.approx((0 + 97 + 70 + 220) / 1053)
    by_category = seasonpool.accuracy(budget="budget", by="category", home=home)
    assert by_category["budget_wape"].to_list() == pytest.approx([330 / 600, 60 / 180])
    with pytest.raises(InputError, match="cuts across"):
        seasonpool.accuracy(budget="budget", by="region", home=home)
    assert "budget_wape" not in seasonpool.accuracy(home=home).columns

    seasonpool.rollback(home=home)
    assert monthly(home, budget="before")[0]["gap"].abs().max() < 1e-9
