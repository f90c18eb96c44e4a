"""A planner's week in a real browser."""

import re
import shutil

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

import seasonpool
from seasonpool.storage.store import published_ids
from tests.seasonpool.support import ROOT, call
from tests.seasonpool.workbench import shop
from tests.seasonpool.workbench.browsing import (
    FIRST_PART,
    FORECAST,
    IN_CHROMIUM,
    cell,
    enter,
    number,
    paste,
    publish,
    published,
    unsaved,
)
from tests.seasonpool.workbench.shop import COMMAND, HORIZON, MARKUP, ODD_DEPT

pytestmark = IN_CHROMIUM


def tab_to(page, locator):
    for _ in range(80):
        if locator.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail("The Tab key does not reach it.")


def test_the_week(stocked, visit, tmp_path):
    releases, toys = published_ids(stocked), published(stocked, where="dept = 'toys'")
    page = visit("/")
    page.get_by_role("link", name=re.compile("^Missed")).click()
    page.get_by_role("link", name="dept toys").click()
    expect(page).to_have_url(re.compile(r"/plan\?is=dept:toys$"))
    expect(page.locator(".notes")).to_contain_text("against a forecast of")

    # Correct it: a percentage over a range, then a row from Excel for one store.
    cell(page, FORECAST, 1).click()
    cell(page, FORECAST, 3).click(modifiers=["Shift"])
    page.keyboard.type("+10%\n")
    unsaved(page, 1)
    expect(cell(page, FORECAST, 3)).to_have_text(f"{1.1 * toys[2]:,.0f}")
    expect(page.locator("#total")).to_have_text(f"{sum(toys) + 0.1 * sum(toys[:3]):,.0f}")
    expect(page.locator("#chart")).to_contain_text("Unsaved")
    cell(page, FIRST_PART, 5).click()
    paste(page, f"1,200\t{cell(page, FIRST_PART, 6).inner_text()}\t\t1 300,5\r\n")
    unsaved(page, 3)
    assert published_ids(stocked) == releases

    # Check the total, and save from there.
    page.get_by_role("link", name="All items").click()
    unsaved(page, 3)
    total = number(page.locator("#total"))
    publish(page, "Film tie-in")
    expect(page.locator("#message")).to_contain_text("Saved 3 changes")
    assert len(published_ids(stocked)) == len(releases) + 1
    assert sum(published(stocked)) == pytest.approx(total, abs=0.5)
    assert published(stocked, ids=["south-toys"])[4::3] == pytest.approx([1200, 1300.5])
    expect(page.locator("#chart")).to_contain_text("Baseline")

    page.get_by_label("Find an item").fill("south toy")
    page.get_by_role("option", name="south-toys").click()
    page.get_by_role("link", name="Why this forecast?").click()
    expect(page.locator(".lead")).to_contain_text("The published forecast is")
    expect(page.get_by_role("img", name=re.compile("^Level"))).to_be_visible()

    page.get_by_role("link", name="Orders").click()
    (stock := tmp_path / "stock.csv").write_text("unique_id;on_hand\nsouth-toys;10\nnorth-food;99999\nunheard-of;1\n")
    expect(page.get_by_label("Stock")).to_be_enabled()  # once the page has restored what it kept
    page.get_by_label("Stock").set_input_files(stock)
    page.get_by_label("Lead time").fill("4")
    page.get_by_role("button", name="Work out").click()
    expect(page.locator("#orders")).to_contain_text("unheard-of")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download Excel").click()
    download.value.save_as(tmp_path / "orders.xlsx")
    name, order, *_ = list(load_workbook(tmp_path / "orders.xlsx").active.values)[1]
    assert name == "south-toys" and order > 1200

    # The next week's sales say whether it helped; then take it back.
    shop.run(stocked, shop.WEEKS + 1)
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.locator("#newer")).to_be_visible()
    page.goto("/accuracy?by=direction")
    expect(page.locator("#accuracy tbody tr")).to_have_text([re.compile(r"^\s*up")])
    page.get_by_role("link", name="Changes").click()
    page.get_by_role("button", name="Undo these").click()
    page.get_by_role("dialog").get_by_role("button", name="Undo").click()
    expect(page.locator("#log .tag")).to_have_text(["Undone"] * 3)
    assert "baseline" not in seasonpool.export(home=stocked).columns


def test_by_keyboard_alone_on_an_item_named_like_markup(stocked, visit):
    page, before = visit("/"), published(stocked, ids=[MARKUP])
    keys = page.keyboard
    keys.type("/onerror\n")
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator(".tabulator-range-only-cell-selected")).to_have_text(f"{before[0]:.0f}")
    tab_to(page, page.locator(".tabulator-tableholder"))
    for text in ("500", "+20"):
        keys.type(text)
        keys.press("Tab")
    keys.press("Shift+ArrowRight")
    keys.type("-50%\n")
    unsaved(page, 3)
    keys.type("7")
    keys.press("Escape")
    for _ in range(3):
        keys.press("ArrowRight")
    expect(page.locator("#announcement")).to_contain_text("Forecast, 27 May 2024")
    keys.type("1\n")
    unsaved(page, 4)
    keys.press("Delete")
    unsaved(page, 3)
    keys.press("Control+z")
    unsaved(page, 4)
    keys.press("Control+s")
    expect(page.get_by_label("Reason")).to_be_focused()
    keys.type(f"{MARKUP}\n")
    expect(page.locator("#message")).to_contain_text("Saved 4 changes")
    wanted = [500, before[1] + 20, before[2] / 2, before[3] / 2, before[4], 1, *before[6:]]
    assert published(stocked, ids=[MARKUP]) == pytest.approx(wanted)

    expect(page.locator("#log .reason b")).to_have_text(MARKUP)
    tab_to(page, page.get_by_role("button", name="Undo these"))  # the grid lets the Tab key out
    keys.press("Enter")
    keys.press("Enter")
    expect(page.locator("#message")).to_contain_text("Undone")
    assert published(stocked, ids=[MARKUP]) == before

    page.goto("/plan?by=unique_id")
    tab_to(page, page.locator("summary", has_text="dept"))
    keys.press("Enter")
    expect(page.get_by_role("checkbox")).to_have_count(5)
    keys.type("boys")
    expect(page.get_by_role("checkbox")).to_have_count(1)
    keys.press("Enter")
    expect(page.locator("h1")).to_have_text(f"dept {ODD_DEPT}")
    page.locator("summary", has_text="Split by").press("Enter")
    page.get_by_role("link", name="item", exact=True).press("Enter")
    expect(page.locator(".tabulator-row a")).to_have_text([MARKUP, "=1+1, or so"])
    page.locator("#chart svg").hover(position={"x": 1000, "y": 100})
    expect(page.locator("#vg-tooltip-element")).to_be_visible()
    assert page.evaluate("window.ran") is None and page.locator("main img").count() == 0


def test_entries_change_the_number_shown_and_faulty_ones_change_nothing(stocked, visit):
    page = visit("/plan?is=dept:food&every=month")
    enter(page, FORECAST, 2, "10000")
    enter(page, FORECAST, 2, "+10%")
    expect(cell(page, FORECAST, 2)).to_have_text("11,000")
    unsaved(page, 2)
    page.keyboard.press("Control+c")
    assert page.evaluate("navigator.clipboard.readText()") == "11000"
    for row, text, words in [
        (FORECAST, "10%", "up or down"),
        (FORECAST, "1,2,3", "not a number"),
        (FORECAST, "-200%", "negative"),
        (0, "5", "Only forecasts"),
    ]:
        enter(page, row, 1, text)
        expect(page.locator("#message")).to_contain_text(words)
    cell(page, FORECAST, 2).click()
    paste(page, "\t".join("1" * HORIZON))
    expect(page.locator("#message")).to_contain_text("past the edge")
    unsaved(page, 2)
    page.get_by_role("button", name="Discard").click()
    expect(page.locator("#draft")).to_be_hidden()


@pytest.mark.parametrize(("locale", "grouped"), [("en-GB", ["set", 1234]), ("de-DE", "thousands or a decimal")])
def test_numbers_as_people_write_them(browser, server, locale, grouped):
    cases = {
        "1,234": grouped,
        **{text: ["set", 1234.5] for text in ["1,234.5", "1.234,5", "1 234,5", "1'234.5", "1234,50"]},
        **{text: ["set", 1_234_000] for text in ["1.234.000", "1,234,000"]},
        "0,125": ["set", 0.125],
        "-50": ["add", -50],
        "=-50": ["set", -50],
        "+2,5 %": ["percent", 2.5],
        **dict.fromkeys(["1e3", "1,23,4", "--5", "+"], "not a number"),
    }
    read = """async text => {
        const { readEntry } = await import("/static/entry.js");
        try { return Object.values(readEntry(text)) } catch (fault) { return fault.message }
    }"""
    with browser.new_page(locale=locale) as page:
        page.goto(f"{server[1]}/static/entry.js")
        for text, wanted in cases.items():
            found = page.evaluate(read, text)
            assert wanted in found if isinstance(wanted, str) else found == wanted, text


def test_an_empty_home_folder_fills_with_a_format_1_release(home, visit):
    page = visit("/plan")
    expect(page.locator("h1")).to_have_text("Nothing to plan yet")
    shutil.copytree(ROOT / "tests/seasonpool/store/format1", home.with_name("copy")).rename(home)
    expect(page.locator("#chart svg")).to_be_visible()  # the page finds the release and reloads by itself
    enter(page, FORECAST, 0, "9000")
    publish(page, "Budget")
    expect(page.locator("#message")).to_contain_text("Saved")
    assert sum(published(home)) == pytest.approx(9000)


def test_the_command_listens_on_loopback_alone_and_stops_cleanly(home, start):
    server, address = start()
    port = int(address.rpartition(":")[2])
    assert {tuple(each.laddr) for each in server.net_connections()} == {("127.0.0.1", port)}
    second = call(*COMMAND, "--port", port, "--home", home)
    assert second.returncode == 2 and "Name another --port" in second.stderr
    server.terminate()
    assert server.wait(120) == 0


def test_a_line_is_marked_as_seen_and_put_back(stocked, visit):
    page = visit("/")
    line = page.locator("#attention tr", has_text="dept toys")
    line.get_by_role("button", name="Mark as seen").click()
    expect(page.locator("#message")).to_contain_text("dept toys is marked as seen")
    expect(line).to_have_count(0)
    page.get_by_role("link", name="Seen (1)").click()
    line.get_by_role("button", name="Put back").click()
    expect(page.get_by_text("No line is marked as seen")).to_be_visible()
    page.get_by_role("link", name="To look at").click()
    expect(line).to_contain_text("Missed")
