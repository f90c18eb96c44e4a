"""The workbench and the report in money."""

import re
import shutil

import pytest
from playwright.sync_api import expect

import seasonpool
from seasonpool.reporting.words import amount
from tests.seasonpool.business import business_release, shop_sales
from tests.seasonpool.support import retrain
from tests.seasonpool.workbench.browsing import FORECAST, IN_CHROMIUM, cell, enter, publish, published, unsaved

pytestmark = pytest.mark.filterwarnings("ignore:. items? ha(s|ve) no")
# All three sell alike, but nuts earn the most and are sold at a loss. Washers have no price.
ITEMS = [
    {"item": "bolt", "description": "Hex bolt", "price": 2.0, "cost": 1.0},
    {"item": "nut", "price": 50.0, "cost": 60.0},
    {"item": "washer"},
]
PAGES = ["/", "/plan", "/why", "/why?item=nut/north", "/changes", "/accuracy"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("money")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("seasonpool.reporting.render", lambda *_: "<p>report</p>")
        retrain(folder, shop_sales(), id=("sku", "store"), value="y", drivers=("price",), as_of="2025-02-09").execute()
        business_release(folder, ITEMS)
    return folder


@pytest.fixture
def priced(stored, home):
    return shutil.copytree(stored, home)


@pytest.mark.parametrize("measure", ["revenue", "margin"])
def test_every_page_follows_the_chosen_measure(stored, connect, measure):
    client = connect(stored)
    client.cookies["measure"] = measure
    for path in PAGES:
        text = client.get(path).raise_for_status().text
        assert f'data-measure="{measure}" aria-current' in text and "2 items have no price" in text, path
    assert amount(sum(published(stored, measure=measure))) in client.get("/").text
    assert "shown in units" in client.get("/plan?is=sku:washer").text
    assert 'id="measure"' not in client.get("/orders").text
    assert client.get("/api/v1/grid").json()["measure"] == "units"

    grid = client.get("/api/v1/grid", params={"measure": measure, "by": "sku"}).json()
    table = seasonpool.aggregate(measure=measure, home=stored)
    assert grid["whole"]["forecast"][1:] == pytest.approx(table["forecast"].to_list())
    assert grid["lo_80"][1:] == pytest.approx(table["lo_80"].to_list())
    assert [part["name"] for part in grid["parts"]] == ["nut", "bolt"]
    moves = client.get("/api/v1/moves", params={"measure": measure, "by": "sku"}).json()
    assert {row["name"] for row in moves} == {"nut", "bolt"}


def test_a_release_with_no_prices_has_no_switch(client):
    client.cookies["measure"] = "revenue"
    assert 'id="measure"' not in client.get("/plan").raise_for_status().text
    assert "no item has a price" in client.get("/api/v1/grid?measure=revenue").json()["detail"]


def test_attention_ranks_by_money_and_the_report_shows_it(priced, connect):
    weeks = seasonpool.export(home=priced)["ds"]
    for item, units in (("bolt/north", 900), ("nut/north", 500), ("washer/north", 500)):
        for author in ("planner", "buyer"):  # the second overtakes the first, which is a reason for attention
            given = {"start": weeks[3], "end": weeks[3], "set": units + len(author), "reason": "why"}
            seasonpool.add_override(ids=item, author=author, home=priced, **given)
    lines = connect(priced).get("/api/v1/attention?kind=Overtaken").json()
    assert [line["subject"] for line in lines] == ["nut/north", "washer/north", "bolt/north"]
    assert (lines[0]["measure"], lines[0]["at_stake"]) == ("revenue", pytest.approx(507 * 50))
    report = seasonpool.report(home=priced).read_text()
    for words in (amount(sum(published(priced, measure="margin"))), "Revenue at stake", "at the average price"):
        assert words in report


def test_a_page_in_money_says_which_overrides_are_in_units(priced, connect):
    week = seasonpool.export(home=priced)["ds"][0]
    seasonpool.add_override(ids="nut/north", start=week, end=week, set=90, reason="why", home=priced)
    client = connect(priced)
    for path in ("/changes?", "/why?item=nut/north&"):
        assert "Set to 90 in units" in client.get(f"{path}measure=revenue").text
        assert "Set to 90 in units" not in client.get(f"{path}measure=units").text


def test_an_item_is_shown_with_its_description(priced, connect):
    week, client = seasonpool.export(home=priced)["ds"][0], connect(priced)
    for author in ("planner", "buyer"):  # the second overtakes the first, which puts the item on Attention
        seasonpool.add_override(
            ids="bolt/north", start=week, end=week, set=len(author), reason="why", author=author, home=priced
        )
    for path in ("/", "/plan?item=bolt/north", "/why?item=bolt/north"):
        assert ">Hex bolt<" in client.get(path).text, path
    assert ">Hex bolt<" not in client.get("/plan?item=nut/north").text


class TestInABrowser:
    pytestmark = IN_CHROMIUM

    def test_the_switch_stays_chosen_and_an_edit_means_that_money(self, priced, visit):
        page = visit("/")
        page.get_by_role("link", name="Revenue", exact=True).click()
        expect(page.locator(".tiles")).to_contain_text("Revenue, next 4 weeks")
        page.get_by_role("link", name="Plan", exact=True).click()
        expect(page.locator("#chart")).to_contain_text("Revenue per week")

        page.get_by_text("ABC by XYZ").click()
        page.get_by_role("link", name=re.compile("^AX")).click()
        expect(page.locator("h1")).to_contain_text("abc A")
        enter(page, FORECAST, 1, "50000")
        unsaved(page, 1)
        expect(cell(page, FORECAST, 1)).to_have_text("50,000")
        expect(page.locator("#draft")).to_contain_text("All items, in revenue:")
        publish(page, "Budget")
        expect(page.locator("#log")).to_contain_text("Set to 50,000 in revenue")
        box = "abc = 'A' and xyz = 'X'"
        assert published(priced, where=box, measure="revenue")[0] == pytest.approx(50_000)

        page.get_by_role("link", name="Units", exact=True).click()
        expect(page.locator("#total")).to_have_text(f"{sum(published(priced, where=box)):,.0f}")

        page.set_viewport_size({"width": 375, "height": 667})
        bar, switch = page.locator(".bar").bounding_box(), page.locator("#measure").bounding_box()
        assert switch["y"] + switch["height"] <= bar["y"] + bar["height"]
        page.get_by_role("link", name="Changes", exact=True).click()
        expect(page.locator("h1")).to_have_text("What has changed?")
        assert page.evaluate("document.documentElement.scrollWidth") == 375
