"""The JSON routes give what the public functions give."""

import io
import shutil

import polars as pl
import pytest
from openpyxl import load_workbook
from polars.testing import assert_frame_equal

import seasonpool
from seasonpool.storage.store import current_id, published_ids
from seasonpool.workbench import downloads
from tests.seasonpool.workbench import shop
from tests.seasonpool.workbench.shop import FUTURE, HORIZON, MARKUP, ODD_DEPT, WEEKS


def frame(client, route, **query):
    response = client.get(f"/api/v1/{route}", params=query | {"format": "parquet"})
    assert response.status_code == 200, response.text
    return pl.read_parquet(response.content)


def grid(client, **query):
    return client.get("/api/v1/grid", params=query).raise_for_status().json()


@pytest.mark.parametrize(
    ("query", "asked"),
    [
        ({}, {}),
        ({"is": ["dept:food", "dept:toys", "store:north"]}, {"ids": ["north-food", "north-toys"]}),
        ({"is": f"dept:{ODD_DEPT}", "by": "store"}, {"ids": [MARKUP, "=1+1, or so"], "by": "store"}),
        ({"is": ["dept:", "dept:toys"], "where": "store = 'north' or false"}, {"ids": ["loose", "north-toys"]}),
        ({"item": "=1+1, or so", "quantiles": "0.1,0.9"}, {"ids": ["=1+1, or so"], "quantiles": [0.1, 0.9]}),
        ({"every": "horizon", "history": True}, {"every": "horizon", "history": True}),
    ],
)
def test_any_subset(client, stocked, query, asked):
    assert_frame_equal(frame(client, "forecast", **query), seasonpool.aggregate(home=stocked, **asked))


def test_json_names_its_release_and_has_a_limit(client, stocked, monkeypatch):
    response = client.get("/api/v1/forecast")
    assert response.headers["seasonpool-release"] == current_id(stocked)
    assert [row["ds"] for row in response.json()] == list(map(str, FUTURE[:HORIZON]))
    assert "only 9 days of the month" in client.get("/api/v1/forecast?every=month").headers["seasonpool-notes"]
    monkeypatch.setattr(downloads, "MAX_JSON_ROWS", HORIZON)
    assert "format=parquet" in client.get("/api/v1/forecast?by=store").json()["detail"]


def test_the_grid_is_the_aggregate_and_its_parts_add_up(client, stocked):
    found, wanted = grid(client, **{"is": "store:north"}), seasonpool.aggregate("store = 'north'", home=stocked)
    assert found["whole"]["forecast"][1:] == pytest.approx(wanted["forecast"])
    assert found["lo_80"][1:] == pytest.approx(wanted["lo_80"])
    whole = seasonpool.aggregate("store = 'north'", every="horizon", home=stocked)
    assert (found["whole"]["forecast"][0], found["hi_80"][0]) == pytest.approx(whole["forecast", "hi_80"].row(0))
    assert [part["name"] for part in found["parts"]] == ["food", "garden", "toys", ODD_DEPT, "(none)"]
    parts = zip(*(part["forecast"] for part in found["parts"]), strict=True)
    assert list(map(sum, parts)) == pytest.approx(found["whole"]["forecast"])
    sold = shop.sales().filter(store="north").group_by("ds").agg(pl.sum("y")).sort("ds")["y"]
    assert found["year_earlier"][1:] == sold[WEEKS - 52 :][:HORIZON].to_list()


def test_a_preview_stores_nothing_and_is_what_one_save_publishes(client, stocked):
    before, releases = grid(client, every="month"), published_ids(stocked)
    may = {side: before["columns"][2][side] for side in ("start", "end", "by_days")} | {"on_top": True}
    edits = [
        may | {"subset": {"item": ["=1+1, or so"]}, "kind": "set", "value": 777},
        may | {"subset": {"is": ["store:north", f"dept:{ODD_DEPT}"]}, "kind": "percent", "value": 10},
        may | {"subset": before["parts"][0]["subset"], "kind": "set", "value": 20_000},
    ]
    preview = client.post("/api/v1/preview?every=month", json={"edits": edits}).json()
    assert preview["parts"][0][2] == pytest.approx(20_000) and published_ids(stocked) == releases

    body = {"edits": edits, "reason": MARKUP, "author": "Buying", "release": before["release"]}
    saved = client.post("/api/v1/overrides", json=body).json()
    assert published_ids(stocked) == [*releases, saved["release"]] and saved["ids"] == [1, 2, 3]
    after = grid(client, every="month")
    assert after["whole"]["forecast"] == pytest.approx(preview["whole"])
    assert after["whole"]["baseline"] == before["whole"]["forecast"]
    assert seasonpool.export(home=stocked)["forecast"].sum() == pytest.approx(preview["all_items"][1])
    assert grid(client, item="=1+1, or so", every="month")["whole"]["forecast"][2] == pytest.approx(777)
    assert set(frame(client, "overrides")["reason", "author"].rows()) == {(MARKUP, "Buying")}

    client.post("/api/v1/overrides/undo", json={"ids": saved["ids"], "release": saved["release"]}).raise_for_status()
    assert grid(client, every="month")["whole"] == before["whole"]


def test_one_item_is_edited_by_its_id_however_it_was_reached(client):
    assert grid(client, **{"is": ["store:north", "dept:toys"]})["whole"]["subset"]["item"] == ["north-toys"]


def test_a_stale_edit_and_a_stale_undo_are_refused(client, stocked, save):
    seen = current_id(stocked)
    newer = save({}, "percent", 5).json()["release"]
    assert save({}, "percent", 50, release=seen).status_code == 409
    assert client.post("/api/v1/overrides/undo", json={"ids": [1], "release": seen}).status_code == 409
    assert current_id(stocked) == newer and frame(client, "overrides")["value"].to_list() == [5]


def test_it_follows_runs_edits_and_rollbacks_made_elsewhere(client, stocked):
    def agrees():
        assert grid(client)["release"] == current_id(stocked)
        assert grid(client)["whole"]["forecast"][1:] == pytest.approx(seasonpool.aggregate(home=stocked)["forecast"])

    agrees()
    shop.run(stocked, table=shop.sales(WEEKS + 1).filter(pl.col("unique_id") != "loose"))
    agrees()
    seasonpool.rollback(home=stocked)
    agrees()
    shutil.rmtree(stocked / "releases" / published_ids(stocked)[0])  # as --keep does, to the run before
    assert "no earlier run" in client.get("/changes").text


@pytest.mark.parametrize(
    ("route", "words"),
    [
        ("forecast?is=colour:red", "with one of store, dept"),
        ("forecast?is=dept:shoes", "No item meets"),
        ("forecast?item=nothing", "no item 'nothing'"),
        ("forecast?evry=month", "evry"),
        ("grid?every=week", "by period, month, quarter"),
        ("grid?by=colour", "no column 'colour'"),
        ("grid?rows=-1", "rows"),
        ("values?attribute=colour", "no column 'colour'"),
        ("components?item=nothing", "no item 'nothing'"),
        ("moves?by=colour", "no column 'colour'"),
        ("accuracy?lag=0", "from 1"),
    ],
)
def test_a_faulty_question_gets_one_sentence(client, route, words):
    response = client.get(f"/api/v1/{route}")
    assert response.status_code in (400, 422) and words in response.json()["detail"]


def test_a_faulty_edit_changes_nothing(client, stocked, save):
    save({"item": ["north-food"]}, "set", 900).raise_for_status()
    before = published_ids(stocked)
    for response, words in [
        (save({"is": ["dept:food"]}, "set", 100), "north-food"),
        (save({}, "percent", -150), "negative"),
        (save({}, "add", 1, reason=" "), "needs a reason"),
        (save({}, "set", "NaN"), "takes a number"),
    ]:
        assert response.status_code == 400 and words in response.json()["detail"]
    assert published_ids(stocked) == before


def test_attention_ranks_items_groups_and_overrides(client, stocked, save):
    found = frame(client, "attention")
    assert found["at_stake"].is_sorted(descending=True)
    flagged = set(found["subject", "kind"].rows())
    assert {("south-toys", "Missed"), ("dept toys", "Missed"), ("fresh", "Young")} <= flagged
    assert not {"dept garden", "north-garden"} & set(found["subject"])
    last = shop.sales().filter(unique_id="south-toys")["y"][-1]
    assert (
        f"Sold {last:,.0f} in the week of 15 Apr 2024" in found.filter(subject="south-toys", kind="Missed")["reason"][0]
    )

    save({"item": ["loose"]}, "add", 5, weeks=(2, 3))
    assert frame(client, "attention", kind="Override").is_empty()
    shop.run(stocked, table=shop.sales(WEEKS + 1).filter(pl.col("unique_id") != "loose"))
    assert "items gone" in frame(client, "attention", kind="Override").filter(subject="loose")["reason"].item()
    assert all(client.get(path).status_code == 200 for path in ("/", "/changes"))


def test_moves_compare_the_dates_that_both_runs_cover(client, stocked, save):
    save({"is": ["dept:garden"]}, "percent", 50, weeks=(0, 8))
    now, before = (seasonpool.aggregate(by="dept", home=stocked, release=name) for name in ("current", "previous"))
    both = now.join(before, on=["dept", "ds"]).filter(dept="garden")
    wanted = both["forecast_right"].sum(), both["forecast"].sum()
    assert frame(client, "moves", by="dept").filter(name="garden")["before", "now"].row(0) == pytest.approx(wanted)


def test_accuracy_and_orders_are_the_commands(client, stocked):
    assert_frame_equal(frame(client, "accuracy", by="dept"), seasonpool.accuracy(by="dept", home=stocked))
    stock = seasonpool.export(home=stocked).select("unique_id", on_hand=100).unique(maintain_order=True)
    arrivals = pl.DataFrame({"unique_id": ["north-food"], "ds": FUTURE[1], "quantity": 500})
    stock.write_excel(sheet := io.BytesIO())
    files = {"stock": ("Stock (2).XLSX", sheet.getvalue()), "arrivals": ("due.csv", arrivals.write_csv())}
    response = client.post("/api/v1/orders?format=parquet", files=files, data={"lead_time": 2, "pack": 6})
    wanted = seasonpool.orders(stock, arrivals=arrivals, lead_time=2, pack=6, home=stocked)
    assert_frame_equal(pl.read_parquet(response.content), wanted)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("stock.pdf", "%PDF", "not a table"),
        ("s.csv", "unique_id,colour\nfresh,red\n", "on_hand"),
        ("s.csv", "", "stock"),
    ],
)
def test_a_faulty_upload_is_explained_without_the_servers_paths(client, name, content, words):
    response = client.post("/api/v1/orders", files={"stock": (name, content)})
    assert response.status_code == 400 and words in response.json()["detail"] and "/tmp" not in response.text


@pytest.mark.parametrize(
    "route", ["attention?", "grid?by=unique_id&", "components?item=fresh&", "overrides?", "moves?", "accuracy?"]
)
def test_every_table_downloads_as_excel_in_which_text_stays_text(client, save, route):
    save({"item": ["=1+1, or so"]}, "add", 1, reason="=2+2")
    response = client.get(f"/api/v1/{route}format=xlsx")
    assert response.headers["content-disposition"].endswith('.xlsx"')
    sheet = load_workbook(io.BytesIO(response.content)).active
    assert sheet.max_row > 1 and all(cell.data_type != "f" for row in sheet for cell in row)


def test_search_and_values(client):
    def names(text):
        return [match["name"] for match in client.get("/api/v1/search", params={"text": text}).json()]

    assert names("TOYS") == ["toys", "south-toys", "north-toys"]
    assert names("food south") == ["south-food", "fresh"]
    assert names("onerror") == [MARKUP] and names(".*") == []
    found = client.get("/api/v1/values?attribute=dept&is=store:south&text=o").json()
    assert [value["filter"] for value in found["values"]] == [f"dept:{ODD_DEPT}", "dept:food", "dept:toys"]


def test_openapi_describes_every_route(client):
    paths = client.get("/api/v1/openapi.json").json()["paths"]
    assert all(path.startswith("/api/v1/") for path in paths)
    assert all(about["description"] for methods in paths.values() for about in methods.values())
    assert {"is", "item", "where", "by"} <= {each["name"] for each in paths["/api/v1/forecast"]["get"]["parameters"]}
