"""What was published, against what then sold."""

import numpy as np
import polars as pl
import pytest

import seasonpool
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from forecasting.models.naive import SeasonalNaive
from seasonpool import InputError
from seasonpool.planning.accuracy import seasonal_naive
from seasonpool.storage import store
from tests.seasonpool.support import rerun, retrain, sales

pytestmark = pytest.mark.filterwarnings("ignore:Override")


@pytest.fixture
def published(home, weeks, override):
    """Two weeks of work, then the sales of a third. Return each number as it stood, beside what sold."""
    sold = sales(123).select("unique_id", "ds", "y", "region")
    override(ids="item-01", end=weeks[0], set=sold.filter(unique_id="item-01", ds=weeks[0])["y"].item(), author="right")
    override(ids="item-02", percent=900, author="hopeful")
    first = seasonpool.export(home=home).with_columns(lag=pl.int_range(1, 5).gather(pl.int_range(pl.len()) % 4))
    retrain(home, sales(121), model="level").execute()
    second = seasonpool.export(home=home).with_columns(lag=first["lag"])
    override(ids="item-03", start=weeks[1], add=1e6, author="withdrawn")
    seasonpool.undo_override(3, home=home)
    retrain(home, sales(123), model="level").execute()
    return pl.concat([first, second]).join(sold, on=["unique_id", "ds"])


def by_hand(cells, by):
    miss = {name: (pl.col(column) - pl.col("y")) for name, column in (("baseline", "baseline"), ("final", "forecast"))}
    return (
        cells.group_by(by)
        .agg(
            forecasts=pl.len(),
            actual=pl.col("y").sum(),
            **{f"{name}_wape": error.abs().sum() / pl.col("y").sum() for name, error in miss.items()},
            **{f"{name}_bias": error.sum() / pl.col("y").sum() for name, error in miss.items()},
        )
        .sort(by)
    )


def test_by_lag_and_by_attribute(published, home):
    for table, expected in (
        (seasonpool.accuracy(home=home), by_hand(published, "lag")),
        (seasonpool.accuracy(lag=2, by="Region", home=home), by_hand(published.filter(lag=2), "region")),
    ):
        assert table[:, 0].to_list() == expected[:, 0].to_list()
        assert table[expected.columns[1:]].to_numpy() == pytest.approx(expected[:, 1:].to_numpy())
        assert table["override_fva"].to_numpy() == pytest.approx(expected["baseline_wape"] - expected["final_wape"])
        assert table["baseline_fva"].to_numpy() == pytest.approx(table["naive_wape"] - table["baseline_wape"])
    stored = store.open_release(home).accuracy.collect().filter(by="lag")
    assert stored[:, 2:].to_numpy() == pytest.approx(seasonpool.accuracy(home=home)[:, 1:].to_numpy())


def test_whose_overrides_helped(published, home, command):
    hopeful, right = seasonpool.accuracy(by="author", home=home).to_dicts()
    assert (right["author"], right["forecasts"], right["final_wape"]) == ("right", 1, 0)
    assert right["override_fva"] > 0 > hopeful["override_fva"]
    changed = published.filter(pl.col("forecast") > pl.col("baseline"))
    assert seasonpool.accuracy(by="direction", home=home).filter(direction="up")["forecasts"].item() == len(changed)
    assert "hopeful" in command("accuracy", "--by", "author,direction").output


def test_hindsight_does_not_count(published, home, weeks):
    before, latest = seasonpool.accuracy(by="release", home=home), store.current_id(home)
    rerun(home, as_of=weeks[0], model="seasonal-naive").execute()
    rerun(home, release=latest).execute()
    after = seasonpool.accuracy(by="release", home=home)
    assert after["release"].equals(before["release"])


def test_naive_is_what_that_model_would_have_published(home):
    retrain(home).execute()
    retrain(home, sales(124)).execute()
    assert seasonpool.accuracy(home=home)["baseline_fva"].to_numpy() == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize(("frequency", "length", "steps"), [("daily", 20, 30), ("weekly", 150, 60), ("monthly", 7, 14)])
def test_seasonal_naive_agrees_with_the_model(frequency, length, steps):
    rng = np.random.default_rng(0)
    y = np.where(rng.random((9, length)) < 0.2, np.nan, rng.random((9, length)))
    panel = Panel(y, Calendar(Frequency(frequency), np.datetime64("2020-01-01")))
    expected = SeasonalNaive().fit(panel).forecast(steps).mean
    assert seasonal_naive(y, steps, panel.calendar.frequency.cycle) == pytest.approx(expected)


def test_before_any_sales(model, home, command, tmp_path):
    assert "nothing to score yet" in command("accuracy", "--out", tmp_path / "a.csv").output
    assert pl.read_csv(tmp_path / "a.csv").columns[:2] == ["lag", "forecasts"]
    for given, message in (({"lag": 0}, "from 1"), ({"by": "colour"}, "no column 'colour'.*author")):
        with pytest.raises(InputError, match=message):
            seasonpool.accuracy(home=home, **given)


def test_periods_out_of_stock_are_not_scored(model, home, weeks):
    out = (pl.col("unique_id") == "item-01") & (pl.col("ds") == weeks[0])
    retrain(home, sales(121), model="level").execute()
    scored = seasonpool.accuracy(home=home)["forecasts"].item()
    told = sales(121).with_columns(stocked=~out, y=pl.when(out).then(0).otherwise("y"))
    retrain(home, told, force=True, model="level", in_stock="stocked").execute()
    assert seasonpool.accuracy(home=home)["forecasts"].item() == scored - 1
