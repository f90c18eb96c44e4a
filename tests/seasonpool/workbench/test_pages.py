"""Every page, on releases that lack something that it usually shows."""

import json
import re
import shutil
from datetime import date
from html import unescape

import numpy as np
import polars as pl
import pytest

from tests.seasonpool.support import ROOT, retrain
from tests.seasonpool.workbench.shop import DATES, FUTURE, MARKUP, ODD_DEPT

PAGES = ["/", "/plan", "/why", "/changes", "/accuracy", "/orders", "/api"]


def table(every, periods, series=3, value=None):
    dates = pl.date_range(date(2020, 1, 1), date(2040, 1, 1), every, eager=True)[:periods]
    y = np.random.default_rng(1).poisson(20, (series, periods)) if value is None else [value] * series
    return pl.concat(pl.DataFrame({"unique_id": f"item {n}", "ds": dates, "y": y[n]}) for n in range(series))


OURS = dict.fromkeys(
    ("name", "group", "forecast", "author", "in", "a:b", "attribute"),
    pl.col("unique_id").str.ends_with("0").cast(pl.String),
)
SHAPES = {
    "one series": (table("1mo", 48, series=1), {}),
    "daily": (table("1d", 120), {"horizon": 40}),
    "four-weekly": (table("4w", 40), {}),
    "quarterly": (table("1q", 16), {"horizon": 6}),
    "no hold-outs": (table("1w", 60), {"holdouts": 0, "horizon": 1}),
    "three weeks": (table("1w", 3), {}),
    "nothing sold": (table("1mo", 30, value=0.0), {}),
    "returns": (table("1mo", 30).with_columns(pl.col("y") - 22), {"signed": True}),
    "our own column names": (table("1mo", 30, series=5).with_columns(**OURS), {}),
}


def links(page):
    return {unescape(href) for href in re.findall(r'href="([^"#]+)"', page)}


def follow_every_link(client):
    """Open each page, and all that it links to."""
    linked = set()
    for path in PAGES:
        page = client.get(path)
        assert page.status_code == 200, page.text
        linked |= {path + link if link.startswith("?") else link for link in links(page.text)}
    for link in sorted(linked - set(PAGES)):
        assert (response := client.get(link)).status_code == 200, (link, response.text[-600:])


def timeline(client, **query):
    page = client.get("/plan", params=query).text
    return pl.DataFrame(json.loads(re.search(r'id="timeline">(.*?)</script>', page)[1])["columns"])


@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_releases(connect, home, shape):
    sales, settings = SHAPES[shape]
    last = sales["ds"].max()
    for known in (sales.filter(pl.col("ds") < last), sales):
        retrain(home, known, force=True, **{"model": "level"} | settings).execute()
    follow_every_link(connect(home))


def test_the_shop_with_overrides(client, save):
    save({"is": [f"dept:{ODD_DEPT}"]}, "percent", 10, reason=MARKUP).raise_for_status()
    follow_every_link(client)
    assert not any('<img src="x"' in client.get(path).text for path in PAGES)


def test_a_format_1_release_can_be_read_and_overridden(connect, home):
    client = connect(shutil.copytree(ROOT / "tests/seasonpool/store/format1", home))
    grid = client.get("/api/v1/grid").json()
    edit = {side: grid["columns"][1][side] for side in ("start", "end")} | {"kind": "set", "value": 1234}
    client.post(
        "/api/v1/overrides", json={"edits": [edit], "reason": "A", "release": grid["release"]}
    ).raise_for_status()
    assert client.get("/api/v1/grid").json()["whole"]["forecast"][1] == pytest.approx(1234)
    follow_every_link(client)


def test_an_empty_home_folder_says_what_to_run_and_stays_empty(connect, home):
    client = connect(home)
    assert all("seasonpool run" in client.get(path).text for path in PAGES[:-1])
    assert client.get("/api/v1/status").json() == {"release": None}
    assert "no release" in client.get("/api/v1/forecast").json()["detail"]
    assert not home.exists()


def test_a_faulty_address_or_a_damaged_release_gets_a_page(connect, stocked):
    for path, status, words in [
        ("/plan?item=%3Cb%3E", 400, "&lt;b&gt;"),
        ("/?rows=x", 422, "rows"),
        ("/x", 404, "nothing"),
    ]:
        page = connect(stocked).get(path)
        assert page.status_code == status and "That cannot be shown" in page.text and words in page.text
    max(stocked.glob("releases/*/forecasts.parquet")).write_bytes(b"")
    assert "is damaged" in connect(stocked).get("/plan").text


def test_the_chart_marks_events_and_corrections_and_shows_the_baseline_once_it_differs(client, save):
    rows = timeline(client, item="north-food")
    assert rows.filter(pl.col("corrected") == "hidden: Flood")["ds"].to_list() == [str(DATES[110]), str(DATES[111])]
    assert rows.filter(event=MARKUP)["ds"][-1] == str(FUTURE[2]) and "baseline" not in rows.columns
    assert timeline(client, **{"is": "dept:food"})["corrected"].count() == 2
    assert timeline(client, **{"is": "dept:toys"})["corrected"].count() == 0
    save({"item": ["north-food"]}, "add", 100)
    first = timeline(client, item="north-food").filter(ds=str(FUTURE[0])).row(0, named=True)
    assert first["forecast"] - first["baseline"] == pytest.approx(100, abs=0.01)
