"""Fiscal years, retail periods, and other rhythms."""

import calendar
import json
from datetime import date, timedelta
from itertools import accumulate

import numpy as np
import pytest

from seasonpool.domain.settings import Settings
from seasonpool.pipeline.one_shot import full_results
from seasonpool.pipeline.stages.ingest import restore, tidy_table
from seasonpool.planning import aggregation
from tests.seasonpool.ingestion.views import dates, days, one_series, said, series

# Thirty months from April 2021, as fiscal year, number within it, and calendar month.
FISCAL = [(2021 + k // 12, k % 12 + 1, (k + 3) % 12 + 1) for k in range(30)]
NAME = calendar.month_abbr


def down(header, form, order=1):
    rows = [
        f"{form.format(y=y, z=(y + 1) % 100, n=n, m=m, name=NAME[m])},{k + 1}\n" for k, (y, n, m) in enumerate(FISCAL)
    ]
    return f"{header},Units\n" + "".join(rows[::order] if order else sorted(rows))


VALUES = ",".join(map(str, range(1, 31)))
YEAR_ROWS = "FY," + ",".join(NAME[m] for *_, m in FISCAL[:12]) + "\n"
YEAR_ROWS += "".join(f"{2021 + j}," + ",".join(map(str, range(1, 31)[12 * j : 12 * j + 12])) + "\n" for j in range(3))
SHOWN = {
    "names": down("Year,Month", "{y},{name}"),
    "numbers": down("Year,Month", "{y},{m}"),
    "backwards": down("Year,Month", "{y},{name}", -1),
    "sorted": down("Fiscal Year,Month", "{y},{m:02}", 0),
    "spans": down("Year,Month", "{y}/{z},{name}"),
    "one cell": down("Month", "{name} FY{y}"),
    "a row for each year": YEAR_ROWS,
    "years over months": ","
    + ",".join(f"FY{y % 100}" * (n == 1) for y, n, _ in FISCAL)
    + "\nItem,"
    + ",".join(NAME[m] for *_, m in FISCAL)
    + f"\nA,{VALUES}\n",
}
UNSHOWN = {
    "periods": down("Fiscal Year,Period", "{y},{n}"),
    "fiscal months": down("Fiscal Year,Fiscal Month", "{y},{n}"),
    "coded": down("Fiscal Period", "{y}{n:02}"),
    "across": "Item," + ",".join(f"FY{y % 100} P{n:02}" for y, n, _ in FISCAL) + f"\nA,{VALUES}\n",
}


def assert_from(sales, first):
    assert (dates(sales)[0], list(series(sales).values())) == (first, [list(range(1, sales.panel.length + 1))])


@pytest.mark.parametrize("name", SHOWN)
def test_months_that_pass_new_year_under_one_label_show_a_fiscal_year(read, name):
    assert_from(sales := read(SHOWN[name]), "2021-04-01")
    assert "begin in April" in said(sales)
    assert_from(read(SHOWN[name], fiscal_year_start="April", fiscal_year_label="end"), "2020-04-01")


@pytest.mark.parametrize("name", UNSHOWN)
def test_numbered_periods_of_a_fiscal_year_need_its_start(read, refusal, name):
    assert "--fiscal-year-start" in refusal(UNSHOWN[name])
    assert_from(read(UNSHOWN[name], fiscal_year_start=4), "2021-04-01")
    assert_from(read(UNSHOWN[name], fiscal_year_start=10), "2020-10-01")


def test_calendar_years_are_not_moved(read):
    months = [date(2021 + (k + 3) // 12, (k + 3) % 12 + 1, 1) for k in range(30)]
    text = "Year,Month,Units\n" + "".join(f"{day:%Y,%b},{k + 1}\n" for k, day in enumerate(months))
    assert_from(read(text), "2021-04-01")
    assert_from(sales := read(text, fiscal_year_start=4), "2021-04-01")
    assert "were not moved" in said(sales)


def test_an_item_that_starts_late_and_stands_first_shows_no_fiscal_year(read):
    rows = [f"{item},2024,{NAME[m]},{m}\n" for item, first in (("A", 7), ("B", 1)) for m in range(first, 13)]
    assert series(read("Item,Year,Month,Units\n" + "".join(rows)))["B"] == list(range(1, 13))


def test_fiscal_quarters_and_weeks(read):
    assert_from(
        read(one_series([f"FY{23 + k // 4} Q{k % 4 + 1}" for k in range(7)]), fiscal_year_start=7), "2022-07-01"
    )
    weeks = [f"{year},{week}" for year, last in ((2022, 52), (2023, 53), (2024, 9)) for week in range(1, last + 1)]
    text = "Fiscal Year,Week,Units\n" + "".join(f"{week},{k + 1}\n" for k, week in enumerate(weeks))
    assert_from(read(text, fiscal_year_start=2), "2022-01-31")


def test_months_are_summed_to_the_quarters_of_the_fiscal_year(read):
    sales = read(one_series([f"2024-{m:02}-01" for m in range(2, 8)]), frequency="quarterly", fiscal_year_start=2)
    assert (dates(sales), series(sales)) == (["2024-02-01", "2024-05-01"], {"sales": [6, 15]})


def retail(weeks, first=date(2017, 1, 29)):
    """Return the first and last days of periods, and 70 a week."""
    edges = [first + timedelta(7 * n) for n in accumulate(weeks, initial=0)]
    return edges[:-1], [day - timedelta(1) for day in edges[1:]], [70 * n for n in weeks]


@pytest.mark.parametrize("pattern", [[4, 4, 5], [4, 5, 4], [5, 4, 4]])
@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("first", [date(2017, 1, 29), date(2017, 1, 30)])
def test_retail_months_by_either_day(read, pattern, side, first):
    weeks = pattern * 10
    weeks[11] += 1
    *bounds, values = retail(weeks, first)
    sales = read(one_series(bounds[side], values))
    assert [side.tolist() for side in sales.panel.calendar.bounds(30)] == bounds
    assert [day[:7] for day in dates(sales)[::29]] == ["2017-02", "2019-07"]
    restored = restore(tidy_table(sales), json.loads(json.dumps(sales.reading)), Settings())
    assert (restored.panel.calendar, series(restored)) == (sales.panel.calendar, {"sales": values})


def test_sundays_that_may_begin_or_end_a_period_are_a_question(read, refusal):
    starts = retail([4, 4, 5] * 4)[0]
    assert "--week-label" in refusal(one_series(starts, [9] * 12))
    assert dates(read(one_series(starts, [9] * 12, name="Period start")))[0] == "2017-02-01"


@pytest.mark.parametrize("model", ["level", "pooled"])
def test_retail_months_are_forecast_for_their_lengths(read, model):
    weeks = [4, 5, 4] * 26
    weeks[11] = 5  # the next 53rd week comes in January 2024
    starts, _, values = retail(weeks)
    results = full_results(read(one_series(starts, values)), Settings(model=model, holdouts=0, horizon=6, workers=1))
    forecast = results.forecasts.collect()["forecast"]
    np.testing.assert_allclose(forecast, [280, 350, 280, 280, 350, 350], rtol=0.01)
    assert aggregation.aggregate(results, every="month")["forecast"][1] == pytest.approx(310, rel=0.01)


def test_thirteen_periods_with_a_53rd_week(read):
    *bounds, values = retail([4] * 12 + [5] + [4] * 15, date(2019, 12, 30))
    sales = read(one_series(bounds[1], values))
    assert sales.reading["frequency"] == "four-weekly"
    assert [side.tolist() for side in sales.panel.calendar.bounds(28)] == bounds


@pytest.mark.parametrize("form", ["{},{}", "{}{:02}", "{}-P{}"])
def test_thirteen_numbered_periods_are_not_weeks(read, form):
    rows = [form.format(2022 + k // 13, k % 13 + 1) + f",{k + 1}\n" for k in range(26)]
    sales = read("Year," * ("," in form) + "Period,Units\n" + "".join(rows))
    assert dates(sales) == [str(day) for day in days("2022-01-03", 26, 28)]


def test_a_ledgers_thirteenth_period_is_named(refusal):
    rows = "".join(f"{2022 + k // 13},{k % 13 + 1},{2 if k % 13 == 12 else 100}\n" for k in range(26))
    assert "adjustments" in refusal("Year,Period,Units\n" + rows)


@pytest.mark.parametrize("weekday", range(7))
def test_months_dated_by_their_first_such_weekday_are_calendar_months(read, weekday):
    firsts = [date(2021 + k // 12, k % 12 + 1, 1) for k in range(36)]
    sales = read(one_series([day + timedelta((weekday - day.weekday()) % 7) for day in firsts]))
    assert sales.panel.calendar.bounds(36)[0].tolist() == firsts


def parts_of_months(*marks):
    return [date(2023 + k // 12, k % 12 + 1, mark) for k in range(15) for mark in marks]


@pytest.mark.parametrize("side", ["start", "end"])
@pytest.mark.parametrize(
    "edges",
    [
        days("2023-01-02", 30, 14),
        days("2023-01-02", 20, 28),
        days("2023-01-02", 50, 10),
        retail([4, 4, 5] * 6)[0],
        retail([5, 4, 4] * 6)[0],
        parts_of_months(1, 16),
        parts_of_months(1, 11, 21),
        parts_of_months(1, 8, 15, 22),
    ],
)
def test_turned_into_months_each_total_is_spread_over_its_days(read, edges, side):
    when = edges[:-1] if side == "start" else [day - timedelta(1) for day in edges[1:]]
    sales = read(
        one_series(when, np.diff(np.array(edges, "M8[D]")).astype(int).tolist()), frequency="monthly", week_label=side
    )
    first, last = sales.panel.calendar.bounds(sales.panel.length)
    assert sales.panel.length >= 11
    np.testing.assert_allclose(sales.panel.y[0], (last - first).astype(int) + 1)


def test_fortnights_stay_fortnights_and_half_months_become_months(read):
    assert read(one_series(days("2024-01-07", 9, 14))).reading["frequency"] == "fortnightly"
    assert series(read(one_series(parts_of_months(1, 15), [2] * 30))) == {"sales": [4] * 15}


@pytest.mark.parametrize(
    ("text", "options", "name"),
    [
        (one_series([date(2020 + k // 2, 1 + 6 * (k % 2), 1) for k in range(8)]), {}, "half years"),
        (one_series(["2023-H1", "2023-H2", "2024-H1"]), {}, "half years"),
        (one_series([f"{day:%d/%m}/2567" for day in days("2024-01-01", 20)]), {}, "Buddhist era"),
        (one_series([f"1402/{month:02}/01" for month in range(1, 13)]), {}, "Persian"),
        ("Year,Period,Units\n" + "".join(f"{y},{n},1\n" for y in (2022, 2023) for n in range(1, 27)), {}, "fortnights"),
        (one_series(days("2024-01-01", 9, 14)), {"frequency": "weekly"}, "fortnightly, and cannot be split"),
    ],
)
def test_a_calendar_that_cannot_be_read_is_named(refusal, text, options, name):
    assert name in (message := refusal(text, **options))
    assert "Give --frequency" not in message


def test_empty_rows_show_the_frequency(read):
    assert series(read(one_series(days("2024-01-01", 6, 7), [3, "", "", "", 4, ""]))) == {
        "sales": [3, None, None, None, 4]
    }


def test_a_last_period_that_looks_partial_gets_a_note(read):
    weeks, values = days("2023-01-02", 60, 7), [100 + k % 5 for k in range(59)]
    assert "--as-of 2024-02-18" in said(read(one_series(weeks, [*values, 40])))
    values[7] = 40  # as low a year before
    assert said(read(one_series(weeks, [*values, 40]))) == ""
