"""The workbench's main path in Firefox. `test_week.py` goes into more detail, in Chromium."""

import pytest
from marionette_driver import Wait
from marionette_driver.errors import JavascriptException
from marionette_driver.keys import Keys

import seasonpool
from tests.browser import firefox, firefox_executable, script_errors

pytestmark = [pytest.mark.servers, pytest.mark.skipif(firefox_executable() is None, reason="Firefox is not installed")]

FIRST_FORECAST = ".tabulator-row[data-style=final] [tabulator-field=c1]"


@pytest.fixture
def browser(stocked, start, tmp_path):
    """Firefox on the Attention page. The test also fails on a script error or a breach of the page's policy."""
    _, address = start()
    with firefox(tmp_path) as started:
        started.navigate(address)
        yield started
        assert script_errors(started, address) == []


def find(browser, selector, text=""):
    """Wait until the page has loaded and shows a matching element that contains `text`, and return that element."""
    script = """const [selector, text] = arguments;
        return document.readyState === "complete" && [...document.querySelectorAll(selector)]
            .find((element) => element.checkVisibility() && element.textContent.includes(text));"""
    wait = Wait(browser, timeout=60, ignored_exceptions=JavascriptException)  # raised if the page reloads meanwhile
    return wait.until(
        lambda _: browser.execute_script(script, [selector, text]), message=f"No {selector} shows {text!r}."
    )


def press(browser, keys):
    """Type into whatever has the focus, as a person does."""
    browser.actions.sequence("key", "keyboard").send_keys(keys).perform()


def press_with_control(browser, key):
    keys = browser.actions.sequence("key", "keyboard")
    keys.key_down(Keys.CONTROL).send_keys(key).key_up(Keys.CONTROL).perform()


def copy(browser, text):
    """Put text on the clipboard by way of the search box."""
    browser.execute_script(
        "const box = document.querySelector('#find'); box.value = arguments[0]; box.focus(); box.select();", [text]
    )
    press_with_control(browser, "x")


def test_a_change_is_previewed_saved_and_undone_and_orders_are_worked_out(stocked, browser, tmp_path):
    def published():
        return seasonpool.aggregate(home=stocked)["forecast"].to_list()

    before = published()
    raised = [1.1 * before[0], *before[1:]]
    find(browser, "nav [aria-current]", "Attention")
    find(browser, "nav a", "Plan").click()
    find(browser, "#chart svg")
    find(browser, ".tabulator-range-only-cell-selected", f"{before[0]:,.0f}")  # the grid is ready for keys
    find(browser, FIRST_FORECAST).click()
    press(browser, f"+10%{Keys.ENTER}")
    find(browser, f"{FIRST_FORECAST}[data-style=unsaved]", f"{raised[0]:,.0f}")
    find(browser, "#total", f"{sum(raised):,.0f}")
    find(browser, "#chart svg", "Unsaved")
    assert published() == before

    find(browser, "button", "Review and save").click()
    find(browser, "#reason:focus")
    press(browser, f"Spring fair{Keys.ENTER}")
    find(browser, "#message", "Saved 1 change")
    assert published() == pytest.approx(raised)

    # An edit on top of that one, and a paste beside it.
    find(browser, ".tabulator-range-only-cell-selected", f"{raised[0]:,.0f}")
    find(browser, FIRST_FORECAST).click()
    press(browser, f"+5%{Keys.ENTER}")
    find(browser, f"{FIRST_FORECAST}[data-style=unsaved]", f"{1.05 * raised[0]:,.0f}")
    copy(browser, f"{1.05 * raised[0]:.0f}\t5000")
    find(browser, FIRST_FORECAST).click()
    press_with_control(browser, "v")
    find(browser, "#draft-count", "2 unsaved")
    browser.refresh()
    find(browser, "#total", f"{1.05 * raised[0] + 5000 + sum(before[2:]):,.0f}")
    find(browser, "#discard").click()

    find(browser, "nav a", "Changes").click()
    find(browser, "nav [aria-current]", "Changes")
    find(browser, "#log .reason", "Spring fair")
    find(browser, "#log button", "Undo").click()
    find(browser, "dialog button", "Undo").click()
    find(browser, "#log .tag", "Undone")
    assert published() == before

    (stock := tmp_path / "stock.csv").write_text("unique_id,on_hand\nsouth-toys,10\n")
    find(browser, "nav a", "Orders").click()
    find(browser, "input[name=stock]:enabled").send_keys(str(stock))
    find(browser, "button", "Work out").click()
    find(browser, "#orders tbody tr", "south-toys")
