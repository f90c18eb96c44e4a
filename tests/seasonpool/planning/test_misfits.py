"""Overrides that a release cannot take are refused on entry, and left out by a later run. All readers agree."""

from datetime import timedelta

import polars as pl
import pytest

import seasonpool
from seasonpool import InputError
from tests.seasonpool.support import retrain, sales

pytestmark = pytest.mark.filterwarnings("ignore:Override", "ignore:No order for")
ENDED, ENDING, NEW, SILENT = "item-01", "item-02", "new", "item-03"


@pytest.fixture
def end_items(home, weeks, tmp_path):
    """Run again, with one item ended, one that ends after two weeks, one to be launched, and one long silent."""

    def run():
        path = tmp_path / "lifecycle.csv"
        rows = [f"{ENDED},,{weeks[0] - timedelta(7)},", f"{ENDING},,{weeks[1]},", f"{NEW},{weeks[3]},,item-04"]
        path.write_text("\n".join(["unique_id,start,end,like", *rows]))
        silent = (pl.col("unique_id") == SILENT) & (pl.col("ds") > weeks[0] - timedelta(weeks=70))
        table = sales().with_columns(y=pl.when(silent).then(0).otherwise("y"))
        run = retrain(home, table, force=True, model="level", lifecycle=str(path))
        run.execute()
        return run

    return run


def agreed(home, item):
    """Return an item's total, once the export, the aggregate and the purchase list are seen to agree on it."""
    total = seasonpool.export(home=home).filter(unique_id=item)["forecast"].sum()
    assert seasonpool.aggregate(ids=[item], home=home)["forecast"].sum() == pytest.approx(total)
    line = seasonpool.orders(pl.DataFrame({"unique_id": [item], "on_hand": 0}), review=4, home=home).row(0, named=True)
    assert line["demand"] == pytest.approx(total, abs=0.01) and line["order"] >= round(total)
    assert (line["order"] == 0) == (total == 0)
    return total


def test_an_ended_item_takes_no_sales(home, weeks, override, end_items):
    end_items()
    later = {"start": weeks[3] + timedelta(7), "end": weeks[3] + timedelta(7)}
    for asked in ({"set": 500}, {"add": 5}, {"percent": 10}, {"set": 500, **later}):
        with pytest.raises(InputError, match=f"{ENDED}: The item ends.*`lifecycle`"):
            override(ids=ENDED, **asked)
    with pytest.raises(InputError, match="All of the items end"):
        override(ids=[ENDED, ENDING], start=weeks[2], add=5)
    override(ids=ENDED, set=0)
    override(ids=ENDING, set=600, end=later["end"])
    assert (agreed(home, ENDED), agreed(home, ENDING)) == (0, pytest.approx(600))


@pytest.mark.parametrize("kind", ["set", "add"])
def test_a_group_leaves_its_ended_items_at_zero(home, weeks, override, end_items, kind):
    """Every baseline here is zero, so the total is spread evenly."""
    end_items()
    override(ids=[ENDED, NEW], end=weeks[1], **{kind: 400})
    assert seasonpool.export(home=home).filter(unique_id=NEW)["forecast"][:2].to_list() == [200, 200]
    assert agreed(home, ENDED) == 0
    override(ids=NEW, set=400)
    with pytest.raises(InputError, match="locked"):
        override(ids=[ENDED, NEW], **{kind: 900})


def test_items_that_are_not_selling_but_have_not_ended_are_ordered_for(home, override, end_items):
    end_items()
    for item in (NEW, SILENT):
        override(ids=item, set=800)
        assert agreed(home, item) == pytest.approx(800)


def test_an_override_from_before_the_end_is_left_out(home, override, end_items):
    override(ids=ENDED, set=500)
    assert "Override 1: no longer met. It is left out" in " ".join(end_items().notes)
    assert agreed(home, ENDED) == 0


@pytest.mark.parametrize(
    "asked", [{"ids": ENDED, "set": -50}, {"where": "true", "set": -50}, {"ids": ENDED, "percent": -150}]
)
def test_a_negative_override_is_left_out_without_signed(model, home, override, asked):
    retrain(home, force=True, model="level", signed=True).execute()
    override(**asked)
    run = retrain(home, force=True, model="level")
    run.execute()
    assert "It is left out" in (notes := " ".join(run.notes)) and "[[signed]]" in notes
    assert seasonpool.export(home=home).equals(model)
