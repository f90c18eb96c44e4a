"""Next week's run reuses the hold-outs' fits, and that changes no number."""

import shutil

import polars as pl
import pytest

from seasonpool.pipeline.stages import fit
from seasonpool.reporting.terminal.outcome import outcome_rows
from seasonpool.storage.store.writing import FITS
from tests.seasonpool.support import rerun, retrain, sales

SERIES = 120  # enough for the cut-offs to stay


@pytest.fixture(scope="module")
def last_week(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reuse")
    retrain(folder, sales(120, SERIES), model="level").execute()
    return folder


@pytest.fixture
def home(last_week, tmp_path):
    return shutil.copytree(last_week, tmp_path / "home")


@pytest.fixture
def fitted(monkeypatch):
    """The length of history and the number of series of every chunk that is fitted."""
    seen, predict = [], fit.predict
    monkeypatch.setattr(fit, "predict", lambda m, panel, *rest: seen.append(panel.y.shape) or predict(m, panel, *rest))
    return seen


def with_a_new_item(table):
    last = table.filter(pl.col("ds") == pl.col("ds").max())[:1]
    return pl.concat([last.with_columns(unique_id=pl.lit("a new one")), table])


def restated(table):
    between = table["ds"].unique().sort()[114]
    return table.with_columns(y=pl.col("y") + (pl.col("ds") == between))


@pytest.mark.parametrize(
    ("weeks", "change", "expected"),
    [
        (121, None, ["reused", "reused"]),
        (121, with_a_new_item, ["reused", "reused"]),
        (121, restated, ["reused", "restated"]),
        (123, None, ["reused", "new"]),
    ],
)
def test_next_week(home, tmp_path, fitted, weeks, change, expected):
    table = change(sales(weeks, SERIES)) if change else sales(weeks, SERIES)
    release = retrain(home, table, model="level").execute()
    assert list(release.manifest.holdouts.values()) == expected
    assert len({length for _, length in fitted} - {weeks}) == 2 - expected.count("reused")
    assert any("were fitted again" in text for _, text in outcome_rows(release)) == ("restated" in expected)

    fresh = retrain(tmp_path / "fresh", table, model="level").execute()
    assert release.backtest.collect().equals(fresh.backtest.collect())
    assert sorted(path.name for path in (home / FITS).iterdir()) == sorted(
        path.name for path in (tmp_path / "fresh" / FITS).iterdir()
    )


def test_other_events_are_not_blamed_on_the_sales(home, tmp_path):
    (tmp_path / "events.csv").write_text("event,date\nFair,2031-05-05\n")
    release = retrain(home, sales(121, SERIES), model="level", events=tmp_path / "events.csv").execute()
    [text] = [text for label, text in outcome_rows(release) if label == "Reuse"]
    assert "since the events changed" in text


def test_a_new_item_leaves_the_rivals_their_sample_and_their_groups(tmp_path, fitted, monkeypatch):
    monkeypatch.setattr("forecasting.evaluation.backtest.COMPARED_SERIES", 30)
    settings = {"model": "auto", "reconcile": "bottom-up", "holdouts": 1}
    retrain(tmp_path, sales(120, SERIES), **settings).execute()
    fitted.clear()
    release = retrain(tmp_path, with_a_new_item(sales(121, SERIES)), **settings).execute()
    assert {length for _, length in fitted} == {121}
    assert release.backtest.collect().filter(model="ta")["unique_id"].n_unique() == 30


def test_hold_outs_fitted_one_at_a_time_give_the_same_numbers(tmp_path, monkeypatch):
    together = retrain(tmp_path / "together", model="auto").execute()
    monkeypatch.setattr("seasonpool.pipeline.stages.evaluate.MAX_VALUES", 1)
    assert retrain(tmp_path / "apart", model="auto").execute().backtest.collect().equals(together.backtest.collect())


def test_other_code_or_a_damaged_file_is_not_reused(home, monkeypatch):
    for path in (home / FITS).glob("112-*"):
        path.write_bytes(path.read_bytes()[:-9])
    release = retrain(home, sales(121, SERIES), model="level").execute()
    assert list(release.manifest.holdouts.values()) == ["new", "reused"]
    monkeypatch.setattr("seasonpool.pipeline.reuse.kept_fits.versions", dict)
    assert set(retrain(home, sales(121, SERIES), model="level").execute().manifest.holdouts.values()) == {"changed"}


def test_a_whole_rerun_fits_again_and_agrees(home, fitted):
    retrain(home, sales(121, SERIES), model="level").execute()
    assert rerun(home).execute().manifest.same_as_parent and {112, 116} <= {length for _, length in fitted}


def test_a_partial_rerun_of_a_blend_fits_only_its_series(tmp_path, fitted):
    parent = retrain(tmp_path, model="auto", reconcile="bottom-up").execute()
    fitted.clear()
    release = rerun(tmp_path, series=parent.series.filter(state="active")["unique_id"][:2].to_list()).execute()
    assert set(fitted) == {(2, 120)}
    assert release.forecasts.collect()["forecast"].to_numpy() == pytest.approx(
        parent.forecasts.collect()["forecast"], 1e-3
    )
