from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from seasonpool.domain.settings import Settings
from seasonpool.pipeline.one_shot import full_results
from seasonpool.pipeline.stages.ingest import ingest

WEEKS = 156
MARKUP = '<img src="x" onerror="window.ran=1"><b>bold</b>'
CLOSER = "</script><script>window.ran=1</script><!--"


def fitted(table, **settings):
    chosen = Settings(**{"model": "hw", "workers": 1, "holdouts": 1} | settings)
    return full_results(ingest(table, chosen), chosen)


def shop_sales():
    """Eight summer and eight winter items, four awkward ones, and names that look like markup."""
    rng, weeks = np.random.default_rng(0), np.arange(WEEKS)
    wave = np.cos(2 * np.pi * weeks / 52.18)

    def sold(size, swing, noise=0.04):
        return (size * np.exp(swing * wave + rng.normal(0, noise, WEEKS))).round()

    items = {f"sun-{n}": ("garden", sold(100 * n, -0.5)) for n in range(1, 9)}
    items |= {f"snow-{n}": ("ski", sold(100 * n + 50, 0.5)) for n in range(1, 7)}
    items |= {MARKUP: (CLOSER, sold(3000, 0.5)), CLOSER: (MARKUP, np.where(weeks < 130, np.nan, sold(900, 0.5)))}
    items |= {
        "typo": ("ski", np.where(weeks == 120, 500_000, sold(200, 0.5))),
        "gone": ("garden", np.where(weeks < 125, sold(300, -0.5), 0)),
        "erratic": ("garden", sold(500, 0, noise=0.8)),
        "__proto__": ("Crème", np.full(WEEKS, 7.0)),
    }
    dates = [date(2022, 1, 3) + timedelta(weeks=int(week)) for week in weeks]
    tables = (pl.DataFrame({"unique_id": name, "ds": dates, "y": y, "dept": dept}) for name, (dept, y) in items.items())
    return pl.concat(tables).drop_nans("y")


@pytest.fixture(scope="session")
def fit():
    return fitted


@pytest.fixture(scope="session")
def sales():
    return shop_sales()


@pytest.fixture(scope="session")
def names():
    return MARKUP, CLOSER


@pytest.fixture(scope="session")
def shop(sales, tmp_path_factory):
    events = tmp_path_factory.mktemp("events") / "events.csv"
    pl.DataFrame({"event": MARKUP, "date": ["2024-01-10", "2025-01-08"]}).write_csv(events)
    return fitted(sales, model="gsi", events=str(events))


@pytest.fixture(scope="session")
def shapes():
    """Runs that lack something that the page usually shows."""

    def table(every, periods, series=3, value=None):
        dates = pl.date_range(date(2020, 1, 1), date(2040, 1, 1), every, eager=True)[:periods]
        rng = np.random.default_rng(1)
        rows = (
            pl.DataFrame(
                {"unique_id": f"item {n}", "ds": dates, "y": value if value is not None else rng.poisson(20, periods)}
            )
            for n in range(series)
        )
        return pl.concat(rows)

    ours = dict.fromkeys(("name", "group", "forecast", "model"), pl.col("unique_id").str.ends_with("0").cast(pl.String))
    return {
        "one series": fitted(table("1mo", 48, series=1)),
        "daily": fitted(table("1d", 120), model="mhs"),
        "quarterly": fitted(table("1q", 16, series=5), model="ta"),
        "no hold-outs": fitted(table("1w", 60), holdouts=0, horizon=1),
        "three weeks": fitted(table("1w", 3), model="seasonal-naive"),
        "nothing sold": fitted(table("1mo", 30, value=0.0)),
        "returns": fitted(table("1mo", 30).with_columns(pl.col("y") - 22), model="level", signed=True, horizon=30),
        "our own column names": fitted(table("1mo", 30, series=5).with_columns(**ours), group_by="name"),
    }
