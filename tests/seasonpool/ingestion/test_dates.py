"""Dates, and the calendar that they make."""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from seasonpool.domain.errors import InputError
from seasonpool.ingestion import parse_dates
from seasonpool.ingestion.dates.parsing import read_days
from tests.seasonpool.ingestion.views import dates, days, one_series, said, series

MONDAYS = days("2020-12-07", 8, 7)  # they pass through a week 53
MONTHS = [date(2023 + k // 12, k % 12 + 1, 1) for k in range(15)]


def iso(values):
    return [str(value) for value in values]


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%-m/%-d/%y",
        "%d.%m.%y",
        "%Y/%m/%d",
        "%y-%m-%d",
        "%d-%b-%y",
        "%A, %B %-d, %Y",
        "%Y%m%d",
        "%d%m%Y",
        "%d%b%Y",
        "%Y年%m月%d日",
        "%G-W%V",
        "%G%V",
        "%G-%V",
        "KW %V/%G",
        "%m/%d/%Y 12:00:00 AM",
        "%Y-%m-%dT00:00:00+01:00",
        "w/c %d %b %Y",
    ],
)
def test_weeks_in_every_format(read, form):
    assert dates(read(one_series([f"{day:{form}}" for day in MONDAYS]))) == iso(MONDAYS)


@pytest.mark.parametrize("form", ["%Y-%m", "%Y%m", "%m/%Y", "%m/%y", "%b-%y", "%B %Y", "%YM%m", "%d/%m/%Y", "%m/%d/%Y"])
def test_months_in_every_format(read, form):
    assert dates(read(one_series([f"{day:{form}}" for day in MONTHS]))) == iso(MONTHS)


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["2024Q1", "2024Q2", "2024Q3"], "2024-01-01"),
        (["Q4 2023", "Q1 2024", "Q2 2024"], "2023-10-01"),
        (["45292", "45299", "45306"], "2024-01-01"),
        (["1704067200", "1704153600", "1704240000"], "2024-01-01"),
        (["März 2024", "avril 2024", "Mayo 2024"], "2024-03-01"),
        (["2024", "2024.083", "2024.167"], "2024-01-01"),
        (["2024.09", "2024.1", "2024.11"], "2024-09-01"),
        (["2024-01-07 to 2024-01-13", "2024-01-14 to 2024-01-20", "2024-01-21 to 2024-01-27"], "2024-01-07"),
        (["Nov-59", "Dec-59", "Jan-60"], "1959-11-01"),
    ],
)
def test_other_spellings(read, cells, first):
    sales = read(one_series(cells))
    assert (dates(sales)[0], series(sales)) == (first, {"sales": [1, 2, 3]})


def test_dates_that_fit_two_calendars_name_the_option(read, refusal):
    text = one_series([f"01/{k:02}/2024" for k in range(1, 13)])
    assert "--date-order dmy or --date-order mdy" in refusal(text)
    assert dates(read(text, date_order="dmy"))[-1] == "2024-12-01"
    assert dates(read(text, date_order="mdy"))[-1] == "2024-01-12"


def test_an_order_chosen_for_its_regularity_is_reported(read):
    assert "--date-order mdy" in said(read(one_series([f"{day:%d/%m/%Y}" for day in MONTHS])))


@pytest.mark.parametrize(
    "cells",
    [
        [f"{year}-{month:02}" for year in (1, 2, 3) for month in range(1, 13)],
        [f"{day:%m/%d}" for day in days("2023-01-01", 365)],
        [f"{day:%d-%b}" for day in days("2023-01-01", 20)],
        ["January", "February", "March"],
    ],
)
def test_dates_without_a_year_are_refused(refusal, cells):
    assert "no year" in refusal(one_series(cells))


@pytest.mark.parametrize("typo", ["2204-01-04", "1900-01-01", "9999-12-31", "2021-13-04", "soon", "2021Q1"])
def test_a_mistyped_date_names_its_row(refusal, typo):
    assert "row 6 of" in refusal(one_series([*MONDAYS[:4], typo, *MONDAYS[5:]]))


def test_a_last_date_a_year_late_is_reported(read):
    assert "2022-01-24 in row 10" in said(read(one_series([*MONDAYS, "2022-01-24"])))


def test_a_mistyped_month_does_not_turn_months_into_weeks(refusal):
    assert "'202413'" in refusal(one_series([*(f"{day:%Y%m}" for day in MONTHS), "202413"]))


def test_since_sets_aside_early_rows(read):
    assert series(read(one_series(["1900-01-01", *MONDAYS[:3]]), since="2020-01-01")) == {"sales": [2, 3, 4]}


def test_dates_half_converted_by_a_spreadsheet_are_refused(refusal):
    cells = [f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days("2024-01-01", 60)]
    assert "swapped" in refusal(one_series(cells))


def test_a_week_53_that_the_year_lacks_is_reported(read):
    sales = read(one_series(["2023-W52", "2023-W53", "2024-W01", "2024-W02"]))
    assert series(sales) == {"sales": [1, 5, 4]}
    assert "no week '2023-W53'" in said(sales)


@pytest.mark.parametrize("typed", [False, True])
def test_local_midnights_in_utc_survive_a_clock_change(read, typed):
    local = days("2024-03-29", 5)
    moments = [datetime(d.year, d.month, d.day, tzinfo=ZoneInfo("Europe/London")).astimezone(UTC) for d in local]
    source = pl.DataFrame({"date": moments, "sales": range(5)}) if typed else one_series(moments)
    assert dates(read(source)) == iso(local)


def test_a_moment_keeps_its_own_day_unless_a_zone_is_given(read, refusal):
    text = one_series(["2024-03-09T23:30-05:00", "2024-03-10T23:30-04:00", "2024-03-11T08:00-04:00"])
    assert series(read(text)) == {"sales": [1, 2, 3]}
    assert series(read(text, sales_timezone="Europe/Paris")) == {"sales": [1, 5]}
    assert "no zone" in refusal(text, sales_timezone="Paris")


@pytest.mark.parametrize(
    ("cells", "options", "bounds"),
    [
        (days("2024-01-01", 3, 7), {}, ("2024-01-01", "2024-01-07")),
        (days("2024-01-07", 3, 7), {}, ("2024-01-01", "2024-01-07")),
        (days("2024-01-07", 3, 7), {"week_label": "start"}, ("2024-01-07", "2024-01-13")),
        (["2024-02-29", "2024-03-31", "2024-04-30"], {}, ("2024-02-01", "2024-02-29")),
        (["2024-03-29", "2024-04-30", "2024-05-31", "2024-06-28"], {}, ("2024-03-01", "2024-03-31")),
        (["2024-02-03", "2024-03-02", "2024-03-30", "2024-05-04", "2024-06-01"], {}, ("2023-12-31", "2024-02-03")),
        (["2024-01-15", "2024-02-15", "2024-03-15"], {}, ("2024-01-01", "2024-01-31")),
        (["2024-03-31", "2024-06-30", "2024-09-30"], {}, ("2024-01-01", "2024-03-31")),
    ],
)
def test_the_days_that_a_date_stands_for(read, cells, options, bounds):
    sales = read(one_series(cells), **options)
    assert tuple(str(edge[0]) for edge in sales.panel.calendar.bounds(1)) == bounds
    assert series(sales) == {"sales": list(range(1, len(cells) + 1))}


def test_stray_dates_are_snapped_and_reported(read):
    sales = read(one_series([*MONDAYS[:6], "2021-01-12", "2021-01-17"]))
    assert series(sales) == {"sales": [1, 2, 3, 4, 5, 13, 8]}
    assert "2021-01-17 to 2021-01-18" in said(sales)
    assert "same week as 2021-01-11" in said(sales)


def test_series_on_different_weekdays_are_still_weekly(read):
    rows = [(shop, day, 1) for shop, first in (("a", "2024-01-06"), ("b", "2024-01-07")) for day in days(first, 6, 7)]
    assert series(read(pl.DataFrame(rows, ["shop", "date", "sales"], orient="row"))) == {"a": [1] * 6, "b": [1] * 6}


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        (days("2024-01-01", 9, 10), {}, "10-day periods"),
        (MONTHS[::2], {}, "two-month periods"),
        (["2021", "2022", "2023"], {}, "are years"),
        (days("2024-01-01", 1), {}, "needs a history"),
        (MONTHS, {"frequency": "weekly"}, "cannot be split"),
    ],
)
def test_other_rhythms_are_refused(refusal, cells, options, words):
    assert words in refusal(one_series(cells), **options)


def test_dates_of_events_need_no_rhythm_but_must_be_clear():
    assert parse_dates(pl.Series(["25/12/2024", None, "01/05/2025"])).to_list() == [
        date(2024, 12, 25),
        None,
        date(2025, 5, 1),
    ]
    for cells in (["01/05/2025", "02/06/2025"], ["2024-01-01", "Easter"]):
        with pytest.raises(InputError, match="2024-01-31"):
            parse_dates(pl.Series(cells))


@pytest.mark.parametrize(("count", "doubted"), [(12, False), (9, True)])
def test_a_whole_year_of_months_is_not_taken_for_weeks(count, doubted):
    warnings = read_days(pl.Series("ds", [f"2025-{month:02}" for month in range(1, count + 1)])).warnings
    assert any("may be" in warning for warning in warnings) == doubted
