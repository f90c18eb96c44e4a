"""A backtest as an MLflow run, with a child for each model.

These runs have neither the tag `release` nor `logged`, so the registry and `compare` never take one for a release.
"""

import json
from datetime import UTC, datetime
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag

from seasonpool.domain.wording import on_the_command_line
from seasonpool.storage.store.provenance import versions
from seasonpool.tracking.experiment import Experiment
from seasonpool.tracking.runs import log_values


def log_backtest(client: MlflowClient, experiment: str, backtest: Experiment, work: Path) -> str:
    """Log a backtest, and return the id of its parent run. `work` is an empty folder for the artifacts."""
    source, profile = json.dumps({"uri": backtest.source}), json.dumps({"num_rows": backtest.values})
    dataset = Dataset(backtest.source[-200:], backtest.digest, "local", source, profile=profile)
    inputs = [DatasetInput(dataset, [InputTag("mlflow.data.context", "evaluation")])]
    name = f"backtest {datetime.now(UTC):%Y-%m-%d %H:%M:%S}"
    shared = {"backtest": name, "data": backtest.digest, "mlflow.source.name": "seasonpool backtest"}

    def start(title: str, tags: dict[str, str]) -> str:
        worded = {tag: on_the_command_line(text)[:5000] for tag, text in (shared | tags).items()}
        run = client.create_run(experiment, tags=worded, run_name=title).info.run_id
        client.log_inputs(run, inputs)
        return run

    about = {"best": backtest.overall["model"][0], "mlflow.note.content": "\n\n".join(backtest.notes)}
    parent = start(name, about | {f"version.{library}": version for library, version in versions().items()})
    status = "FAILED"
    try:
        log_values(client, parent, [], backtest.settings | {"model": None, "models": list(backtest.options)})
        for row in backtest.overall.iter_rows(named=True):
            model, verdict = row.pop("model"), row.pop("verdict")
            child = start(model, {"mlflow.parentRunId": parent, "verdict": verdict})
            params = backtest.settings | {"model": model, "model_options": backtest.options.get(model)}
            log_values(client, child, [(metric, value, 0) for metric, value in row.items()], params)
            client.set_terminated(child)
        for model, cause in backtest.failures.items():
            client.set_terminated(start(model, {"mlflow.parentRunId": parent, "mlflow.note.content": cause}), "FAILED")
        backtest.table.write_parquet(file := work / "leaderboard.parquet")
        client.log_artifact(parent, str(file))
        status = "FINISHED"
    finally:
        client.set_terminated(parent, status)
    return parent
