"""Ask the same questions in every way that there is, and assert that the answers agree.

The exported forecasts are the reference. Sums of them are worked out here, by polars alone.
"""

import json
import re
from html import unescape

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from seasonpool.reporting.plots import KINDS
from seasonpool.reporting.words import amount
from tests.seasonpool.support import until

KEYS = ["unique_id", "ds"]
PAGES = ["/", "/plan", "/why", "/changes", "/accuracy", "/orders", "/api", "/vega.js"]


def check_everything(office):
    forecasts = office.python("export")
    for check in (
        _items,
        _business,
        _totals,
        _money,
        _grid,
        _pages,
        _pictures,
        _overrides,
        _accuracy,
        _orders,
        _releases,
        _mlflow,
    ):
        check(office, forecasts)


def same(*tables, ordered=True):
    for table in tables[1:]:
        assert_frame_equal(tables[0], table, check_row_order=ordered, check_dtypes=False, rel_tol=1e-9, abs_tol=1e-7)


def text_of(page):
    body = re.sub(r"<(script|style)\b.*?</\1>", " ", page, flags=re.S)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())


def largest_item(forecasts):
    return forecasts.group_by("unique_id").agg(pl.sum("forecast")).sort("forecast", "unique_id")["unique_id"][-1]


def _items(office, forecasts):
    assert forecasts["forecast"].is_finite().all() and (forecasts["forecast"] >= 0).all()
    assert (np.diff(forecasts["lo_95", "lo_80", "hi_80", "hi_95"].to_numpy()) >= 0).all()
    same(forecasts, office.written("export"))
    by_item = [office.python("aggregate", by="unique_id"), office.route("forecast", by="unique_id")]
    same(*(table.select(*KEYS, "forecast") for table in [forecasts, *by_item]), ordered=False)
    for table in office.delivered() if office.everything else []:
        assert set(table["release"]) == {office.current}
        same(forecasts, table.select(forecasts.columns), ordered=False)


def _business(office, forecasts):
    if office.everything:
        listed = pl.read_csv(office.company.folder / "items.csv").select(item="Item No.", supplier="Vendor No.")
        bought = forecasts.with_columns(item=pl.col("unique_id").str.split("/").list.first()).join(listed, on="item")
        expected = bought.group_by("supplier", "ds").agg(pl.sum("forecast"))
        same(expected, office.python("aggregate", by="supplier").select(expected.columns), ordered=False)


def _totals(office, forecasts):
    by = office.attribute
    for every in (None, "month", "horizon"):
        flags, keywords = (["--every", every], {"every": every}) if every else ([], {})
        table = office.python("aggregate", by=by, history=True, **keywords)
        same(
            table,
            office.written("aggregate", "--by", by, "--history", *flags),
            office.route("forecast", by=by, history=True, **keywords),
        )
        assert table["forecast"].sum() == pytest.approx(forecasts["forecast"].sum())
        if every != "horizon":  # which leaves out the oldest periods, since they fill no whole horizon
            assert table["y"].sum() == pytest.approx(office.company.true_demand()["sales"].sum())
    by_date = forecasts.group_by("ds").agg(pl.sum("forecast")).sort("ds")
    same(by_date, office.python("aggregate").select("ds", "forecast"))


def _money(office, forecasts):
    classes = office.python("aggregate", by="abc,xyz", every="horizon")
    assert classes["forecast"].sum() == pytest.approx(forecasts["forecast"].sum())
    if not office.everything:
        assert "no item has a price" in office.command("aggregate", "--measure", "revenue", status=2)
        return
    items = office.python("export", measure="revenue", details=True)
    same(items, office.written("export", "--measure", "revenue", "--details"))
    table = office.python("aggregate", by="abc", measure="revenue")
    same(table, office.written("aggregate", "--by", "abc", "--measure", "revenue"))
    same(table, office.route("forecast", by="abc", measure="revenue"))
    assert table["forecast"].sum() == pytest.approx(items["forecast"].sum())


def _grid(office, forecasts):
    grid = office.get("/api/v1/grid", by=office.attribute).json()
    by_period, whole = office.python("aggregate"), office.python("aggregate", every="horizon")
    for name, row in (("forecast", grid["whole"]["forecast"]), ("lo_80", grid["lo_80"]), ("hi_80", grid["hi_80"])):
        assert row == pytest.approx([*whole[name], *by_period[name]])
    baseline = forecasts["baseline" if "baseline" in forecasts.columns else "forecast"]
    assert grid["whole"]["baseline"][0] == pytest.approx(baseline.sum())
    parts = dict(office.python("aggregate", by=office.attribute, every="horizon")[office.attribute, "forecast"].rows())
    assert {part["name"]: part["forecast"][0] for part in grid["parts"]} == pytest.approx(parts)
    assert office.get("/plan/parts", by=office.attribute).json() == grid["parts"]
    values = office.get("/api/v1/values", attribute=office.attribute).json()["values"]
    assert {value["name"]: value["forecast"] for value in values} == pytest.approx(parts)
    item = largest_item(forecasts)
    assert office.get("/api/v1/search", text=item).json()[0]["name"] == item
    components = office.route("components", item=item).drop_nulls("baseline")
    assert components["baseline"].to_list() == pytest.approx(baseline.filter(forecasts["unique_id"] == item).to_list())


def _pages(office, forecasts):
    pages = {path: office.get(path).text for path in PAGES}
    item = largest_item(forecasts)
    office.get("/plan", item=item)
    own = forecasts.filter(unique_id=item)["forecast"]
    assert f"Next {len(own)} weeks {amount(own.sum())} " in text_of(office.get("/why", item=item).text)
    office.get("/api/v1/openapi.json")
    office.command("report", "--out", office.folder / "report.html")
    report = office.python("report").read_text(encoding="utf-8")
    assert report == (office.folder / "report.html").read_text(encoding="utf-8") == office.get("/report").text
    report, attention = text_of(report), text_of(pages["/"])
    headline = f"Next {forecasts['ds'].n_unique()} weeks {amount(forecasts['forecast'].sum())} "
    assert headline in report and headline in attention
    whole = office.python("aggregate", every="horizon").row(0, named=True)
    assert f"80% interval: {amount(whole['lo_80'])} to {amount(whole['hi_80'])}" in report
    chart = pl.DataFrame(json.loads(re.search(r'id="timeline">(.*?)</script>', pages["/plan"])[1])["columns"])
    assert chart["forecast"].sum() == pytest.approx(forecasts["forecast"].sum(), rel=1e-3)

    if len(moves := office.route("moves")):
        both = forecasts.join(office.python("export", release="previous"), on=KEYS, suffix="_before")
        before, now = both["forecast_before"].sum(), both["forecast"].sum()
        assert (moves["before"].sum(), moves["now"].sum()) == pytest.approx((before, now))
        for page in (report, attention):
            assert f"the total went from {amount(before)} to {amount(now)}" in page
        assert f"the total went from {amount(before)} in release" in text_of(
            office.get("/changes", since="last_run").text
        )
        compared = office.command("compare")
        assert f"goes from {before:,.0f} to {now:,.0f}" in compared or (before == now and "identical" in compared)
    assert all(reason in report for reason in office.route("attention")["reason"][:100])


def _pictures(office, forecasts):
    item = largest_item(forecasts)
    office.command("plot", item, "--out", office.folder / "item.html")
    drawn = office.python("plot", ids=item).data[0]
    assert drawn["forecast"].sum() == pytest.approx(forecasts.filter(unique_id=item)["forecast"].sum())
    for kind in set(KINDS) - {"harmonics", "theta"}:  # one refits a sample, and the other needs its own model
        assert all(len(panel) for panel in office.python("plot", kind=kind).data)


def _overrides(office, forecasts):
    log = office.python("overrides")
    same(log, office.route("overrides"))
    same(log.drop("ids"), office.written("override", "list").drop("ids"))
    assert log["id"].to_list() == list(range(1, len(log) + 1))
    holding = log.filter(pl.col("overtaken_by").is_null())["id"].to_list()
    assert office.post("/changes/overtaken", json={"ids": holding, "told": 0}).json()["total"] == 0
    for lock in log.filter(kind="set", status="active").iter_rows(named=True):
        if lock["ids"] and lock["from"] >= forecasts["ds"].min():
            own = pl.col("unique_id").is_in(lock["ids"]) & pl.col("ds").is_between(lock["from"], lock["to"])
            assert forecasts.filter(own)["forecast"].sum() == pytest.approx(lock["value"])


def _accuracy(office, _):
    for by in ("lag", office.attribute, "author"):
        same(office.python("accuracy", by=by), office.written("accuracy", "--by", by), office.route("accuracy", by=by))


def _orders(office, forecasts):
    stock, arrivals = office.company.inputs / "stock.csv", office.company.inputs / "arrivals.csv"
    table = office.python("orders", stock, arrivals=arrivals)
    files = {name: (path.name, path.read_bytes()) for name, path in (("stock", stock), ("arrivals", arrivals))}
    answered = pl.DataFrame(office.post("/api/v1/orders", files=files).json())
    same(table, office.written("orders", stock, "--arrivals", arrivals), answered)
    assert table["unique_id"][0] in office.post("/orders", files=files).text
    exports = [office.company.folder / name for name in ("stock.csv", "open_orders.csv")]
    exported = office.python("orders", exports[0], arrivals=exports[1])
    same(*(each.select("unique_id", "on_hand", "arriving") for each in (table, exported)), ordered=False)

    # With nothing in stock and no lead time, the order is for next week's demand. A forecast of sales is no higher.
    first = forecasts.filter(pl.col("ds") == pl.col("ds").min())
    both = first.join(
        office.python("orders", first.select("unique_id", on_hand=0, lead_time=0, review=1)), on="unique_id"
    )
    assert len(both) == len(first) and (both["demand"] >= both["forecast"] - 0.01).all()
    assert both["demand"].sum() == pytest.approx(both["forecast"].sum(), rel=0.1)


def _releases(office, _):
    listed = office.python("releases", verify=True)
    assert listed.filter(status="current")["release"].to_list() == [office.current]
    assert "damaged" not in listed["status"] and office.current in office.command("releases", "--verify")


def _mlflow(office, forecasts):
    from mlflow import MlflowClient
    from mlflow.artifacts import download_artifacts

    client = MlflowClient(*[f"sqlite:///{office.home / 'mlflow.db'}"] * 2)

    def champion():
        version = client.get_model_version_by_alias("seasonpool", "champion")
        return version.tags["release"] == office.current and version

    version = until(champion, "MLflow's champion to follow the current release", 120)  # an edit does not wait for it
    same(forecasts, pl.read_parquet(download_artifacts(f"{version.source}/artifacts/forecasts.parquet")))
    logged = client.get_run(version.run_id).data.metrics
    assert logged["wape"] == pytest.approx(office.python("releases").filter(status="current")["wape"].item())
