"""One server and one Chromium for a module of tests, and what a planner does in the grid.

Every test also fails on a script error, a breach of the page's policy, or a request that leaves the workbench.
"""

import re
import socket
import threading

import pytest
import uvicorn
from playwright.sync_api import expect

import seasonpool
from seasonpool.domain.settings import Settings
from seasonpool.workbench.app import create_app
from seasonpool.workbench.cache import ReleaseCache
from tests.browser import chromium, executable

IN_CHROMIUM = [pytest.mark.servers, pytest.mark.skipif(executable() is None, reason="Chromium is not installed")]
expect.set_options(timeout=60_000)

FORECAST, FIRST_PART = 3, 7  # rows of the grid
EXPECTED = ("status of 4", "net::ERR_FAILED")  # in the console: a refusal, and an answer that a test has dropped


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def server():
    """The application, and the address at which a thread serves it."""
    app = create_app(Settings())
    running = uvicorn.Server(uvicorn.Config(app, lifespan="off", log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=running.run, args=[[listener]])
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread.start()
        yield app, address
        running.should_exit = True
        thread.join()


@pytest.fixture
def new_browser(browser, server, home):
    """Start a browser with storage of its own on the test's home folder. Return a function that opens a tab in it."""
    (app, address), faults, contexts = server, [], []
    app.state.cache = ReleaseCache(Settings(home=home))

    def started():
        context = browser.new_context(
            base_url=address,
            viewport={"width": 1366, "height": 768},
            timezone_id="America/Los_Angeles",  # far from UTC
            permissions=["clipboard-read", "clipboard-write"],
        )
        contexts.append(context)
        context.set_default_timeout(60_000)
        context.on("console", lambda said: any(each in said.text for each in EXPECTED) or faults.append(said.text))
        context.on("weberror", lambda error: faults.append(str(error.error)))
        context.on("request", lambda request: request.url.startswith((address, "blob:")) or faults.append(request.url))

        def open_page(path):
            page = context.new_page()
            page.goto(path)
            return page

        return open_page

    yield started
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def visit(new_browser):
    return new_browser()


def cell(page, row, column):
    return page.locator(".tabulator-row").nth(row).locator(f"[tabulator-field=c{column}]")


def number(locator):
    return float(locator.inner_text().replace(",", ""))


def enter(page, row, column, text):
    cell(page, row, column).click()
    page.keyboard.type(f"{text}\n")


def paste(page, text):
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("Control+V")


def unsaved(page, number):
    expect(page.locator("#draft-count")).to_have_text(re.compile(rf"^{number} unsaved"))


def publish(page, reason, author=""):
    page.get_by_role("button", name="Review and save").click()
    page.get_by_label("Reason").fill(reason)
    page.get_by_label("Your name").fill(author)
    page.get_by_role("button", name="Publish").click()


def published(home, **subset):
    return seasonpool.aggregate(home=home, **subset)["forecast"].to_list()
