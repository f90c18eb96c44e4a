"""Against real MLflow on SQLite. The tests share one home folder, because creating the database takes seconds."""

import shutil
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import seasonpool
from forecasting.evaluation.metrics import METRICS
from seasonpool.domain.connections.urls import sqlite_url
from seasonpool.domain.errors import HeldError
from seasonpool.domain.settings import Settings
from seasonpool.services.compare import compare_releases
from seasonpool.services.delivery import behind
from seasonpool.services.workspace import Workspace
from seasonpool.storage import store
from seasonpool.storage.store import Draft
from tests.receiver import receiver
from tests.seasonpool.support import call, closed_port, retrain, sales, until

LOAD = """
import sys
sys.modules["flows"] = sys.modules["forecasting"] = None
import mlflow, pandas as pd
model = mlflow.pyfunc.load_model("models:/seasonpool@champion", dst_path=sys.argv[2])
model.predict(pd.DataFrame()).to_parquet(sys.argv[1])
assert list(model.predict(pd.DataFrame({"unique_id": ["item-03"]})).unique_id) == ["item-03"] * 4
try:
    model.predict(pd.DataFrame({"unique_id": ["nope"]}))
except ValueError as error:
    print(error)
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("tracked") / "home é? %41"


@pytest.fixture
def first(home):
    return retrain(home, sales().rename({"region": "shelf (%)"}), tracked=True, force=True, model="ta").execute()


@pytest.fixture
def client(home, first):
    from mlflow import MlflowClient

    return MlflowClient(*[sqlite_url(home / "mlflow.db")] * 2)


def champion(client):
    return client.get_model_version_by_alias("seasonpool", "champion").tags["release"]


def run_of(client, release):
    experiment = client.get_experiment_by_name("seasonpool").experiment_id
    return client.search_runs([experiment], f"tags.release = '{release}'")[0]


def test_a_run_and_its_candidates_are_logged(client, first):
    run = client.get_run(first.manifest.mlflow.run)
    assert run.info.status == "FINISHED"
    assert (run.data.params["model"], run.data.params["horizon"]) == ("ta", "4")
    assert run.data.tags["data"] == first.manifest.data
    assert run.data.tags["version.code"] == first.manifest.versions["code"]
    assert run.data.metrics["seconds_mlflow"] == first.manifest.timings["mlflow"] > 0
    assert {"mase_by_step", "benefit_mase_over_naive", "benefit_mape_over_unpooled"} <= set(run.data.metrics)
    assert run.data.metrics["level_wape/by_shelf_"] == first.summary.reconciliation.levels["by shelf (%)"]["wape"]
    children = client.search_runs([run.info.experiment_id], f"tags.mlflow.parentRunId = '{run.info.run_id}'")
    logged = {child.info.run_name: {name: child.data.metrics[name] for name in METRICS} for child in children}
    assert logged == {
        model: {name: getattr(own, name) for name in METRICS} for model, own in first.summary.scores.items()
    }
    artifacts = {each.path for each in client.list_artifacts(run.info.run_id)}
    assert {"backtest.parquet", "groups.parquet", "series.parquet", "report.html", "model"} <= artifacts


def test_the_champion_loads_in_a_fresh_process_without_seasonpool(home, first, tmp_path):
    uri = sqlite_url(home / "mlflow.db")
    done = call(sys.executable, "-c", LOAD, tmp_path / "out", tmp_path, MLFLOW_TRACKING_URI=uri)
    assert "no forecast for" in done.stdout, done.stderr
    assert pl.read_parquet(tmp_path / "out").cast({"ds": pl.Date}).equals(first.forecasts.collect())
    assert not list(home.glob("mlartifacts/**/*.pkl"))


def test_the_alias_follows_the_current_release(home, client, first, command):
    second = retrain(home, sales(121), tracked=True).execute()
    with pytest.raises(HeldError) as held:
        retrain(home, sales(100), tracked=True).execute()
    assert champion(client) == second.id
    assert run_of(client, held.value.release).info.status == "FAILED"
    assert "live_wape" in run_of(client, second.id).data.metrics
    assert command("rollback").exit_code == 0
    assert champion(client) == first.id == store.current_id(home)
    assert seasonpool.releases(home=home)["status"][:3].to_list() == ["held", "withdrawn", "current"]
    assert seasonpool.rollback(second.id, home=home) == second.id == champion(client)


@pytest.mark.tolerates
def test_mlflow_catches_up_after_an_outage_and_a_lost_run(home, client, first, monkeypatch):
    cut_off = retrain(home, tracked=True, force=True, mlflow_url=f"http://me:hunter2@127.0.0.1:{closed_port()}")
    unlogged = cut_off.execute()
    assert store.current_id(home) == unlogged.id and champion(client) == first.id
    assert "no connection" in cut_off.notes[0] and "hunter2" not in cut_off.notes[0] + str(unlogged.manifest)

    lost = []
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Draft, "commit", lambda draft: lost.append(draft.manifest.mlflow.run) or 1 / 0)
        retrain(home, tracked=True).execute()

    assert retrain(home, tracked=True).execute().id == champion(client)
    assert run_of(client, unlogged.id).info.status == "FINISHED"
    assert client.get_run(lost[0]).info.status == "KILLED"


def test_runs_can_be_compared_from_mlflow_alone(home, first, tmp_path):
    second = retrain(home, tracked=True, force=True).execute()
    elsewhere = Settings(home=tmp_path, mlflow_url=sqlite_url(home / "mlflow.db"))
    runs = [release.manifest.mlflow.run for release in (first, second)]
    fetched = compare_releases(Workspace(elsewhere), *runs).value
    stored = compare_releases(Workspace(Settings(home=home)), first.id, second.id).value
    assert fetched.titles == stored.titles
    for name in ("facts", "errors", "changes"):
        assert_frame_equal(getattr(fetched, name), getattr(stored, name))


@pytest.fixture
def other(home, client, tmp_path, monkeypatch):
    """The URL of a second MLflow, relative to the working folder, and a client of it."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(home / "mlflow.db", "other.db")
    return "sqlite:///other.db", type(client)(*[sqlite_url("other.db")] * 2)


def test_rollback_moves_the_alias_wherever_the_releases_went(home, client, first, other, monkeypatch):
    second = retrain(home, tracked=True, mlflow_url=other[0]).execute()
    untracked = retrain(home).execute()
    assert (champion(client), champion(other[1])) == (first.id, second.id)
    monkeypatch.chdir(home)
    for release in (first, second, first):
        assert seasonpool.rollback(release.id, home=home) == champion(other[1])
    assert champion(client) == first.id < untracked.id


def test_the_registry_may_be_elsewhere(home, client, first, other, monkeypatch):
    monkeypatch.setenv("MLFLOW_REGISTRY_URI", other[0])
    second = retrain(home, tracked=True).execute()
    assert (champion(client), champion(other[1])) == (first.id, second.id)
    monkeypatch.delenv("MLFLOW_REGISTRY_URI")
    assert seasonpool.rollback(home=home) == champion(other[1]) == first.id


def test_a_deleted_experiment_is_restored(home, client):
    client.delete_experiment(client.get_experiment_by_name("seasonpool").experiment_id)
    run = retrain(home, tracked=True)
    assert run.execute().id == champion(client) and not run.notes


@pytest.mark.tolerates
def test_a_hidden_password_is_never_sent(tmp_path, monkeypatch):
    with receiver(status=401) as (address, requests):
        url, own = f"http://me:p@ss/word@{address}", tmp_path / "home"
        for _ in range(2):
            retrain(own, tracked=True, mlflow_url=url).execute()
        assert {request.login for request in requests} == {"me:p@ss/word"}
        requests.clear()
        with pytest.warns(UserWarning, match="password is not stored"):
            seasonpool.rollback(home=own)
        assert {request.login for request in requests} == {None}
        assert "alias has not moved" in behind(own)[0]
        monkeypatch.setenv("MLFLOW_TRACKING_URI", url)
        with pytest.warns(UserWarning, match="alias has not moved"):
            seasonpool.rollback("current", home=own)
        assert requests[-1].login == "me:p@ss/word"


def test_an_override_moves_the_alias_without_waiting_for_it(other, tmp_path):
    home, client = tmp_path / "home", other[1]
    first = retrain(home, tracked=True, mlflow_url=other[0]).execute()
    last = str(first.forecasts.collect()["ds"].max())
    edit = ["--ids", "item-03", "--from", last, "--to", last, "--set", "7", "--reason", "fair", "--home", home]
    done = call(sys.executable, "-X", "importtime", "-m", "seasonpool", "override", "add", *edit)
    assert done.returncode == 0 and " mlflow" not in done.stderr, done.stderr[-500:]
    until(lambda: champion(client) == store.current_id(home) != first.id, "the alias to move", 200)
