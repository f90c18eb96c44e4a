"""How the pages word the log of overrides, and which overrides they count."""

from datetime import date

import pytest

from seasonpool.workbench.subset import Subset
from seasonpool.workbench.views.log import _days
from tests.seasonpool.workbench.shop import ODD_DEPT
from tests.seasonpool.workbench.test_edits import FOOD, ITEM, edit, post


@pytest.mark.parametrize(
    "filters",
    [["dept:food"], ["dept:a and b", "dept:", "store:x = 'y'"], [f"dept:{ODD_DEPT}", 'size "EU":4', "and:1"]],
)
def test_the_condition_of_a_filter_reads_as_its_title(filters):
    attributes, subset = ["dept", "store", 'size "EU"', "and"], Subset(filters=filters)
    assert Subset(where=subset.condition(attributes)).title(()) == subset.title(attributes)


@pytest.mark.parametrize(
    ("where", "title"),
    [
        ("TRUE", "All items"),
        ("dept='food' AND (store IN (1,2))", "dept food · store 1, 2"),
        ("dept <> 'food'", "dept other than food"),
        ("dept not in ('a', 'b')", "dept other than a, b"),
        *((same, same) for same in ["dept = 'a' or store = 'b'", "not dept = 'a'", "lower(dept) = 'a'", "size >= 3"]),
    ],
)
def test_only_a_simple_condition_is_put_into_words(where, title):
    assert Subset(where=where).title(()) == title


@pytest.mark.parametrize(
    ("first", "last", "words"),
    [
        ((11, 1), (11, 30), "Nov 2026"),
        ((11, 9), (11, 30), "Nov 2026 (from 9 Nov)"),
        ((10, 1), (12, 31), "Q4 2026"),
        ((10, 1), (11, 30), "Q4 2026 (to 30 Nov)"),
        ((11, 9), (11, 15), "9 Nov 2026 to 15 Nov 2026"),
        ((9, 1), (10, 31), "1 Sep 2026 to 31 Oct 2026"),
    ],
)
def test_days_are_named_as_the_grid_names_them(first, last, words):
    assert _days(date(2026, *first), date(2026, *last)) == words


def test_an_override_that_a_later_one_adjusts_is_still_in_force(client):
    post(client, edit(ITEM, "set", 1000), edit({"item": ["south-toys"]}, "add", 1))
    post(client, edit(ITEM, "percent", 10), edit(FOOD, "percent", 1))
    listed = {query: client.get(f"/plan?{query}").text.count('title="Override ') for query in ("", "item=north-food")}
    assert listed == {"": 4, "item=north-food": 3}


def test_a_later_edit_does_not_hide_the_question_about_an_earlier_one(client):
    post(client, edit(ITEM, "add", 50), author="buyer")
    mine = [edit(ITEM, "add", 7, seen=0), edit(FOOD, "add", 7, seen=1)]
    (clash,) = client.post("/api/v1/preview", json={"edits": mine}).json()["clashes"]
    assert (clash["edit"], clash["unseen"]) == (0, True)


def test_the_report_and_attention_put_a_condition_into_words_too(client):
    for author in ("planner", "buyer"):
        post(client, edit(FOOD, "set", 1000 + len(author)), author=author)
    assert [line["subject"] for line in client.get("/api/v1/attention?kind=Overtaken").json()] == ["dept food"]
    assert "<td>dept food</td>" in client.get("/report").text


def test_the_bar_gives_the_same_last_day_of_sales_as_orders(client):
    text = client.get("/orders").text
    assert "Sales to 21 Apr 2024" in text and "as of the end of 21 Apr 2024" in text
