"""A shared outage is told with what the series share."""

import numpy as np
import polars as pl
import pytest

from forecasting.cleaning.screening import screen
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from seasonpool.domain.sales import Sales, attribute_codes
from seasonpool.pipeline.tables.assumptions import assumption_table


@pytest.mark.parametrize("attribute", ["item", "store"])
def test_it_names_the_attribute_whose_total_was_zero(attribute):
    names = [(f"{item}/{store}", str(item), str(store)) for item in range(10) for store in range(10)]
    items = pl.DataFrame(names, schema=["unique_id", "item", "store"], orient="row")
    y = np.random.default_rng(0).poisson(0.7, (100, 120)).astype(float)
    y[(items[attribute] == "3").to_numpy(), -6:] = 0  # a spell that had ended would be a shock
    panel = Panel(y, Calendar(Frequency.WEEKLY, np.datetime64("2022-01-03")), attribute_codes(items))
    table = assumption_table(Sales(items, panel, {}), screen(panel), 13).filter(kind="Shared outage")
    [text] = table["text"].unique()
    assert f"any series with the same '{attribute}'" in text
