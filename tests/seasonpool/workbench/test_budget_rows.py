from datetime import date

import polars as pl
import pytest
from playwright.sync_api import expect

import seasonpool
from tests.seasonpool.workbench.browsing import FORECAST, IN_CHROMIUM, cell, enter, number

pytestmark = [*IN_CHROMIUM, pytest.mark.filterwarnings("ignore::UserWarning")]

BUDGET, GAP, MAY = 7, 8, 2  # two rows of the grid, and a column


def test_a_budget_stands_beside_the_plan(stocked, client, visit):
    name, months = "<b>Target</b>", pl.date_range(date(2024, 1, 1), date(2024, 12, 1), "1mo", eager=True)
    lines = pl.DataFrame({"Store": ["north", "south"], "Units": [6000, 12000]})
    seasonpool.import_budget(lines.join(months.to_frame("Month"), how="cross"), name=name, home=stocked)
    question = {"is": "store:north", "every": "month", "history": True, "budget": name}
    year = [row for row in client.get("/api/v1/forecast", params=question).json() if row["budget"]]

    page = visit("/plan?is=store:north&every=month")
    expect(cell(page, BUDGET, MAY)).to_have_text("6,000")
    expect(page.locator(".tabulator-row").nth(GAP)).to_contain_text(f"Gap to {name}")
    gap = page.locator("#years td").nth(6).inner_text().split()[0]
    assert float(gap.replace(",", "").replace("\N{MINUS SIGN}", "-")) == round(sum(row["gap"] for row in year))
    assert number(page.locator("#years td").nth(7)) == 12 * 6000
    expect(page.locator("#years")).to_contain_text("1 Jan 2024 to 23 Jun 2024 The forecast ends before 2024 does.")
    enter(page, FORECAST, MAY, "6500")
    expect(cell(page, GAP, MAY)).to_have_text("+500")
    download = client.get("/api/v1/grid", params={"is": "store:north", "every": "month", "format": "csv"}).text
    assert download.splitlines()[1 + GAP].startswith(f"Gap to {name}")

    page.goto("/plan?is=dept:food")
    expect(page.locator(".budget-note").first).to_contain_text("never shared out")
    expect(page.locator("#years")).to_have_count(0)
    page.goto("/accuracy")
    error = seasonpool.accuracy(budget=name, home=stocked)["budget_wape"].item()
    expect(page.locator("#budget-scores")).to_contain_text(f"{error:.1%}")

    next((stocked / "budgets").iterdir()).write_text("torn")
    page.goto("/plan")
    expect(page.locator(".budget-note")).to_contain_text("cannot be read")
