import polars as pl
import pytest

from seasonpool.domain.errors import InputError
from tests.seasonpool.pipeline.knowledge.shop import WEEKS, changed, during, forecast, results, rows, shop, week

SPAN = {"from": week(120), "to": week(123)}
LATE = pl.col("week").is_between(120, 123)


@pytest.mark.parametrize("model", ["pooled", "hw", "level"])
@pytest.mark.parametrize(
    ("selection", "chosen"),
    [({"unique_id": "tea1"}, pl.col("unique_id") == "tea1"), ({"kind": "ice"}, pl.col("kind") == "ice"), ({}, True)],
    ids=["item", "attribute", "all"],
)
@pytest.mark.parametrize("y", [None, 77.0])
def test_a_correction_gives_what_editing_the_source_would(model, selection, chosen, y):
    spoilt = changed(shop(), LATE & chosen, pl.col("y") * 3)
    corrected = forecast(spoilt, model=model, corrections=rows(selection | SPAN | {"y": y}))
    edited = forecast(changed(shop(), LATE & chosen, y), model=model)
    assert corrected["forecast"].to_numpy() == pytest.approx(edited["forecast"].to_numpy(), rel=1e-6)


def test_a_release_has_the_recorded_beside_the_used_and_the_later_row_wins():
    told = rows(
        {"unique_id": "tea1", "y": None, "reason": "=flood"} | SPAN,
        {"unique_id": "tea1", "from": week(121), "y": 5, "reason": "recount"},
    )
    found = results(shop(), model="level", corrections=told)
    assert found.sales.collect()["y"].sum() == shop()["y"].sum()
    shown = found.adjustments.collect()
    assert shown["y"].to_list() == shop().filter(during("tea1", 120, 123))["y"].to_list()
    assert shown["used"].to_list() == [None, 5, None, None]
    assert shown["reason"].to_list() == ["=flood", "recount", "=flood", "=flood"]


def test_a_number_for_many_items_invents_no_history():
    young = shop().filter(~during("tea1", 0, 122))
    found = results(young, model="level", corrections=rows(SPAN | {"y": 1}))
    assert found.adjustments.collect().filter(unique_id="tea1")["ds"].to_list() == [week(123)]


def test_a_row_outside_the_sales_is_noted():
    found = results(shop(), model="level", corrections=rows({"from": week(WEEKS), "y": 1}))
    assert "row 1 lies outside the sales" in found.summary.warnings[-1]
    assert found.adjustments.collect().is_empty()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unique_id,from,to,y\ntea1,2023-01-02,,1\nrum,2023-01-02,,1", "row 3 .* names 'rum'"),
        ("kind,from,to,y\nrum,2023-01-02,,1", "row 2 .* selects 'rum', which no series has"),
        ("unique_id,kind,from\ntea1,ice,2023-01-02", "row 2 .* selects 'tea1, ice'"),
        ("unique_id,from,to,y\ntea1,2023-02-06,2023-01-02,", "row 2 .* backwards"),
        ("unique_id,from,to,y\ntea1,,,4", "row 2 .* no dates"),
        ("knid,from,to,y\ntea,2023-01-02,,4", "row 2 .* column 'knid', which is none of"),
        ("unique_id,from,amout\ntea1,2023-01-02,4", "row 2 .* column 'amout', which is none of"),
        ("unique_id,when,y\ntea1,2023-01-02,4", "needs a column from"),
    ],
)
def test_a_fault_is_named_with_its_row(tmp_path, text, message):
    (tmp_path / "fix.csv").write_text(text)
    with pytest.raises(InputError, match=f"^`corrections`: .*{message}"):
        forecast(shop(), corrections=tmp_path / "fix.csv")
