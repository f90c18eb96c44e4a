"""An edit on top means what the planner saw, is shown beside what it runs into, and is saved once."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import seasonpool
from tests.seasonpool.workbench import shop
from tests.seasonpool.workbench.shop import FUTURE, HORIZON, WEEKS

pytestmark = pytest.mark.filterwarnings("ignore:The (forecast|history) covers only")
FOOD, ITEM = {"is": ["dept:food"]}, {"item": ["north-food"]}


def edit(subset, kind, value, weeks=(0, 0), **more):
    start, end = (str(FUTURE[week]) for week in weeks)
    return {"subset": subset, "start": start, "end": end, "kind": kind, "value": value, "on_top": True} | more


def body(client, *edits, author="planner"):
    release = client.get("/api/v1/status").json()["release"]
    return {"edits": edits, "reason": "why", "author": author, "release": release}


def post(client, *edits, **more):
    return client.post("/api/v1/overrides", json=body(client, *edits, **more)).raise_for_status().json()


def grid(client, subset=None, **query):
    return client.get("/api/v1/grid", params=(subset or {}) | query).raise_for_status().json()


def shown(client, subset=None, **query):
    return np.array(grid(client, subset, **query)["whole"]["forecast"])


def months(home):
    table = seasonpool.aggregate("dept = 'food'", every="month", home=home)
    return dict(table["ds", "forecast"].rows())


def test_changes_build_on_each_other_and_an_undo_takes_out_only_its_own(client):
    food, item = shown(client, FOOD), shown(client, ITEM)
    mistake = post(client, edit(FOOD, "percent", 100, (0, 1)))
    post(client, edit(ITEM, "percent", 50))
    last = post(client, edit(FOOD, "percent", 5, (0, HORIZON - 1)))
    assert last["notes"] == []
    assert shown(client, FOOD)[2:4] == pytest.approx(food[2:4] * [2.1, 1.05])
    assert shown(client, ITEM)[1] == pytest.approx(item[1] * 2 * 1.5 * 1.05)
    client.post("/api/v1/overrides/undo", json={"ids": mistake["ids"], "release": last["release"]}).raise_for_status()
    assert shown(client, ITEM)[1:3] == pytest.approx(item[1:3] * [1.5 * 1.05, 1.05])
    assert [(row["kind"], row["value"]) for row in client.get("/api/v1/overrides").json()[1:3]] == [
        ("percent", 50),
        ("percent", 5),
    ]


def test_a_percentage_moves_a_lock_and_the_preview_says_so(client):
    post(client, edit(ITEM, "set", 1000), author="buyer")
    (clash,) = client.post("/api/v1/preview", json={"edits": [edit(ITEM, "percent", 10)]}).json()["clashes"]
    assert (clash["override"], clash["author"], clash["breaks"], clash["unseen"]) == (1, "buyer", "adjusted", False)
    assert (clash["saved"], clash["edited"]) == pytest.approx((1000, 1100))
    post(client, edit(ITEM, "percent", 10))
    lock = client.get("/api/v1/overrides").json()[0]
    assert shown(client, ITEM)[1] == pytest.approx(1100) and (lock["status"], lock["overtaken_by"]) == ("adjusted", 2)


def test_an_altered_override_is_shown_with_its_own_total(client):
    post(client, edit(FOOD, "set", 1000))
    wider = edit(FOOD, "percent", 10, (0, HORIZON - 1))
    (clash,) = client.post("/api/v1/preview", json={"edits": [wider]}).json()["clashes"]
    assert (clash["override_saved"], clash["override_edited"]) == pytest.approx((1000, 1100))
    assert clash["saved"] == pytest.approx(shown(client, FOOD)[0])


def test_the_log_has_the_baseline_of_a_month_as_the_grid_showed_it(client):
    may = shown(client, FOOD, every="month")[2]
    post(client, edit(FOOD, "set", 9000, start="2024-05-01", end="2024-05-31", by_days=True))
    (entry,) = client.get("/api/v1/overrides").json()
    assert (entry["baseline"], entry["status"]) == (pytest.approx(may), "active")


def test_a_preview_names_what_a_colleague_saved_meanwhile_in_the_same_cells(client):
    seen = grid(client)["seen"]
    post(client, edit(ITEM, "add", 50), edit(ITEM, "add", 50, (3, 3)), author="buyer")
    mine = [edit(ITEM, "add", 7, (1, 1), seen=seen), edit(FOOD, "add", 7, seen=seen)]
    (clash,) = client.post("/api/v1/preview", json={"edits": mine}).json()["clashes"]
    assert (clash["edit"], clash["override"], clash["unseen"], clash["breaks"]) == (1, 1, True, None)


def test_a_request_that_is_sent_twice_is_saved_once(client):
    before, request = shown(client, ITEM), body(client, edit(ITEM, "add", 100))
    first, again = (client.post("/api/v1/overrides", json=request).raise_for_status().json() for _ in range(2))
    assert first == again and shown(client, ITEM)[1] == pytest.approx(before[1] + 100)
    undo = {"ids": first["ids"], "release": first["release"]}
    first, again = (client.post("/api/v1/overrides/undo", json=undo).raise_for_status().json() for _ in range(2))
    assert first == again and len(client.get("/api/v1/overrides").json()) == 2


def test_an_edit_with_a_key_is_saved_once_whatever_comes_with_it(client):
    before, once = shown(client, ITEM), edit(ITEM, "add", 100, key="a")
    post(client, once)
    both = [once, edit(ITEM, "add", 1, key="b")]
    assert client.post("/api/v1/preview", json={"edits": both}).json()["already_saved"] == [0]
    assert post(client, *both)["ids"] == [1, 2] and shown(client, ITEM)[1] == pytest.approx(before[1] + 101)


def test_a_refusal_says_which_edit_is_at_fault(client):
    past = edit(ITEM, "add", 1) | {"start": "2024-01-01", "end": "2024-01-01"}
    fault = client.post("/api/v1/preview", json={"edits": [edit(ITEM, "add", 1), past]}).json()
    assert fault["row"] == 2 and "in the past" in fault["detail"]


def test_an_empty_list_of_items_does_not_mean_every_item(client):
    for subset in ({"item": []}, {"item": [], "is": [], "where": None}):
        refused = client.post("/api/v1/overrides", json=body(client, edit(subset, "percent", 10)))
        assert refused.status_code == 400 and '"where": "true"' in refused.json()["detail"]
    before = shown(client)
    post(client, edit(grid(client)["whole"]["subset"], "percent", 10), edit({}, "percent", 10))
    post(client, edit({"item": []} | FOOD, "percent", 0))
    assert shown(client)[1] == pytest.approx(1.21 * before[1])


@pytest.mark.parametrize("every", ["month", "quarter"])
def test_the_grid_splits_months_as_aggregate_does(client, stocked, every):
    found, wanted = grid(client, FOOD, every=every), seasonpool.aggregate("dept = 'food'", every=every, home=stocked)
    assert found["whole"]["forecast"][1:] == pytest.approx(wanted["forecast"].to_list())
    assert found["hi_80"][1:] == pytest.approx(wanted["hi_80"].to_list())


@pytest.mark.parametrize("column", [1, 2, 3])
@pytest.mark.parametrize(("kind", "value"), [("set", 9000), ("add", -300), ("percent", 10)])
def test_a_month_shows_what_was_typed_and_its_neighbours_keep_theirs(client, column, kind, value):
    post(client, edit(ITEM, "percent", 30, (1, 2)))
    before, span = shown(client, FOOD, every="month"), grid(client, every="month")["columns"][column]
    post(client, edit(FOOD, kind, value) | {name: span[name] for name in ("start", "end", "by_days")})
    before[column] = {"set": value, "add": before[column] + value, "percent": before[column] * 1.1}[kind]
    assert shown(client, FOOD, every="month")[1:] == pytest.approx(before[1:])


def test_a_month_by_command_holds_through_the_weekly_run(stocked, command):
    before, may = months(stocked), date(2024, 5, 1)
    done = command(
        "override", "add", "--where", "dept = 'food'", "--month", "2024-05", "--set", 9000, "--reason", "why"
    )
    assert done.exit_code == 0 and "to 9,000" in done.output
    assert months(stocked) == pytest.approx(before | {may: 9000})
    shop.run(stocked, WEEKS + 1)
    assert months(stocked)[may] == pytest.approx(9000)
    assert seasonpool.overrides(home=stocked)["status"].to_list() == ["active"]


def test_as_a_month_passes_each_week_takes_its_part_with_it(stocked):
    seasonpool.add_override(ids="north-food", month="2024-05", set=9000, reason="why", home=stocked)
    weeks = seasonpool.export(home=stocked).filter(unique_id="north-food")["forecast"].to_numpy()
    later = shop.sales().filter(pl.col("ds") > shop.DATES[WEEKS - 4]).with_columns(pl.col("ds") + pl.duration(weeks=3))
    shop.run(stocked, table=pl.concat([shop.sales(), later]))  # to the week of 6 May
    left = seasonpool.aggregate(ids="north-food", every="month", home=stocked)["forecast"][0]
    assert left == pytest.approx(weeks[3] + weeks[4] + weeks[5] * 5 / 7)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"month": "2024-05", "set": 10}, "shares with its neighbours"),
        ({"month": "2024-03", "set": 10}, "in the past"),
        ({"month": "2024-09", "set": 10}, "beyond the forecast"),
        ({"month": "May", "set": 10}, "YYYY-MM"),
        ({"month": "2024-05", "start": "2024-05-06", "set": 10}, "either with"),
        ({"start": "2024-05-06", "set": 10}, "either with"),
    ],
)
def test_a_month_that_cannot_be_met_is_refused(stocked, given, words):
    with pytest.raises(seasonpool.InputError, match=words):
        seasonpool.add_override("dept = 'food'", reason="why", home=stocked, **given)
    assert seasonpool.overrides(home=stocked).is_empty()


def test_any_saved_edits_give_what_their_preview_showed(client):
    rng, saved = np.random.default_rng(0), 0
    subsets = [FOOD, ITEM, {"is": ["store:north"]}, {"where": "true"}, {"item": ["south-toys"]}]
    for _ in range(8):
        spans = grid(client, every=rng.choice(["period", "month"]))["columns"]
        edits = []
        for kind in rng.choice(["set", "add", "percent"], 3):
            span = spans[rng.integers(len(spans))]
            value = {"set": 40_000 * rng.random(), "add": 200 * rng.normal(), "percent": 20 * rng.normal()}[kind]
            when = {name: span[name] for name in ("start", "end", "by_days")}
            edits.append(edit(subsets[rng.integers(len(subsets))], str(kind), value) | when)
        previewed = client.post("/api/v1/preview?by=unique_id", json={"edits": edits})
        assert client.post("/api/v1/overrides", json=body(client, *edits)).status_code == previewed.status_code
        if previewed.is_success:
            saved += 1
            after = [part["forecast"] for part in grid(client, by="unique_id")["parts"]]
            assert np.array(after) == pytest.approx(np.array(previewed.json()["parts"]))
    assert saved >= 3
