"""Overrides and their record, in the report of the release that an override made."""

import pytest

import seasonpool
from tests.seasonpool.support import retrain, sales

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.mark.filterwarnings("ignore:Override")
def test_the_report_of_an_override(home, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("seasonpool.reporting.render", lambda *_: "")
        weeks = retrain(home, sales(series=6)).execute().forecasts.collect()["ds"][:4]
        span = {"start": weeks[0], "end": weeks[3], "home": home}
        seasonpool.add_override("true", set=40_000, reason=MARKUP, author=MARKUP, **span)
        retrain(home, sales(121, 6), force=True).execute()
    seasonpool.add_override("true", percent=7, reason="A heatwave", **span)

    page = seasonpool.report(home=home).read_text(encoding="utf-8")
    assert "The plan has 1 override." in page
    assert "+7%" in page
    assert "Overrides added" in page
    assert "&lt;img src=x" in page
    assert MARKUP not in page
    drawn = seasonpool.plot(home=home).data[0]
    assert drawn["baseline"].sum() == pytest.approx(seasonpool.export(home=home)["baseline"].sum())
