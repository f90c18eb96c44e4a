"""The files in docker/ and deployments/. No Docker engine is needed: the services run as plain processes."""

import re
import time
from contextlib import ExitStack
from urllib.parse import urlsplit

import httpx
import psycopg
import pytest
import yaml

from seasonpool.domain.settings import load_settings
from seasonpool.storage import store
from tests.postgres import PASSWORD, USER, postgres
from tests.seasonpool.support import ROOT, call, closed_port, process, sales, until

COMPOSE = ROOT / "docker/compose.yaml"


def test_the_dockerfile_passes_hadolint():
    done = call("hadolint", ROOT / "docker/Dockerfile")
    assert done.returncode == 0, done.stdout


def test_the_compose_file_fits_the_schema():
    done = call("check-jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE)
    assert done.returncode == 0, done.stdout


def test_services_are_checked_private_and_have_no_default_password():
    for service in yaml.safe_load(COMPOSE.read_text())["services"].values():
        assert service["healthcheck"]["test"]
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert all(":?" in value for name, value in service["environment"].items() if "PASSWORD" in name)


def test_the_example_settings_load_with_every_line_in_force(tmp_path):
    text = re.sub(r"(?m)^# (\w+ = )", r"\1", (ROOT / "deployments/seasonpool.toml").read_text())
    (tmp_path / "all.toml").write_text(text)
    assert load_settings(tmp_path / "all.toml").drivers == ("price",)


def on_this_machine(database, folder):
    """Return the compose file's services with loopback for their hosts, free ports, and folders under `folder`."""
    ports = {port: closed_port() for port in ("4200", "5000", "8080")}
    text = COMPOSE.read_text().replace("seasonpool@postgres:5432", f"{USER}@127.0.0.1:{urlsplit(database).port}")
    for pattern, value in {
        r"\$\{POSTGRES_PASSWORD.*?\}": PASSWORD,
        r"\$\{SEASONPOOL_SOURCE.*?\}": f"{folder}/sales",
        r"0\.0\.0\.0|\b(prefect|mlflow)(?=:\d)": "127.0.0.1",
        r"\b(4200|5000|8080)\b": lambda match: str(ports[match[0]]),
        r" /deployments/": f" {ROOT}/deployments/",
        r" /data/": f" {folder}/",
    }.items():
        text = re.sub(pattern, value, text)
    return yaml.safe_load(text)["services"]


@pytest.mark.servers
def test_the_services_run_a_deployment_on_postgresql(tmp_path):
    (tmp_path / "sales").mkdir()
    sales().write_parquet(tmp_path / "sales/sales.parquet")
    with postgres() as database, ExitStack() as stack:
        with psycopg.connect(database, autocommit=True) as connection:
            for statement in (ROOT / "docker/databases.sql").read_text().splitlines():
                connection.execute(statement)
        services = on_this_machine(database, tmp_path)
        image = {"SEASONPOOL_HOME": str(tmp_path / "home"), "PREFECT_HOME": str(tmp_path / "prefect")}

        def start(*names):
            running = {}
            for name in names:
                own = image | services[name]["environment"] | {"PREFECT_WORKER_QUERY_SECONDS": "1"}
                log = tmp_path / f"{name}.log"
                running[name] = stack.enter_context(process(*services[name]["command"], log=log, cwd=tmp_path, **own))
            for name, child in running.items():
                check = services[name]["healthcheck"]["test"][1:]
                until(lambda: child.poll() is not None or time.sleep(0.5) or call(*check).returncode == 0, name)  # noqa: B023
                assert child.poll() is None, (tmp_path / f"{name}.log").read_text()

        start("prefect", "mlflow")
        start("worker")
        worker = services["worker"]["environment"]
        api = stack.enter_context(httpx.Client(base_url=worker["PREFECT_API_URL"], timeout=60))
        assert api.get("/deployments/name/rerun/rerun").is_success
        assert api.get("/deployments/name/backtest/backtest").is_success
        deployment = api.get("/deployments/name/retrain/retrain").json()
        assert deployment["schedules"][0]["schedule"]["cron"] == "0 6 * * 1"
        request = {"parameters": {"model": "seasonal-naive"}}
        run = api.post(f"/deployments/{deployment['id']}/create_flow_run", json=request).json()["id"]
        until(
            lambda: api.get(f"/flow_runs/{run}").json()["state_type"] in ("COMPLETED", "FAILED", "CRASHED"), "the run"
        )
        assert api.get(f"/flow_runs/{run}").json()["state_type"] == "COMPLETED", (tmp_path / "worker.log").read_text()

        alias = f"{worker['MLFLOW_TRACKING_URI']}/api/2.0/mlflow/registered-models/alias?name=seasonpool&alias=champion"
        version = httpx.get(alias, timeout=60).json()["model_version"]
        assert version["run_id"] == store.open_release(tmp_path / "home").manifest.mlflow.run
        assert list(tmp_path.glob("artifacts/**/report.html"))
