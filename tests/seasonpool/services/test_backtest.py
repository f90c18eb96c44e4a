"""Backtests, by the flow's own pipeline but with no Prefect server."""

from datetime import timedelta
from types import FunctionType, SimpleNamespace

import polars as pl
import pytest
from mlflow import MlflowClient

from forecasting.evaluation.metrics import METRICS
from seasonpool.domain.errors import InputError, RunError
from seasonpool.domain.settings import Settings
from seasonpool.orchestration import backtest_tasks
from seasonpool.orchestration.deployed import deployed_settings
from seasonpool.orchestration.flows import load
from seasonpool.pipeline.one_shot import full_results
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.services.backtest import BacktestRequest, BacktestRun
from seasonpool.services.compare import compare_releases
from seasonpool.services.workspace import Workspace
from seasonpool.tracking import Tracker
from tests.seasonpool.support import retrain, sales

SMALL = {"horizon": 4, "holdouts": 2, "workers": 1}
SALES = sales(series=8).drop_nulls("y").select("unique_id", "ds", "y")
SALES = SALES.with_columns(model=pl.when(pl.col("unique_id").rank("dense") <= 3).then(pl.lit("a")))
WEEKS = SALES["ds"].unique().sort()


def broken(history, horizon):
    raise ValueError("no licence")


def zero(history, horizon, future):
    return future.with_columns(forecast=0.0)


def backtest(home, models, source=SALES, by=(), against=None, out=None, tracked=False, **given):
    settings = Settings(home=home, models=models, **SMALL | given)
    run = BacktestRun(settings, BacktestRequest(source, by, against, out), Tracker(settings) if tracked else None)
    pipeline = load("backtest").pipeline
    tasks = SimpleNamespace(**{name: task.fn for name, task in vars(backtest_tasks).items() if hasattr(task, "fn")})
    FunctionType(pipeline.__code__, pipeline.__globals__ | {"tasks": tasks})(run)
    return run


def rows(run):
    return {row["model"]: row for row in run.board.table.iter_rows(named=True)}


def test_a_models_figures_are_those_of_a_run_with_it(tmp_path):
    run = backtest(tmp_path, "auto,level", members="ta,level", out=tmp_path / "board.parquet")
    for model, members in (("auto", "ta,level"), ("level", ())):
        settings = Settings(model=model, members=members, **SMALL)
        scores = full_results(ingest(SALES, settings), settings).summary.own_scores
        assert [rows(run)[model][name] for name in METRICS] == [getattr(scores, name) for name in METRICS]
    assert pl.read_parquet(tmp_path / "board.parquet").equals(run.board.table)
    assert not list((tmp_path / "releases").iterdir())


def test_verdicts_and_attributes(tmp_path):
    run = backtest(tmp_path, [zero, "level", "auto"], by="Model", members="level")
    best, twin, worst = run.board.overall.iter_rows(named=True)
    assert [best["verdict"], twin["verdict"], worst["verdict"]] == ["best", "within noise", "worse"]
    assert worst["behind_low"] < worst["behind"] == pytest.approx(1 / best["wape"] - 1)
    level = run.board.table.filter(model="level")
    assert set(level["model (attribute)"]) == {"a", None}
    assert (level["mad"] * level["cells"]).sum() == pytest.approx(best["mad"] * best["cells"])
    assert backtest(tmp_path, [zero, "level"], horizon=1).board.table["verdict"][1] == "too few periods"


def test_fallbacks_are_counted(tmp_path):
    first = pl.col("unique_id") == SALES["unique_id"][0]
    whole = rows(backtest(tmp_path, "seasonal-naive"))["seasonal-naive"]["fallbacks"]
    new = SALES.filter(first, pl.col("ds") >= WEEKS[-20]).with_columns(unique_id=pl.lit("new"))
    run = backtest(tmp_path, "seasonal-naive,level", pl.concat([SALES, new]))
    assert (rows(run)["seasonal-naive"]["fallbacks"], rows(run)["level"]["fallbacks"]) == (whole + 1, 0)
    assert any("fell back to level" in note for note in run.notes)


@pytest.mark.tolerates
def test_a_model_that_fails_is_named(tmp_path):
    run = backtest(tmp_path, [broken, "level"])
    assert list(rows(run)) == ["level"]
    assert "broken failed" in run.warnings[0] and "no licence" in run.warnings[0]
    with pytest.raises(RunError, match="No model could be tested"):
        backtest(tmp_path, [broken])


def test_against_scores_every_model_on_the_cells_that_it_covers(tmp_path):
    covered = SALES.filter(pl.col("model") == "a", pl.col("ds") >= WEEKS[-5])
    own = covered.select("unique_id", "ds", forecast=pl.col("y") * 1.1)
    pl.concat([own, own.head(1).with_columns(unique_id=pl.lit("gone"))]).write_csv(file := tmp_path / "own.csv")
    run = backtest(tmp_path, [zero], against=file)
    against, model = rows(run).values()
    assert (against["model"], against["wape"], against["coverage_80"]) == ("against", pytest.approx(0.1), None)
    assert model["cells"] == against["cells"] == len(covered)
    assert model["mad"] == pytest.approx(covered["y"].mean())
    assert "1 for unknown series ('gone')" in " ".join(run.notes)


@pytest.mark.parametrize("days", [0, 6, 9])
def test_against_brings_its_own_cutoffs(tmp_path, days):
    def made(back, factor):
        later = SALES.filter(pl.col("ds").is_between(WEEKS[-back + 1], WEEKS[-back + 4]))
        return later.select("unique_id", "ds", forecast=pl.col("y") * factor, cutoff=WEEKS[-back] + timedelta(days))

    run = backtest(tmp_path, "level", against=pl.concat([made(6, 1.2), made(8, 2.0)]), holdouts=1)
    assert run.plan.holdouts.lengths == [len(WEEKS) - 5]
    assert rows(run)["against"]["bias"] == pytest.approx(0.2)


OWN = SALES.filter(pl.col("ds") == WEEKS[-1]).select("unique_id", "ds", forecast="y")
REFUSALS = {
    "no model 'levl'": {"models": "level,levl"},
    "no attribute 'colour'": {"by": "colour"},
    "needs a hold-out": {"holdouts": 0},
    "so does another row": {"against": pl.concat([OWN, OWN])},
    "neither starts nor ends a week": {"against": OWN.with_columns(pl.col("ds") + timedelta(2))},
    "can be scored": {"against": OWN.with_columns(pl.col("ds") + timedelta(70))},
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(tmp_path, message):
    with pytest.raises(InputError, match=message):
        backtest(tmp_path, **{"models": "level"} | REFUSALS[message])


def test_a_flow_parameter_may_name_only_code_that_the_settings_name(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="not registered"):
        deployed_settings(None, home=tmp_path, models=["hw", "mine:model"])
    monkeypatch.setenv("SEASONPOOL_MODELS", "mine:model")
    assert deployed_settings(None, home=tmp_path, models=["hw", "mine:model"]).models == ("hw", "mine:model")


def test_mlflow_gets_comparable_children_and_keeps_its_champion(tmp_path):
    release = retrain(tmp_path, SALES, tracked=True).execute()
    run = backtest(tmp_path, "level,seasonal-naive,ta", tracked=True)
    run.tracker.settle()
    client = MlflowClient(run.tracker.uri, run.tracker.uri)
    parent = client.get_run(run.logged.run)
    children = client.search_runs([parent.info.experiment_id], f"tags.mlflow.parentRunId = '{run.logged.run}'")
    assert {each.info.run_name: each.data.metrics["wape"] for each in children} == dict(
        run.board.table["model", "wape"].rows()
    )
    assert all(set(each.data.metrics) == set(run.board.table.columns) - {"model", "verdict"} for each in children)
    assert {each.inputs.dataset_inputs[0].dataset.digest for each in children} == {release.manifest.data}
    assert {each.info.status for each in [parent, *children]} == {"FINISHED"}
    assert [each.run_id for each in client.search_model_versions()] == [release.mlflow_run]
    assert client.get_model_version_by_alias("seasonpool", "champion").run_id == release.mlflow_run
    with pytest.raises(InputError, match="of a release"):
        compare_releases(Workspace(run.settings), "current", run.logged.run)
