"""The stages together, and the commands and functions that run them with no servers."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

import seasonpool
from forecasting.core.arrays import batch_width
from seasonpool.cli import main
from seasonpool.domain.release.summary import Fallback
from seasonpool.domain.settings import Settings, load_settings
from seasonpool.ingestion.samples import SAMPLE, simulated_sales
from seasonpool.pipeline.models.catalog import choose_model
from seasonpool.pipeline.one_shot import forecast_only, full_results
from seasonpool.pipeline.stages import fit
from seasonpool.pipeline.stages.evaluate import evaluate
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.pipeline.workers import pool as workers
from tests.seasonpool.panels import ordinary, table

COLUMNS = ["unique_id", "ds", "forecast", "std", "lo_80", "hi_80", "lo_95", "hi_95", "model", "group"]
SETTINGS = Settings(horizon=6, holdouts=2, workers=1)


@cache
def sales():
    return simulated_sales(50, 70)


@cache
def results():
    return full_results(sales(), SETTINGS)


def test_the_one_shot_forecast_is_what_a_run_publishes():
    assert_frame_equal(forecast_only(sales(), SETTINGS)[0], results().forecasts.collect())


def test_auto_beats_seasonal_naive_and_is_compared_with_the_papers_models():
    scores = results().summary.scores
    assert set(scores) == {"auto", "pooled", "boosted", "hw", "gsi", "ta", "ts", "seasonal-naive"}
    assert scores["auto"].mase < 0.9 * scores["seasonal-naive"].mase
    assert {("ta", "ts"), ("gsi", "hw"), ("pooled", "ts")} <= set(
        results().pooling.collect()["model", "baseline"].rows()
    )


def test_the_scores_can_be_worked_out_from_the_backtest_table():
    own = results().backtest.collect().filter(model="auto")
    wape = (own["forecast"] - own["y"]).abs().sum() / own["y"].abs().sum()
    assert results().scores.collect().filter(model="auto", by="all")["wape"].item() == pytest.approx(wape)


def test_what_follows_a_cutoff_changes_nothing_learnt_before_it():
    settings = SETTINGS.model_copy(update={"horizon": 20})  # the windows overlap: the first outlasts the second cut-off
    before = evaluate(sales(), settings)
    y, cutoff = sales().panel.y.copy(), before[-1].length
    assert before[0].length + 20 > cutoff
    y[:, cutoff:] = np.random.default_rng(0).permutation(y[:, cutoff:]) * 7
    after = evaluate(replace(sales(), panel=replace(sales().panel, y=y)), settings)
    for old, new in zip(before, after, strict=True):
        pairs = [(old.prediction.forecast, new.prediction.forecast)]
        for first, second in pairs + [(old.candidates[name], new.candidates[name]) for name in old.candidates]:
            np.testing.assert_array_equal([first.mean, first.std], [second.mean, second.std])
    assert not np.array_equal(before[-1].actual, after[-1].actual, equal_nan=True)


@pytest.mark.parametrize("model", ["pooled", "gsi"])
def test_chunks_and_workers_do_not_change_the_numbers(model, monkeypatch):
    expected = forecast_only(sales(), Settings(model=model, workers=1))[0]
    monkeypatch.setattr(fit, "CHUNK", 1000)
    monkeypatch.setattr(workers, "SMALL", 0)
    assert_frame_equal(forecast_only(sales(), Settings(model=model, workers=2))[0], expected, rel_tol=1e-4)


def test_chunks_are_bounded_by_cells_yet_stay_wide_for_long_histories():
    periods = np.array([0, 1, 156, 600, 601, 4000, 40_000, 10**8])
    widths = np.array([batch_width(300_000, length) for length in periods])
    assert widths[2:6].tolist() == [1923, 500, 500, 450]
    assert (np.diff(widths) <= 0).all()
    assert widths[-1] == 1
    assert ((widths * periods)[:-1] <= 6.01 * 300_000).all()


def test_a_refused_series_goes_to_a_named_fallback_and_is_counted():
    y = ordinary(4)
    y[0, :-10] = np.nan
    y[1, 100] *= 1000
    settings = Settings(model="seasonal-naive")
    done = full_results(ingest(table(y), settings), settings)
    assert done.series["model"].to_list() == ["level", *["seasonal-naive"] * 3]
    assert done.summary.fallbacks == [Fallback("level", "less than one cycle of history", 1)]
    assert done.outliers.collect()["unique_id", "y"].rows() == [("0001", y[1, 100])]


def test_groups_can_be_given_by_an_attribute():
    found = seasonpool.forecast(table(ordinary(4), kind=np.array(["b", "a", "b", "a"])), 1, model="ta", group_by="Kind")
    assert found["group"].to_list() == ["b", "a", "b", "a"]


def test_pandas_comes_back_as_pandas():
    found = seasonpool.forecast(table(ordinary(2)).to_pandas(), 3, model="level")
    assert isinstance(found, pd.DataFrame) and list(found.columns) == COLUMNS and len(found) == 6


def test_a_model_that_ignores_holidays_says_so():
    with pytest.warns(UserWarning, match="ts learns no effect"):
        seasonpool.forecast(table(ordinary(2)), 3, model="ts", country="US")


def test_a_flag_beats_the_environment_which_beats_the_file(tmp_path, monkeypatch):
    (tmp_path / "settings.toml").write_text('horizon = 1\nmodel = "hw"\nholdouts = 5\n')
    monkeypatch.setenv("SEASONPOOL_HORIZON", "2")
    monkeypatch.setenv("SEASONPOOL_MODEL", "ts")
    settings = load_settings(tmp_path / "settings.toml", horizon=3, model=None)
    assert (settings.horizon, settings.model, settings.holdouts) == (3, "ts", 5)


def test_model_options_reach_the_model():
    assert choose_model(Settings(model="ta", model_options="cost=MAD,trend=true")).members[0].cost == "mad"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--model", "prophet"], "There is no model 'prophet'"),
        (["--as-of", "31/12/2025"], "write the date as YYYY-MM-DD"),
        (["--horizon", "0"], "--horizon"),
        (["--model", "ts", "--model-options", "speed=9"], "there is no option 'speed'"),
        (["--model", "ts", "--model-options", "cost=low"], "cost is 'low', but should be 'likelihood', 'mad'"),
        (["--model", "ts", "--model-options", "harmonics=2.5"], "is '2.5', but should be a valid integer, or auto"),
        (["--model-options", "cost=mad"], "auto has no options"),
        (["--group-by", "colour"], "there is no attribute 'colour'"),
        (["--country", "Atlantis"], "no holidays are known"),
        (["--events", str(SAMPLE)], "needs the columns event and date"),
        (["--config", "absent.toml"], "Cannot read the settings file"),
    ],
)
def test_a_wrong_call_gets_one_message_and_writes_nothing(words, message, tmp_path):
    result = CliRunner().invoke(main, ["forecast", str(SAMPLE), "--out", str(tmp_path / "f.csv"), *words])
    assert result.exit_code == 2 and message in result.output and not list(tmp_path.iterdir())


def test_simulate_then_forecast_without_importing_prefect_or_mlflow(tmp_path):
    script = """
import sys
from seasonpool.cli import main
for call in ("simulate --series 9 --periods 60 --out sales.csv", "forecast sales.csv --horizon 2 --out f.parquet"):
    main(call.split(), standalone_mode=False)
assert not {"prefect", "mlflow"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    found = pl.read_parquet(tmp_path / "f.parquet")
    assert found.columns == COLUMNS and len(found) == 18
    assert (np.diff(found["lo_95", "lo_80", "forecast", "hi_80", "hi_95"].to_numpy()) >= 0).all()


def test_the_output_may_not_replace_the_events_file(tmp_path):
    (events := tmp_path / "events.csv").write_text("event,date\nfair,2010-05-01\n")
    result = CliRunner().invoke(main, ["forecast", str(SAMPLE), "--events", str(events), "--out", str(events)])
    assert result.exit_code == 2 and "fair" in events.read_text()
