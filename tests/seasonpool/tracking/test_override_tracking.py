"""An override moves MLflow's champion, from a process of its own, and later runs log how it did."""

import pytest

import seasonpool
from seasonpool.storage import store
from tests.seasonpool.support import retrain, sales, until


@pytest.mark.servers
@pytest.mark.filterwarnings("ignore:Override")
def test_the_champion_and_the_value_added(home):
    from mlflow import MlflowClient

    weeks = retrain(home, tracked=True).execute().forecasts.collect()["ds"]
    client = MlflowClient(*[f"sqlite:///{home}/mlflow.db"] * 2)
    seasonpool.add_override("true", start=weeks[0], end=weeks[3], percent=200, reason="Hope", home=home)

    def champion():
        version = client.get_model_version_by_alias("seasonpool", "champion")
        return version if version.tags["release"] == store.current_id(home) else None

    assert client.get_run(until(champion, "the champion").run_id).data.tags["reason"] == "Hope"
    release = retrain(home, sales(122), force=True, tracked=True).execute()
    metrics, by_lag = client.get_run(release.mlflow_run).data.metrics, seasonpool.accuracy(home=home)
    raised = seasonpool.accuracy(by="direction", home=home)["override_fva"].item()
    assert metrics["published_override_fva_up"] == pytest.approx(raised)
    assert metrics["published_override_fva"] < -1
    history = client.get_metric_history(release.mlflow_run, "published_final_wape_by_lag")
    assert {each.step: each.value for each in history} == pytest.approx(dict(by_lag["lag", "final_wape"].iter_rows()))
