"""Exports that have a row only where something was sold."""

import numpy as np
import polars as pl
import pytest

from tests.seasonpool.ingestion.views import said


def export(y, step="1w"):
    """Return the rows of the values that are not NaN."""
    when = pl.date_range(pl.date(2021, 3, 1), pl.date(2040, 1, 1), step, eager=True)[: y.shape[1]]
    frames = (pl.DataFrame({"item": f"i{k:02}", "date": when, "units": row}) for k, row in enumerate(y))
    return pl.concat(frames).drop_nans("units")


@pytest.mark.parametrize(("step", "year"), [("1d", 365.25), ("1w", 52.18), ("1mo", 12)])
@pytest.mark.parametrize(("opens", "lasts"), [(0.1, 0.1), (0.75, 0.2), (0.2, 0.5), (0.3, 0.8)])
@pytest.mark.parametrize("years", [2.6, 3.4])
def test_an_off_season_without_rows_is_zero(read, step, year, opens, lasts, years):
    time = np.arange(int(years * year)) / year
    selling = (time >= opens) & ((time - opens) % 1 < lasts)
    y = np.array([np.full(len(time), 5.0), np.where(selling, 9, np.nan)])
    sales = read(export(y, step))
    np.testing.assert_equal(sales.panel.y[1], np.where(time >= opens, 9.0 * selling, np.nan))
    assert "--absent gap" in said(sales)
    assert "absent" not in sales.reading["options"]


def test_two_seasons_alone_in_a_file(read):
    y = np.where(np.arange(58) % 52 < 6, 9.0, np.nan)[None]
    assert read(export(y)).reading["gaps"] == 0
    assert read(export(y), absent="gap").reading["gaps"] == 46


def test_gaps_that_do_not_recur_stay_unknown(read):
    rng = np.random.default_rng(0)
    y = np.where(rng.random((60, 120)) < np.linspace(0.02, 0.3, 60)[:, None], np.nan, 5.0)
    y[0, 30:45] = y[1, 20:100] = y[2, 70:] = np.nan
    np.testing.assert_equal(read(export(y)).panel.y, y)


def test_a_series_with_written_zeros_keeps_its_gaps(read):
    y = np.where(np.arange(156) % 52 < 20, 9.0, np.nan)[None]
    y[0, 3] = 0
    assert read(export(y)).reading["gaps"] == 64


def test_sporadic_sales_are_zero_between_but_a_list_of_best_sellers_is_not(read):
    rng = np.random.default_rng(1)
    lumpy = np.where(rng.random((20, 100)) < 0.15, 9.0, np.nan)
    assert read(export(lumpy)).reading["gaps"] == 0
    ranked = np.where(rng.random((20, 100)).argsort(0) < 5, 9.0, np.nan)
    np.testing.assert_equal(read(export(ranked)).panel.y, ranked)


def test_weekdays_that_never_have_a_row_are_zero_and_other_gaps_stay(read):
    weekday = np.arange(70) % 7
    y = np.array([np.where(weekday < 5, 9.0, np.nan), np.where(weekday != 2, 4.0, np.nan)])
    expected = np.nan_to_num(y)
    y[0, 8] = expected[0, 8] = np.nan
    np.testing.assert_equal(read(export(y, "1d")).panel.y, expected)
