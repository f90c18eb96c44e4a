"""What the report and the workbench say has happened since last week."""

import polars as pl
import pytest

import seasonpool
from tests.seasonpool.workbench import shop


def restated():
    """The second week's sales, in which one item turns out to sell twice as much."""
    return shop.sales().with_columns(y=pl.col("y") * pl.when(unique_id="south-garden").then(2).otherwise(1))


def flags(client, kind):
    rows = client.get("/api/v1/attention", params={"kind": kind}).json()
    return {row["subject"]: row["reason"] for row in rows if row["kind"] == kind}


def test_a_standing_override_is_not_taken_for_a_change(connect, home):
    shop.run(home, shop.WEEKS - 1)
    span = {"start": shop.FUTURE[0], "end": shop.FUTURE[-1], "home": home}
    seasonpool.add_override("dept = 'garden'", percent=100, reason="A new range", **span)
    before = seasonpool.export(home=home)
    shop.run(home)
    client = connect(home)
    assert not [subject for subject in flags(client, "Changed") if "garden" in subject]
    both = seasonpool.export(home=home).join(before, on=["unique_id", "ds"])
    assert f"from {both['forecast_right'].sum():,.0f} to {both['forecast'].sum():,.0f}" in client.get("/").text


def test_a_changed_forecast_is_quoted_as_published(connect, home):
    shop.run(home, shop.WEEKS - 1)
    span = {"start": shop.FUTURE[0], "end": shop.FUTURE[-1], "home": home}
    seasonpool.add_override(ids="south-garden", percent=100, reason="A new range", **span)
    before = seasonpool.export(home=home)
    shop.run(home, table=restated())
    both = seasonpool.export(home=home).join(before, on=["unique_id", "ds"]).filter(unique_id="south-garden")
    old, new = both["forecast_right"].sum(), both["forecast"].sum()
    assert f"{old:,.0f} for the same dates; now {new:,.0f}." in flags(connect(home), "Changed")["south-garden"]


def test_a_second_run_on_the_same_sales_keeps_the_weeks_flags(connect, home):
    shop.run(home, shop.WEEKS - 1)
    shop.run(home, table=restated())
    client = connect(home)
    missed, changed = flags(client, "Missed"), flags(client, "Changed")
    assert "south-toys" in missed and "south-garden" in changed
    shop.run(home, table=restated())
    assert flags(client, "Missed") == missed
    assert flags(client, "Changed").keys() == changed.keys()
    assert pl.DataFrame(client.get("/api/v1/moves").json())["difference"].abs().max() == pytest.approx(0, abs=1e-6)


def test_a_damaged_earlier_run_does_not_break_the_pages(connect, stocked):
    oldest = min((stocked / "releases").iterdir())
    (oldest / "forecasts.parquet").write_bytes(b"damaged")
    client = connect(stocked)
    assert [client.get(page).status_code for page in ("/", "/plan", "/changes", "/accuracy")] == [200] * 4
