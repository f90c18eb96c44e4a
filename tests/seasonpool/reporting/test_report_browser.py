"""The page in a real browser. Every test also fails on a console message, a script error or a request."""

import pytest
from playwright.sync_api import expect

from seasonpool.domain.release import Manifest
from seasonpool.reporting import render
from seasonpool.reporting.plots import draw
from seasonpool.storage.store.earlier import EarlierRuns
from tests.browser import chromium, executable

pytestmark = [pytest.mark.servers, pytest.mark.skipif(executable() is None, reason="Chromium is not installed")]
expect.set_options(timeout=15_000)

UNDRAWN = ".chart:visible:not(:has(svg))"


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def report(shop):
    return render(shop, Manifest(reason="</title><b>why</b>"), EarlierRuns(shop))


@pytest.fixture
def visit(browser, tmp_path):
    context, faults = browser.new_context(timezone_id="America/Los_Angeles"), []  # far from UTC

    def open_page(html, width=1280):
        file, page = tmp_path / f"{len(context.pages)}.html", context.new_page()
        file.write_text(html, encoding="utf-8")
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on(
            "request", lambda request: request.url.startswith((file.as_uri(), "blob:")) or faults.append(request.url)
        )
        page.goto(file.as_uri())
        return page

    yield open_page
    context.close()
    assert faults == []


def draw_all(page):
    """Charts wait until they are near the screen, or the page is printed."""
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(page.locator(UNDRAWN)).to_have_count(0)
    assert page.locator(".chart svg").count() > 0


def column(page, table, place):
    return page.locator(f"{table} tbody td:nth-child({place})").all_inner_texts()


def point_at(page, mark):
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 - 1, steps=2)
    return page.locator("#vg-tooltip-element")


def test_every_chart_draws_and_fits_a_phone(visit, report):
    page = visit(report, width=360)
    expect(page.locator("#item h3")).to_be_attached()
    page.evaluate("document.querySelectorAll('#trust details').forEach((each) => (each.open = true))")
    draw_all(page)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_search_sorting_filters_and_tabs(visit, report, shop):
    page = visit(report)
    page.fill("#search", "GARDEN sun")
    names = page.locator("#catalogue tbody a")
    expect(names).to_have_text([f"sun-{n}" for n in range(8, 0, -1)])
    page.click("#catalogue th >> text=Forecast")
    expect(names).to_have_text([f"sun-{n}" for n in range(1, 9)])
    page.fill("#search", "creme")
    expect(page.locator("#item h3")).to_have_text("__proto__")
    page.fill("#search", "no such thing")
    expect(page.locator("#catalogue .more")).to_contain_text("No item matches")
    page.fill("#search", "")
    page.click("#catalogue >> text=Show more")
    expect(names).to_have_count(20)

    ranked = column(page, "#flags", 3)
    page.click("#flags th >> text=At stake")
    assert column(page, "#flags", 3) == ranked[::-1] != ranked
    page.click("#kinds >> text=Poor hold-out")
    assert column(page, "#flags", 1) == ["erratic"]
    page.click("#flags tbody a")
    expect(page.locator("#item h3")).to_be_in_viewport()
    expect(page.locator("#item .notes")).to_contain_text("Tests missed by")
    page.click("#item summary")
    published = shop.forecasts.collect().filter(unique_id="erratic")["forecast"]
    assert column(page, "#item", 2) == [f"{value:,.0f}" for value in published]

    page.go_back()
    expect(page.locator("#flags")).to_be_in_viewport()
    page.fill("#search", "typo")
    page.click("#catalogue tbody a")
    expect(page.locator("#item .chart").first).to_contain_text("Outlier set aside")

    page.click("#outlook >> text=Largest items")
    expect(page.locator("#outlook h4:text-is('garden')")).to_be_hidden()
    expect(page.locator("#outlook .of-3 figure:visible")).to_have_count(6)


def test_names_show_as_text_everywhere(visit, report, names):
    markup, closer = names
    page = visit(report)
    expect(page.locator("#item h3")).to_have_text(markup)
    expect(page.locator("#item")).to_contain_text(f"dept: {closer}")
    page.locator("#flags a", has_text=closer).click()
    expect(page.locator("#item h3")).to_have_text(closer)
    page.fill("#search", "<img")
    expect(page.locator("#catalogue tbody a")).to_have_text([markup, closer])

    page.locator("h1").scroll_into_view_if_needed()
    tooltip = point_at(page, page.locator("#outlook .chart").first.locator(".role-mark.mark-symbol path").last)
    expect(tooltip).to_contain_text(markup)  # an event's name
    expect(tooltip).to_contain_text("Mon 6 Jan 2025")

    dots = page.locator("figure", has_text="Map of the groups")
    dots.scroll_into_view_if_needed()
    dots.locator(".role-mark path").first.dispatch_event("pointermove")
    expect(tooltip.locator("h2")).to_have_text(markup)

    assert page.evaluate("window.ran") is None
    assert page.locator("img, b:text-is('bold'), b:text-is('why')").count() == 0


@pytest.mark.parametrize("shape", ["one series", "daily", "three weeks", "nothing sold"])
def test_other_shapes_of_run_draw(visit, shapes, shape):
    page = visit(render(shapes[shape], Manifest()))
    expect(page.locator("#item h3")).to_contain_text("item")
    draw_all(page)


def test_a_saved_figure_is_a_page_of_its_own(visit, shop, names, tmp_path):
    draw(shop, by="dept").save(tmp_path / "figure.html")
    page = visit((tmp_path / "figure.html").read_text(encoding="utf-8"))
    draw_all(page)
    assert set(page.locator("h4").all_inner_texts()) == {"garden", "ski", "Crème", *names}


def test_links_work_in_a_sandboxed_frame_such_as_mlflows(visit, report):
    page = visit('<iframe sandbox="allow-scripts" width="1000" height="700"></iframe>')
    page.locator("iframe").evaluate(
        "(frame, html) => (frame.src = URL.createObjectURL(new Blob([html], { type: 'text/html' })))", report
    )
    frame = page.frame_locator("iframe")
    expect(frame.locator("#item h3")).to_be_attached()
    frame.locator("#flags a", has_text="erratic").click()
    expect(frame.locator("#item h3:text-is('erratic')")).to_be_in_viewport()
