"""Editing in a real browser: an edit means what the planner saw, and nobody's work is lost."""

import io
import re

import polars as pl
import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

import seasonpool
from tests.seasonpool.workbench import shop
from tests.seasonpool.workbench.browsing import (
    FIRST_PART,
    FORECAST,
    IN_CHROMIUM,
    cell,
    enter,
    paste,
    publish,
    published,
    unsaved,
)
from tests.seasonpool.workbench.shop import HORIZON, WEEKS

pytestmark = IN_CHROMIUM

FOOD, ITEM = "/plan?is=dept:food&by=unique_id", "/plan?item=north-food"
NORTH_FOOD = FIRST_PART + 1


def shows(page, row, column, number):
    expect(cell(page, row, column)).to_have_text(f"{number:,.0f}")


def save(page, reason, author=""):
    publish(page, reason, author)
    expect(page.locator("#message")).to_contain_text("Saved")
    page.locator("#message").click()  # so that the next save is not mistaken for this one


def select(page, first, last):
    cell(page, *first).click()
    cell(page, *last).click(modifiers=["Shift"])


def click(page, name):
    page.get_by_role("button", name=name).first.click()


def test_percentages_build_on_what_stands_and_an_undo_takes_out_only_its_own(stocked, visit):
    food, item = published(stocked, where="dept = 'food'"), published(stocked, ids=["north-food"])
    page = visit(FOOD)
    select(page, (FORECAST, 1), (FORECAST, 3))
    page.keyboard.type("+100%\n")
    shows(page, FORECAST, 2, 2 * food[1])
    cell(page, FORECAST, 2).click()
    page.keyboard.press("Delete")
    unsaved(page, 2)
    for column, factor in enumerate([2, 1, 2], start=1):
        shows(page, FORECAST, column, factor * food[column - 1])
    enter(page, NORTH_FOOD, 2, "+50%")
    save(page, "Mistake")
    enter(page, FORECAST, 0, "+5%")
    shows(page, FORECAST, 1, 2.1 * food[0])
    shows(page, NORTH_FOOD, 2, 1.5 * 1.05 * item[1])
    save(page, "Trend")

    # The earlier overrides no longer have the last word on any cell, but they still count.
    expect(page.locator("#log .number.strong")).to_have_text(["+5%", "+100%", "+100%", "+50%"])
    expect(page.locator("#log a").first).to_have_text("dept food")
    click(page, "Undo these")
    page.get_by_role("dialog").get_by_role("button", name="Undo").click()
    shows(page, FORECAST, 1, 1.05 * food[0])


def test_a_month_shows_what_was_typed_and_a_lock_that_moves_is_named_first(stocked, visit):
    page = visit(f"{ITEM}&every=month")
    april = cell(page, FORECAST, 1).inner_text()
    enter(page, FORECAST, 2, "9000")
    save(page, "Contract", "buyer")
    shows(page, FORECAST, 2, 9000)
    expect(cell(page, FORECAST, 1)).to_have_text(april)
    enter(page, FORECAST, 2, "+10%")
    click(page, "Review and save")
    expect(page.locator("#broken")).to_contain_text(re.compile("May 2024: Set to 9,000.*buyer: Contract.*9,900"))
    expect(page.locator("#publish")).to_be_enabled()


def test_two_browsers_on_one_cell(stocked, visit, new_browser):
    first, second, third = visit(ITEM), new_browser()(ITEM), new_browser()(ITEM)
    for page, column, text in [(second, 1, "5000"), (second, 2, "6000"), (third, 3, "7000")]:
        enter(page, FORECAST, column, text)
        shows(page, FORECAST, column, int(text))
    select(first, (FORECAST, 1), (FORECAST, 2))
    first.keyboard.type("4200\n")
    save(first, "Promised", "buyer")

    publish(second, "Leaflet", "planner")
    questions = second.locator("#questions li")
    expect(questions).to_have_count(2)
    expect(questions.first).to_contain_text(re.compile("theirs: 4,200.*yours.*5,000.*buyer: Promised"))
    click(second, "Apply mine")
    expect(questions).to_have_count(1)
    expect(second.locator("#publish")).to_be_disabled()
    click(second, "Keep theirs")
    second.locator("#publish").click()
    expect(second.locator("#message")).to_contain_text("Saved 1 change")
    save(third, "Meets nothing")
    assert published(stocked, ids=["north-food"])[:3] == [5000, 4200, 7000]

    first.evaluate("dispatchEvent(new Event('focus'))")
    expect(first.locator("#overtaken")).to_contain_text(re.compile("Set to 4,200.*replaced, by planner: Leaflet"))
    first.goto("/changes")
    expect(first.locator("#log")).to_contain_text("By planner: Leaflet")


def test_each_tab_has_a_draft_that_outlives_it(stocked, visit):
    before, one, two = published(stocked, ids=["north-food"]), visit(ITEM), visit(ITEM)
    enter(one, FORECAST, 1, "+100")
    unsaved(one, 1)
    one.reload()
    unsaved(one, 1)
    with one.expect_popup() as opened:  # like a duplicated tab, it starts with a copy of sessionStorage
        one.evaluate("window.open(location.href)")
    enter(opened.value, FORECAST, 3, "1")
    unsaved(opened.value, 1)
    click(opened.value, "Discard")
    enter(two, FORECAST, 2, "+7")
    unsaved(two, 1)
    save(two, "Second tab")
    assert published(stocked, ids=["north-food"])[:3] == pytest.approx([before[0], before[1] + 7, before[2]])
    expect(two.locator("#offers")).to_be_empty()

    one.close()
    two.wait_for_function("async () => (await navigator.locks.query()).held.length === 2")
    later = visit("/changes")
    expect(later.locator("#offers")).to_contain_text("north-food, 22 Apr 2024, +100")
    click(later, "Continue with them")
    unsaved(later, 1)
    save(later, "First tab")
    assert published(stocked, ids=["north-food"])[0] == pytest.approx(before[0] + 100)


def test_a_lost_answer_doubles_nothing(stocked, visit):
    before, page = published(stocked, ids=["north-food"])[0], visit(ITEM)

    def publish_and_lose_the_answer():
        page.route("**/api/v1/overrides", lambda route: (route.fetch(), route.abort()), times=1)
        enter(page, FORECAST, 1, "+100")
        publish(page, "Order")
        expect(page.locator("#save-fault")).to_contain_text("may have been saved")

    publish_and_lose_the_answer()
    page.locator("#publish").click()
    expect(page.locator("#message")).to_contain_text("Saved 1 change")
    publish_and_lose_the_answer()
    page.reload()
    expect(page.locator("#notices")).to_contain_text("Already saved")
    expect(page.locator("#draft")).to_be_hidden()
    assert published(stocked, ids=["north-food"])[0] == pytest.approx(before + 200)


def test_undo_these_undoes_the_whole_change(stocked, visit):
    page = visit("/plan?by=unique_id")
    cell(page, FIRST_PART, 1).click()
    paste(page, "\n".join(["\t".join(["77"] * HORIZON)] * 4))
    unsaved(page, 36)
    save(page, "Pasted")
    page.goto(ITEM)
    click(page, "Undo these")
    expect(page.locator("#undo-what")).to_contain_text(re.compile("36 overrides.*27 of them.*reaches beyond"))
    page.goto("/changes")
    click(page, "Undo these")
    expect(page.locator("#undo-what")).not_to_contain_text("reaches beyond")
    page.get_by_role("dialog").get_by_role("button", name="Undo").click()
    expect(page.locator("#message")).to_contain_text("Undone")
    assert "baseline" not in seasonpool.export(home=stocked).columns


def test_the_download_pastes_back_unchanged_in_any_shape(stocked, visit):
    page = visit("/plan?by=unique_id&rows=3")
    download = page.request.get(page.get_by_role("link", name="Download Excel").get_attribute("href"))
    sheet = [list(row) for row in load_workbook(io.BytesIO(download.body())).active.values]
    on_screen = page.locator(".tabulator-row [tabulator-field=name]")
    expect(on_screen).to_have_text([row[0] for row in sheet[1:11]])

    def paste_at(row, column, block):
        cell(page, row, column).click()
        texts = [["" if x is None else x if isinstance(x, str) else f"{x:.10g}" for x in line] for line in block]
        paste(page, "\r\n".join(map("\t".join, texts)))

    def says(words):
        expect(page.locator("#message")).to_contain_text(words)
        page.locator("#message").click()

    parts = sheet[1 + FIRST_PART :]
    for row, column, block in [
        (FORECAST, 1, sheet),
        (FORECAST, 1, parts[::-1]),
        (0, 0, [line[1:] for line in sheet[1:]]),
        (0, 4, [line[2:] for line in sheet]),
        (FIRST_PART, 1, [line[2:] for line in parts]),
        (FORECAST, 2, [[sheet[1 + FORECAST][3]]]),
    ]:
        paste_at(row, column, block)
        says("nothing was changed")
    select(page, (0, 0), (FIRST_PART + 2, HORIZON))
    page.keyboard.press("Control+c")
    page.keyboard.press("Control+v")
    says("nothing was changed")
    paste_at(FORECAST, 1, [["west-food", 1, 2]])
    says("no row “west-food”")

    before = seasonpool.export(home=stocked)
    sheet[-1][3] = 55
    paste_at(FORECAST, 1, sheet)
    unsaved(page, 1)
    save(page, "One number")
    changed = seasonpool.export(home=stocked).filter(pl.col("forecast") != before["forecast"])
    assert changed["unique_id", "ds", "forecast"].rows() == [("loose", shop.FUTURE[1], 55)]


def test_a_draft_kept_over_the_weekly_run_goes_on_without_what_is_past(stocked, visit):
    page = visit(f"{ITEM}&every=quarter")
    enter(page, FORECAST, 1, "20000")
    unsaved(page, 1)
    page.goto(ITEM)
    select(page, (FORECAST, 1), (FORECAST, 2))
    page.keyboard.type("5000\n")
    unsaved(page, 3)
    shop.run(stocked, WEEKS + 1)
    page.reload()
    expect(page.locator("#notices li")).to_have_text(
        [re.compile("22 Apr 2024, set to 5,000: .* in the past"), re.compile("Q2 2024.*days are over")]
    )
    enter(page, FORECAST, 2, "6000")
    unsaved(page, 2)
    save(page, "Kept")
    assert published(stocked, ids=["north-food"])[:2] == [5000, 6000]
