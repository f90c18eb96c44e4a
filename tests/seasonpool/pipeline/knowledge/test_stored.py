"""What a planner has told is in the release, so a rerun needs none of the files."""

import polars as pl
import pytest

from seasonpool.domain.release import Tables
from seasonpool.reporting.page import render
from seasonpool.reporting.view import View
from tests.seasonpool.pipeline.knowledge.shop import WEEKS, changed, during, path, rows, shop, week
from tests.seasonpool.support import rerun, retrain


@pytest.fixture
def first(tmp_path):
    out = during("ice1", 110, 113)
    table = changed(shop(), out, 0).with_columns(shelf=~out).filter(~during("ice4", 0, 124)).drop("week")
    files = {name: tmp_path / f"{name}.csv" for name in ("corrections", "lifecycle")}
    rows({"kind": "tea", "from": week(100), "to": week(103), "reason": "<b>strike</b>"}).write_csv(files["corrections"])
    rows(
        {"unique_id": "new", "replaces": "tea2", "start": week(WEEKS + 1), "ramp": 1},
        {"unique_id": "plain", "start": week(WEEKS), "kind": "ice"},
        {"unique_id": "copy", "like": "ice4"},
    ).write_csv(files["lifecycle"])
    release = retrain(tmp_path / "home", table, in_stock="shelf", **files).execute()
    for file in files.values():
        file.unlink()
    return release


@pytest.mark.parametrize("request_", [{}, {"series": ["tea2", "new"]}], ids=["whole", "part"])
def test_a_rerun_repeats_them(first, tmp_path, request_):
    again = rerun(tmp_path / "home", **request_).execute()
    for name in (Tables.items, Tables.sales, Tables.adjustments, Tables.corrections, Tables.lifecycle):
        assert again.scan(name).collect().equals(first.scan(name).collect()), name
    assert again.forecasts.collect()["model"].equals(first.forecasts.collect()["model"])
    assert again.forecasts.collect()["forecast"].to_numpy() == pytest.approx(first.forecasts.collect()["forecast"])


def test_a_rerun_from_before_a_donor_sold_falls_back_on_attributes(first, tmp_path):
    again = rerun(tmp_path / "home", as_of=week(120)).execute()
    assert set(path(again.forecasts.collect(), "copy", "model")) == {"attributes"}
    assert any("donor with no sales" in note for note in again.summary.warnings)


def test_a_launch_keeps_its_planned_drivers_and_is_not_said_to_be_set_aside(tmp_path):
    past = shop().select("unique_id", "ds", "y", open=pl.lit(1.0))
    shut = pl.col("ds").is_in([week(number) for number in range(10, 120, 9)])
    past = past.with_columns(y=pl.col("y") * ~shut, open=pl.col("open") * ~shut)
    plans = [
        {"unique_id": name, "ds": week(WEEKS + step), "open": float((name, step) != ("new", 2))}
        for name in [*past["unique_id"].unique(), "new", "stray"]
        for step in range(name == "new", 4)
    ]
    table = pl.concat([past, rows(*plans)], how="diagonal_relaxed")
    lifecycle = rows({"unique_id": "new", "like": "tea2", "start": week(WEEKS + 1)})
    first = retrain(tmp_path, table, model="pooled", drivers=["open"], lifecycle=lifecycle).execute()
    again = rerun(tmp_path).execute()
    assert again.manifest.same_as_parent and again.sales.collect().equals(first.sales.collect())
    for release in (first, again):
        assert [value > 0 for value in path(release.forecasts.collect(), "new")] == [False, True, False, True]
        reading = release.summary.reading
        assert reading["warnings"] == ["Set aside 1 series: no value to forecast from ('stray')."]
        assert [entry["count"] for entry in reading["set_aside"]] == [1]


def test_a_last_week_that_is_hidden_does_not_trip_the_gate(tmp_path):
    retrain(tmp_path, shop().filter(pl.col("week") < WEEKS - 1).drop("week")).execute()
    half_loaded = changed(shop(), pl.col("week") == WEEKS - 1, 1).drop("week")
    assert not retrain(tmp_path, half_loaded, corrections=rows({"from": week(WEEKS - 1)})).execute().held


def test_the_report_shows_what_was_told(first):
    page = render(first, first.manifest)
    section = page[page.index('<section id="knowledge">') : page.index('<section id="trust">')]
    assert f"About <b>{first.summary.knowledge.lost:,.0f}</b> went unsold" in section
    assert "&lt;b&gt;strike&lt;/b&gt;" in section
    assert "It takes over the level and season of tea2" in section
    assert "never sold" not in page

    timeline = View(first).item_timelines(["ice1", "tea1"], WEEKS).drop_nulls("corrected")
    assert timeline["corrected"].to_list() == ["out of stock"] * 4 + ["hidden: <b>strike</b>"] * 4
    assert timeline["y"].to_list() == [0] * 4 + shop().filter(during("tea1", 100, 103))["y"].to_list()
