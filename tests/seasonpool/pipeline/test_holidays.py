from datetime import date

import numpy as np
import polars as pl
import pytest

from seasonpool.domain.settings import Settings
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.pipeline.stages.prepare import prepare


def events(country):
    """The events of years that reach from announced dates to those that can only be estimated."""
    months = pl.date_range(date(2020, 1, 1), date(2040, 1, 1), "1mo", eager=True)
    settings = Settings(country=country)
    sales = prepare(ingest(pl.DataFrame({"ds": months, "y": 1.0}), settings), settings)
    return {event.name: event.days for event in sales.panel.events}


@pytest.mark.parametrize("country", ["AE", "ID", "NG", "SG"])
def test_an_estimated_holiday_keeps_its_history(country):
    found = events(country)
    assert not [name for name in found if "estimated" in name]
    assert np.diff(found["Eid al-Fitr"]).max() < np.timedelta64(360, "D") and len(found["Eid al-Fitr"]) > 20


@pytest.mark.parametrize("country", ["DE-Augsburg", "de-augsburg"])
def test_a_region_may_have_a_name(country):
    assert any("Augsburg" in name for name in events(country))
    assert events("de-bayern").keys() == events("DE-BY").keys()
