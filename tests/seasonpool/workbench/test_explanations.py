"""What Why, Accuracy, Orders and the search say, and what every route refuses."""

import io
import json
import re
import shlex
from html import unescape

import polars as pl
import pytest
from openpyxl import load_workbook

import seasonpool
from seasonpool.reporting.sections.story import stories
from seasonpool.reporting.terminal.outcome import outcome_rows
from seasonpool.reporting.view import View
from seasonpool.storage.store import open_release
from tests.seasonpool.support import ROOT, retrain
from tests.seasonpool.workbench import shop
from tests.seasonpool.workbench.shop import FUTURE, HORIZON

pytestmark = pytest.mark.filterwarnings("ignore:Override")
FOOD = {"is": ["dept:food"]}


def put_on_top(client, author, subset, kind, value, weeks=(0, HORIZON - 1)):
    start, end = (str(FUTURE[week]) for week in weeks)
    edit = {"subset": subset, "start": start, "end": end, "kind": kind, "value": value, "on_top": True}
    release = client.get("/api/v1/status").json()["release"]
    body = {"edits": [edit], "reason": f"Idea of {author}", "author": author, "release": release}
    client.post("/api/v1/overrides", json=body).raise_for_status()


def story(home, item):
    view = View(open_release(home))
    return stories(view, view.item_timelines([item], view.recent)).row(0, named=True)


def total(home, item):
    return seasonpool.aggregate(ids=[item], home=home)["forecast"].sum()


def test_why_speaks_of_the_published_forecast_and_names_every_override(client, stocked):
    before, baseline, untouched = story(stocked, "north-food"), total(stocked, "north-food"), story(stocked, "loose")
    put_on_top(client, "planner", FOOD, "percent", 100)
    put_on_top(client, "buyer", {"item": ["north-food"]}, "add", 500)
    put_on_top(client, "withdrawn", FOOD, "percent", 7)
    seasonpool.undo_override(3, home=stocked)
    told, published = story(stocked, "north-food"), f"{2 * baseline + 500:,.0f}"

    assert told["story"].startswith(f"The published forecast is {published} ")
    assert f"baseline of {baseline:,.0f}, plus {baseline + 500:,.0f} from 2 overrides" in told["story"]
    assert told["story"].endswith(before["story"].replace("The forecast", "The baseline"))
    tiles = {label: figure for label, figure, _ in told["tiles"]}
    assert (tiles["Next 9 weeks"], tiles["Baseline"]) == (published, f"{baseline:,.0f}")
    assert 90 < int(tiles["On a year earlier"].strip("+%")) < 120
    assert told["overrides"] == [
        "+100% for dept food (3 items), 22 Apr 2024 to 17 Jun 2024, by planner (override 1): Idea of planner",
        "+500 for this item, 22 Apr 2024 to 17 Jun 2024, by buyer (override 2): Idea of buyer",
    ]
    assert story(stocked, "loose") == untouched
    page = unescape(client.get("/why?item=north-food").text)
    assert all(text in page for text in (told["story"], *told["overrides"], f"<strong>{published}<"))


def test_an_override_that_a_lock_keeps_out_or_replaces_is_not_named(client, stocked):
    put_on_top(client, "replaced", FOOD, "percent", 10)
    put_on_top(client, "locker", {"item": ["north-food"]}, "set", 900)
    put_on_top(client, "kept out", FOOD, "percent", 10)
    assert [re.search("by (.*) \\(", line)[1] for line in story(stocked, "north-food")["overrides"]] == ["locker"]
    assert len(story(stocked, "south-food")["overrides"]) == 2


def test_a_comparison_with_part_of_a_year_earlier_gives_both_of_its_totals(home):
    sales = shop.sales().filter(pl.col("ds") >= shop.DATES[shop.WEEKS - 49], unique_id="north-food")
    retrain(home, sales, model="level", horizon=HORIZON, holdouts=0).execute()
    forecast, sold = seasonpool.export(home=home)["forecast"][3:].sum(), sales["y"][:6].sum()
    note = {label: note for label, _, note in story(home, "north-food")["tiles"]}["On a year earlier"]
    assert note.startswith(f"{forecast:,.0f} forecast against {sold:,.0f} sold, in the 6 of these 9 weeks")


def test_accuracy_has_a_verdict_and_scores_shared_cells_under_joint_names(client, stocked):
    def live():
        return dict(outcome_rows(open_release(stocked)))["Live"]

    assert "overrides made no difference" in client.get("/accuracy").text and "overrides" not in live()
    put_on_top(client, "planner", FOOD, "percent", 100)
    put_on_top(client, "buyer", {"item": ["north-food"]}, "percent", 1)
    put_on_top(client, "buyer", {"item": ["north-garden"]}, "percent", 1)
    shop.run(stocked, shop.WEEKS + 1)

    counts = [("buyer", 1), ("buyer + planner", 1), ("planner", 2)]
    assert seasonpool.accuracy(by="author", home=stocked)["author", "forecasts"].rows() == counts
    assert open_release(stocked).accuracy.collect().filter(by="author")["key", "forecasts"].rows() == counts
    overall = open_release(stocked).accuracy.collect().filter(by="all").row(0, named=True)
    page = unescape(client.get("/accuracy?by=author").text)
    assert "buyer + planner" in page and f"missed by {overall['final_wape']:.1%} of sales" in page
    assert f"overrides raised the error by {-100 * overall['override_fva']:.1f} points" in page
    assert live().endswith("overrides included")


def test_orders_say_what_will_run_out_and_both_workbooks_carry_the_notes(client, stocked, tmp_path, command):
    stock, due = tmp_path / "stock.csv", tmp_path / "due.csv"
    stock.write_text("unique_id,on_hand,minimum\nnorth-food,0,0\nsouth-food,1e6,0\nloose,0,1e6\nunheard-of,1,0\n")
    due.write_text(f"unique_id,ds,quantity\nnorth-food,{FUTURE[2]},1e6\n")
    done = command("orders", stock, "--arrivals", due, "--lead-time", 2, "--out", tmp_path / "orders.xlsx")
    files = {"stock": ("stock.csv", stock.read_bytes()), "arrivals": ("due.csv", due.read_bytes())}
    route = client.post("/api/v1/orders?format=xlsx", files=files, data={"lead_time": 2})
    sheets = [load_workbook(file)["Notes"] for file in (tmp_path / "orders.xlsx", io.BytesIO(route.content))]
    texts = [" ".join(row[0].strip() for row in sheet.values) for sheet in sheets]
    for text in (done.output, client.post("/orders", files=files, data={"lead_time": 2}).text, *texts):
        assert "assumed to be as of the end of 2024-04-21" in text and "unheard-of" in text
        assert "1 item will probably run out before an order placed now can arrive; nothing is ordered" in text
        assert "1 item will probably run out because" in text and "1 item will probably last" in text


def test_a_refused_upload_keeps_its_row_and_column(client, stocked, tmp_path):
    (stock := tmp_path / "stock.csv").write_text("unique_id,on_hand\nfresh,1\nloose,#N/A\n")
    with pytest.raises(seasonpool.InputError) as refused:
        seasonpool.orders(stock, home=stocked)
    fault = client.post("/api/v1/orders", files={"stock": ("stock.csv", stock.read_bytes())})
    assert (fault.json()["row"], fault.json().get("column")) == (3, refused.value.column)
    assert "/tmp" not in fault.text


def test_search_and_filters_ignore_accents_both_ways(connect, home):
    names = {"north-food": "Café", "south-food": "cafe latte", "north-toys": "Smørbrød"}
    sales = shop.sales(20).filter(pl.col("unique_id").is_in(names)).with_columns(pl.col("unique_id").replace(names))
    retrain(home, sales.with_columns(label="unique_id"), model="level", holdouts=0).execute()
    client = connect(home)
    for text, wanted in [("cafe", ["Café", "cafe latte"]), ("CAFÉ", ["Café", "cafe latte"]), ("smorb", ["Smørbrød"])]:
        assert [match["name"] for match in client.get("/api/v1/search", params={"text": text}).json()] == wanted
        listed = client.get("/api/v1/values", params={"attribute": "label", "text": text}).json()
        assert [value["name"] for value in listed["values"]] == wanted


def test_the_manuals_example_goes_on_top_and_is_saved_once(client, stocked):
    example = re.search(r"```sh\n(curl .*?)```", (ROOT / "docs/workbench.md").read_text(), re.DOTALL)[1]
    _, address, _, header, _, body = shlex.split(example)
    put_on_top(client, "planner", FOOD, "percent", 100)
    before = seasonpool.aggregate("dept = 'food'", home=stocked)["forecast"][0]
    for _ in range(2):
        content = body.replace("RELEASE", client.get("/api/v1/status").json()["release"])
        client.post(address, content=content, headers=dict([header.split(": ")])).raise_for_status()
    assert seasonpool.aggregate("dept = 'food'", home=stocked)["forecast"][0] == pytest.approx(1.05 * before)


def test_values_that_nothing_can_store_are_refused_everywhere(client):
    huge, half = 10**400, "a\ud800"
    edit = {"start": str(FUTURE[0]), "end": str(FUTURE[0]), "kind": "add", "value": 1}
    signed = {"release": client.get("/api/v1/status").json()["release"]}
    faulty_edits = [{"subset": {"item": [half]}}, {"subset": {"where": half}}, {half: 1}, {"value": huge}]
    bodies = [
        *(("preview", {"edits": [edit | faulty]}) for faulty in faulty_edits),
        ("overrides", signed | {"edits": [edit], "reason": half}),
        ("overrides/undo", signed | {"ids": [huge]}),
        ("overrides/undo", {"release": half, "ids": [1]}),
    ]
    as_json, stock = {"content-type": "application/json"}, {"stock": ("s.csv", "unique_id,on_hand\nfresh,1\n")}
    answers = [
        *(client.post(f"/api/v1/{route}", content=json.dumps(body), headers=as_json) for route, body in bodies),
        *(client.get(f"{root}/accuracy?lag={lag}") for root in ("", "/api/v1") for lag in (huge, 10**40)),
        *(client.post(f"{root}/orders", files=stock, data={"lead_time": huge}) for root in ("", "/api/v1")),
    ]
    assert [answer.status_code for answer in answers] == [400] * len(answers)
    assert client.get("/api/v1/overrides").json() == []


def test_the_grid_is_split_by_one_attribute_and_never_by_a_list(client):
    for path in ("/plan", "/api/v1/grid"):
        assert [client.get(path, params={"by": by}).status_code for by in (",", " ", "dept,store")] == [400] * 3
