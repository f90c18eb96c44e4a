import numpy as np
import polars as pl
import pytest

import seasonpool
from seasonpool.domain.errors import HeldError
from seasonpool.ingestion.samples import DEMO_COMPANY, SAMPLE
from seasonpool.ingestion.samples.company import write_company
from seasonpool.services.runs.plans import plan_retrain
from seasonpool.storage import store
from tests.seasonpool.support import retrain, sales

LAST = pl.col("ds") == pl.col("ds").max()
Y, WEEK = pl.col("y"), pl.col("ds").rank("dense")


def scaled(rows, factor, weeks=121):
    return sales(weeks).with_columns(pl.when(rows).then(Y * factor).otherwise(Y))


def seasonal(weeks=160):
    """Sales that seasonal naive forecasts well, and a level badly."""
    days = np.datetime64("2021-01-04") + 7 * np.arange(weeks)
    noise = np.random.default_rng(0).normal(0, 1, (weeks, 6))
    y = 100 + 80 * np.sin(2 * np.pi * np.arange(weeks) / 52.18)[:, None] * np.array([1, 1, 1, 1, 1, 0.9]) + noise
    return pl.DataFrame({"unique_id": np.tile(list("abcdef"), weeks), "ds": np.repeat(days, 6), "y": y.ravel()})


BROKEN = {
    "are gone": lambda: sales(121).filter(pl.col("unique_id") < "item-12"),
    "period complete": lambda: sales(121).with_columns(y=pl.when(LAST).then(pl.col("y") / 10).otherwise("y")),
    "was expected": lambda: sales(121).filter(~LAST | (pl.col("unique_id") == "item-00")),
    "sales end on": lambda: sales(118),
    "Were the rows loaded twice": lambda: pl.concat([sales(121)] * 2).group_by("unique_id", "ds").agg(Y.sum()),
    "0.001 times as large. Are they in other units": lambda: sales(121).with_columns(Y / 1000),
    "history is cut to 6 weeks": lambda: sales(121).filter(WEEK > 115),
    "the most ever": lambda: scaled(WEEK == 121, 100),
    "are 100 times what the current release stores": lambda: scaled(WEEK == 120, 100),
    "that period loaded twice": lambda: scaled(WEEK == 100, 2),
    "are missing": lambda: sales(121).with_columns(pl.col("ds").dt.offset_by("2d")),
    "have changed": lambda: sales(121).with_columns(Y.shuffle(0)),
    "forecasts come to": lambda: scaled((pl.col("unique_id") == "item-00") & (WEEK < 100), 1000),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_input_is_held_until_forced(home, cause):
    first = retrain(home).execute()
    with pytest.raises(HeldError, match=f"{cause}.*`force`") as held:
        retrain(home, BROKEN[cause]()).execute()
    statuses = seasonpool.releases(home=home)["release", "status"].rows()
    assert statuses == [(held.value.release, "held"), (first.id, "current")]
    forced = retrain(home, BROKEN[cause](), force=True).execute()
    assert forced.id == store.current_id(home) and forced.manifest.verdict.forced
    assert "fit" in forced.manifest.resumed
    assert retrain(home, BROKEN[cause]()).execute().manifest.verdict.passed  # what was accepted is the new normal


def test_ordinary_weeks_pass(home):
    for weeks in (110, 111, 111, 113, 125):
        assert retrain(home, sales(weeks)).execute().manifest.verdict.reasons == []


def test_small_restatements_and_a_rolling_window_pass(home):
    retrain(home).execute()
    for table in (sales(121).with_columns(Y * 1.03), scaled(WEEK > 116, 1.3), sales(122).filter(WEEK > 20)):
        assert not retrain(home, table).execute().held


def test_late_data_and_a_mended_error_pass(home):
    retrain(home, scaled(WEEK.is_in([60, 120]), 0.4, weeks=120)).execute()
    assert not retrain(home, sales(121)).execute().held


def test_a_new_week_loaded_twice_is_held_though_it_is_no_record(home):
    table = seasonal(149).join(pl.DataFrame({"copy": range(8)}), how="cross")
    table = table.select(pl.format("{}{}", "unique_id", "copy"), "ds", (Y + pl.col("copy")).round())
    retrain(home, table.filter(~LAST)).execute()
    with pytest.raises(HeldError, match="Were they loaded 2 times"):
        retrain(home, table.with_columns(pl.when(LAST).then(Y * 2).otherwise(Y))).execute()


def test_a_peak_that_came_last_year_too_passes(home):
    table = scaled(WEEK.is_in([68, 121]), pl.when(LAST).then(8).otherwise(6))
    retrain(home, table.filter(~LAST)).execute()
    assert not retrain(home, table).execute().held


@pytest.mark.parametrize(
    ("table", "given", "cause"),
    [(BROKEN["are gone"], {}, "are gone"), (sales, {"frequency": "monthly"}, "are monthly")],
)
def test_an_earlier_date_excuses_nothing_else(home, table, given, cause):
    retrain(home).execute()
    with pytest.raises(HeldError, match=cause):
        retrain(home, table(), as_of="2024-01-01", **given).execute()


def test_series_that_began_after_an_earlier_date_are_not_gone(home):
    table = sales().filter((pl.col("unique_id") < "item-06") | (WEEK > 100))
    retrain(home, table).execute()
    assert not retrain(home, table, as_of=table["ds"].unique().sort()[90]).execute().held


def test_a_low_season_is_no_collapse(home):
    closed = pl.col("ds").dt.week() == 1
    table = seasonal(157).with_columns(y=pl.when(closed).then(1.0).otherwise("y"))
    assert table.filter(LAST)["y"].sum() == 6
    assert retrain(home, table).execute().manifest.verdict.warnings == []


def test_worse_than_naive(home):
    level = {"model": "level", "horizon": 13}
    first = retrain(home, seasonal(), **level).execute()
    assert "first release" in first.manifest.verdict.warnings[0]
    assert "above seasonal naive" in first.manifest.verdict.warnings[0]
    assert not retrain(home, seasonal(), **level).execute().held  # no worse than what is current
    retrain(home, seasonal(), horizon=13).execute()
    with pytest.raises(HeldError, match="above seasonal naive"):
        retrain(home, seasonal(), **level).execute()
    assert not retrain(home, seasonal(), gate_margin=1e6, **level).execute().held


def test_an_earlier_date_that_was_asked_for_only_warns(home):
    retrain(home).execute()
    release = retrain(home, as_of="2024-01-01").execute()
    assert "2024-01-01" in release.manifest.verdict.warnings[0]


def test_the_demo_company_is_compared_with_neither_the_other_demo_nor_real_sales(home):
    company = write_company(home / DEMO_COMPANY, items=8, stores=2, years=1)
    retrain(home, SAMPLE, id="city", date="date", value="sales").execute()
    assert not retrain(home, company.sales, **company.settings, gate_margin=1e6).execute().held
    assert not retrain(home).execute().held


def test_the_demo_neither_blocks_nor_replaces_real_releases(home):
    def demo():
        run = retrain(home, id="city", date="date", value="sales")
        run.read = lambda: plan_retrain(SAMPLE, run.settings)
        return run.execute()

    demo()
    own = retrain(home).execute()
    with pytest.raises(HeldError, match="monthly"):
        demo()
    assert store.current_id(home) == own.id
