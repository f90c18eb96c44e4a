"""Orders, the report and the phone's layout in Chromium, on one server."""

import os
import re
import shutil
import time

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

import seasonpool
from tests.browser import chromium, executable
from tests.seasonpool.support import process, until
from tests.seasonpool.workbench import shop

pytestmark = [pytest.mark.servers, pytest.mark.skipif(executable() is None, reason="Chromium is not installed")]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def shared_home(pristine, tmp_path_factory):
    return shutil.copytree(pristine, tmp_path_factory.mktemp("orders") / "home")


@pytest.fixture(scope="module")
def served(shared_home):
    log = shared_home.parent / "workbench.log"
    with process(*shop.COMMAND, "--port", 0, "--home", shared_home, log=log), chromium() as browser:
        yield browser, until(lambda: re.search(r"http://\S+\n", log.read_text()), "the workbench")[0].strip()
    assert "Traceback" not in log.read_text()


@pytest.fixture
def page(served):
    browser, address = served
    context, faults = browser.new_context(base_url=address), []
    context.set_default_timeout(60_000)
    context.on("console", lambda message: "status of 4" in message.text or faults.append(message.text))
    context.on("weberror", lambda error: faults.append(str(error.error)))
    yield context.new_page()
    context.close()
    assert faults == []


def write_stock(path, on_hand, days_old):
    path.write_text(f"unique_id,on_hand\nsouth-toys,{on_hand}\n")
    os.utime(path, (time.time() - 86_400 * days_old - 60,) * 2)
    return path


def work_out(page, stock=None):
    expect(page.locator("#work-out")).to_be_enabled()
    if stock:
        expect(page.get_by_label("Stock")).to_be_enabled()  # once the page has restored what it kept
        page.get_by_label("Stock").set_input_files(stock)
    page.locator("#work-out").click()


def raise_toys(home, reason):
    dates = {"start": shop.FUTURE[1], "end": shop.FUTURE[2]}
    seasonpool.add_override(ids="south-toys", percent=100, reason=reason, author="buyer", home=home, **dates)


def test_a_mended_file_is_asked_for_again(page, tmp_path):
    page.goto("/orders")
    work_out(page, stock := write_stock(tmp_path / "stock.csv", "plenty", 1))
    expect(page.locator("#message")).to_contain_text("plenty")
    write_stock(stock, 77, 0)
    work_out(page)
    expect(page.locator("#message")).to_contain_text("stock.csv has been changed")
    expect(page.locator("#kept-stock")).to_be_hidden()
    work_out(page, stock)
    expect(page.locator("#orders td").nth(2)).to_have_text("77")


def test_the_download_is_the_list_on_screen(page, shared_home, tmp_path):
    page.goto("/orders")
    page.get_by_label("Lead time").fill("1")
    work_out(page, stock := write_stock(tmp_path / "stock.csv", 10, 0))
    shown = float(page.locator("#orders td").nth(1).inner_text().replace(",", ""))
    raise_toys(shared_home, "Fair")
    write_stock(stock, 99_999, 0)
    page.get_by_label("Pack").fill("5000")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download Excel").click()
    download.value.save_as(tmp_path / "orders.xlsx")
    book = load_workbook(tmp_path / "orders.xlsx")
    assert list(book.active.values)[1][:3] == ("south-toys", shown, 10) and "Notes" in book


def test_the_report_opens_with_its_charts_and_names_the_override(page, shared_home):
    raise_toys(shared_home, "Film tie-in")
    page.goto("/why?item=south-toys")
    story = page.locator(".lead").inner_text()
    page.get_by_role("link", name="Report").click()
    page.locator("#search").fill("south-toys")
    page.locator("#search").press("Enter")
    expect(page.locator("#item .lead")).to_have_text(story)
    expect(page.locator("#item .overrides")).to_contain_text(re.compile(r"by buyer \(override \d\): Film tie-in"))
    expect(page.locator("#item svg").first).to_be_visible()
    assert page.evaluate("origin") == "null"


def test_a_phone_shows_every_tab_and_the_search(page):
    page.set_viewport_size({"width": 375, "height": 667})
    page.goto("/orders")
    search = page.locator("#find").bounding_box()
    assert search["width"] > 300
    for tab in page.locator(".bar nav a").all():
        box = tab.bounding_box()
        assert 0 <= box["x"] <= 375 - box["width"] and box["y"] + box["height"] <= search["y"]


def test_files_and_terms_are_remembered_with_their_age(page, shared_home, tmp_path):
    page.goto("/orders")
    page.get_by_label("Lead time").fill("2")
    work_out(page, write_stock(tmp_path / "stock.csv", 33, 3))
    page.get_by_role("link", name="south-toys").click()
    page.get_by_role("link", name="Orders").click()
    expect(page.locator("#kept-stock")).to_contain_text("stock.csv, last saved 3 days ago. This is a copy")
    expect(page.get_by_label("Lead time")).to_have_value("2")
    expect(page.locator("#orders td").nth(2)).to_have_text("33")

    shop.run(shared_home, shop.WEEKS + 1)
    page.reload()
    expect(page.locator("#outdated")).to_contain_text("as of 28 Apr 2024")
    expect(page.locator("#outdated")).to_be_visible()
    expect(page.locator("#orders")).to_be_empty()
    page.get_by_role("button", name="Remove").click()
    expect(page.locator("#outdated")).to_be_hidden()
