from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.seasonpool.business import business_release


@pytest.fixture(scope="module")
def business(tmp_path_factory):
    invoiced = [{"unique_id": "nut/north", "ds": date(2024, 1, 1), "revenue": 7.0}]
    return business_release(tmp_path_factory.mktemp("home"), revenue=invoiced).business


def test_a_lead_time_is_the_supplied_locations_else_the_items_else_the_suppliers(business):
    assert business.series["unique_id", "lead_time", "lead_time_from", "minimum_value"].rows()[:4] == [
        ("bolt/north", 3 / 7, "location", None),
        ("bolt/south", 2, "supplier", 500),
        ("nut/north", 3 / 7, "location", None),
        ("nut/south", 10 / 7, "item", 500),
    ]


def test_a_warehouse_has_terms_without_having_sales(business):
    assert business.facts_about(pl.DataFrame({"item": ["bolt"], "location": ["depot"]}))["lead_time"].item() == 2


def test_the_price_is_the_plan_else_the_items_and_never_zero(business):
    np.testing.assert_array_equal(business.planned_prices[::2], [[1.5, 1.5, 2, 2], [0.5] * 4, [np.nan] * 4])


def test_past_revenue_is_what_was_invoiced_else_units_at_the_price_charged(business):
    past = business.past_revenue.collect()
    assert past.filter(pl.col("revenue") != 2 * pl.col("y"))["unique_id", "revenue"].rows() == [("nut/north", 7)]
