"""The attention list: what is on it, in which order, and what a planner has marked as seen."""

import json
import re
from html import unescape

import polars as pl
import pytest

import seasonpool
from seasonpool.reporting.page import render
from seasonpool.storage.store import open_release
from tests.seasonpool.support import retrain
from tests.seasonpool.workbench import shop
from tests.seasonpool.workbench.shop import DATES, FUTURE, HORIZON, WEEKS


def lines(client, **query):
    """Return each subject's reasons by kind, in the order of the list."""
    found = {}
    for row in client.get("/api/v1/attention", params=query).raise_for_status().json():
        found.setdefault(row["subject"], {})[row["kind"]] = row["reason"]
    return found


def stake(client, subject):
    return next(row["at_stake"] for row in client.get("/api/v1/attention").json() if row["subject"] == subject)


def mark(client, line, **body):
    release = client.get("/api/v1/status").json()["release"]
    return client.post("/api/v1/attention/seen", json={"line": line, "release": release} | body)


def first_cells(page, table):
    rows = re.search(rf'id="{table}".*?<tbody>(.*?)</tbody>', page, re.S)[1]
    return [unescape(name) for name in re.findall(r"<tr[^>]*>\s*<td>(?:<a [^>]*>)?([^<]*)", rows)]


def with_sales(item, weeks, y, table=None):
    chosen = (pl.col("unique_id") == item) & pl.col("ds").is_in(DATES[weeks])
    return (shop.sales() if table is None else table).with_columns(y=pl.when(chosen).then(y).otherwise("y"))


def test_the_report_the_page_and_the_route_show_one_list(client, stocked, save):
    mark(client, "item:north-toys").raise_for_status()
    seasonpool.add_override(ids="south-food", percent=50, reason="A fair", author="buyer", home=stocked, **week(0))
    save({"item": ["south-food"]}, "set", 900).raise_for_status()
    listed = lines(client)
    assert {"dept toys", "south-toys", "south-food", "fresh"} <= set(listed) and "north-toys" not in listed
    report = seasonpool.report(home=stocked).read_text()
    assert first_cells(report, "flags") == first_cells(client.get("/?rows=99").text, "attention") == list(listed)
    assert all(reason in unescape(report) for reasons in listed.values() for reason in reasons.values())


def week(step):
    return {"start": FUTURE[step], "end": FUTURE[step]}


def test_a_stored_report_is_drawn_again_after_a_mark(client, stocked):
    assert seasonpool.report(home=stocked).read_text() == "<p>report</p>"
    for seen in (True, False):
        mark(client, "item:fresh", seen=seen).raise_for_status()
        assert ("fresh" in first_cells(seasonpool.report(home=stocked).read_text(), "flags")) != seen


def test_old_reasons_leave_the_list_and_stay_on_the_why_page(connect, home):
    sales = with_sales("south-food", slice(WEEKS - 45, WEEKS), 0.0)
    shop.run(home, table=with_sales("north-garden", slice(60, 61), 90_000.0, sales))
    client = connect(home)
    assert not {"south-food", "north-garden"} & set(lines(client))
    assert "Discontinued" in lines(client, show="all")["south-food"]
    assert "Outlier (1)" in client.get("/").text
    assert "90,000 in the week of" in client.get("/why?item=north-garden").text
    assert "90,000 in the week of" not in client.get("/plan?item=north-garden").text


def test_a_reason_that_the_run_before_showed_counts_for_less(client, connect, tmp_path):
    shop.run(tmp_path / "first")
    assert stake(client, "fresh") == pytest.approx(stake(connect(tmp_path / "first"), "fresh") / 4)


def test_what_most_items_share_is_said_once(connect, home):
    young = shop.sales().filter(pl.col("ds") >= DATES[WEEKS - 15], pl.col("unique_id") != "loose")
    shop.run(home, table=pl.concat([young, young.with_columns(pl.col("unique_id") + " too")]))
    client = connect(home)
    assert not lines(client, kind="Young") and len(lines(client, kind="Young", show="all")) == 18
    assert client.get("/").text.count("<b>Young</b> This concerns 18 of the 18 items") == 1


def test_every_item_first_sold_within_a_year_is_young(connect, home, tmp_path):
    new = {"one week": [40.0], "steady": [5.0] * 12, "announced": [30.0, 34.0, 28.0] * 8}
    added = [
        pl.DataFrame({"unique_id": name, "ds": DATES[WEEKS - len(y) : WEEKS], "y": y, "store": "north", "dept": "food"})
        for name, y in new.items()
    ]
    launches = pl.DataFrame({"unique_id": ["announced"], "start": DATES[WEEKS - 24], "like": "north-food"})
    launches.write_csv(tmp_path / "launches.csv")
    retrain(
        home, pl.concat([shop.sales(), *added]), force=True, model="hw", lifecycle=str(tmp_path / "launches.csv")
    ).execute()
    assert set(lines(connect(home), kind="Young")) == {"fresh", *new}


def test_an_override_that_missed_is_flagged_beside_what_the_model_had(client, stocked, save):
    model = seasonpool.export(home=stocked).filter(unique_id="loose")["forecast"][0]
    save({"item": ["loose"]}, "percent", 400).raise_for_status()
    shop.run(stocked, WEEKS + 1)
    assert f"the model alone had {model:.3g}." in lines(client)["loose"]["Missed"]


def test_a_subsets_sales_include_outliers_as_aggregate_does(client, stocked):
    sales = with_sales("north-garden", slice(WEEKS - 50, WEEKS - 49), 70_000.0, shop.sales(WEEKS + 1))
    shop.run(stocked, table=with_sales("north-garden", slice(WEEKS, WEEKS + 1), 90_000.0, sales))
    assert open_release(stocked).summary.outliers
    sold = seasonpool.aggregate("dept = 'garden'", history=True, home=stocked)["y"].drop_nulls()
    assert f"Sold {sold[-1]:,.0f} in" in lines(client)["dept garden"]["Missed"]
    page = client.get("/plan?is=dept:garden&history=all").text
    chart = pl.DataFrame(json.loads(re.search(r'id="timeline">(.*?)</script>', page)[1])["columns"], strict=False)
    assert chart["y"].drop_nulls().to_list() == sold.to_list()
    assert chart["year_earlier"].drop_nulls().to_list() == sold[-52:][:HORIZON].to_list()
    whole = seasonpool.aggregate(history=True, home=stocked)["y"].drop_nulls()[-52:][:HORIZON].sum()
    stored = open_release(stocked)
    assert all(f"{whole:,.0f} in the same" in page for page in (client.get("/").text, render(stored, stored.manifest)))


def test_an_author_is_told_when_a_colleague_overtakes_an_override(client, stocked):
    def add(author, value):
        seasonpool.add_override(ids="north-food", set=value, reason="A fair", author=author, home=stocked, **week(1))

    add("buyer", 1500)
    add("buyer", 1600)
    assert not lines(client, kind="Overtaken")
    add("planner", 1200)
    assert lines(client, kind="Overtaken")["north-food"]["Overtaken"].startswith("For buyer: planner has overtaken")


def test_a_lost_log_of_overrides_is_a_warning(client, stocked, save):
    save({"item": ["loose"]}, "add", 5).raise_for_status()
    assert "overrides.jsonl" not in client.get("/").text
    (stocked / "overrides.jsonl").unlink()
    assert "overrides.jsonl is missing" in client.get("/").text
    assert "overrides.jsonl is missing" in client.get("/api/v1/attention").headers["Seasonpool-Notes"]


def test_a_mark_outlasts_runs_until_the_reasons_change(client, stocked):
    for line in ("item:fresh", "is:dept:toys"):
        mark(client, line, author="buyer").raise_for_status()
    shop.run(stocked)
    assert set(lines(client, show="seen")) == {"fresh", "dept toys"} and "dept toys" not in lines(client)
    assert "By buyer on" in client.get("/?show=seen").text
    shop.run(stocked, WEEKS + 1)
    assert set(lines(client, show="seen")) == {"fresh"}
    assert "22 Apr 2024" in lines(client)["dept toys"]["Missed"]
    larger = pl.col("y") * pl.when(unique_id="fresh").then(2).otherwise(1)
    shop.run(stocked, table=shop.sales(WEEKS + 1).with_columns(y=larger))
    assert "fresh" in lines(client)


def test_a_mark_needs_a_line_of_the_current_release(client, stocked):
    assert "no line 'item:nothing'" in mark(client, "item:nothing").json()["detail"]
    assert mark(client, "item:fresh", release="20200101-000000").status_code == 409
    assert not (stocked / "seen.json").exists()


@pytest.mark.tolerates
def test_damaged_marks_are_named_and_kept(client, stocked, monkeypatch):
    monkeypatch.setattr("seasonpool.reporting.render", render)
    damage = b'{"item:fresh": {"author": 1}}'
    (stocked / "seen.json").write_bytes(damage)
    shop.run(stocked)
    assert "seen.json cannot be read" in client.get("/").text
    assert "seen.json cannot be read" in open_release(stocked).file("report.html").read_text()
    assert "is kept as" in mark(client, "item:fresh").json()["notes"][0]
    assert next(stocked.glob("seen-damaged-*")).read_bytes() == damage
    assert set(lines(client, show="seen")) == {"fresh"}
