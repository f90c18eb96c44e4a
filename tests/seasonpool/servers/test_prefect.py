"""The commands against real servers: first embedded, then under `serve`, in one home folder."""

import re
import signal
import sqlite3
from contextlib import closing
from itertools import pairwise

import httpx
import polars as pl
import psycopg
import pytest

import seasonpool
from seasonpool import store
from seasonpool.stages import cluster as clustering
from tests.postgres import PASSWORD, postgres
from tests.seasonpool.support import QUICK, alive, call, closed_port, process, sales, until

pytestmark = pytest.mark.servers
FLAGS = [f"--{name}={value}" for name, value in QUICK.items()]
ORDER = "ingest cluster fit evaluate reconcile tabulate score gate write report log commit publish register"
STAGES = ORDER.split()


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("prefect") / "home é"


def recorded(home, query):
    with closing(sqlite3.connect(home / "prefect/prefect.db", timeout=60)) as database:
        return database.execute(query).fetchall()


class TestEmbedded:
    @pytest.mark.parametrize("name", [["run"], ["serve", "--prefect-port=0", "--mlflow-port=0"]])
    def test_bad_input_is_one_message(self, home, name):
        done = call("seasonpool", *name, home / "missing.csv", "--home", home)
        assert done.returncode == 2 and len(done.stderr.splitlines()) == 1

    def test_a_killed_run_leaves_no_server_and_the_next_one_works(self, home, tmp_path):
        with store.locked(home), process("seasonpool", "demo", "--home", home, log=tmp_path / "log") as run:
            until(lambda: "Waiting" in (tmp_path / "log").read_text() or run.poll(), "the flow to reach the lock")
            children = run.children(recursive=True)
            run.kill()
            until(lambda: not alive(children), "the server to stop", 60)
        assert children

        done = call("seasonpool", "demo", "--home", home, "--model", "hw")
        assert (done.returncode, done.stderr) == (0, "")
        release = store.open_release(home)
        assert "46 monthly series" in done.stdout and str(release.file("report.html")) in done.stdout
        assert {"prefect", "mlflow", "fit"} <= set(release.manifest["timings"]) and release.manifest["mlflow"]
        assert recorded(home, "select state_type from flow_run order by created") == [("CRASHED",), ("COMPLETED",)]
        flow_run = release.manifest["flow_run"]
        query = f"select name from task_run where state_type = 'COMPLETED' and flow_run_id = '{flow_run}'"
        assert {name for (name,) in recorded(home, query)} == set(STAGES)
        tasks = recorded(home, f"select id, name, task_inputs from task_run where flow_run_id = '{flow_run}'")
        edges = {(before, after) for key, before, _ in tasks for _, after, inputs in tasks if key in inputs}
        assert edges >= set(pairwise(STAGES))


@pytest.fixture(scope="module")
def database():
    with postgres() as url:
        with psycopg.connect(url) as connection:
            connection.execute("create table sales (unique_id text, ds date, y float)")
            with connection.cursor().copy("copy sales from stdin") as copy:
                for row in sales()["unique_id", "ds", "y"].rows():
                    copy.write_row(row)
        yield url


@pytest.fixture(scope="module")
def served(home, database, tmp_path_factory):
    """`serve` on a database with a password, once its schedule has started a run."""
    log = tmp_path_factory.mktemp("serve") / "log"
    schedule = ["--cron", "* * * * *", "--timezone", "Europe/Berlin", "--prefect-port=0", "--mlflow-port=0"]
    command = ["seasonpool", "serve", database, "--query", "select * from sales", "--home", home, *schedule, *FLAGS]
    with process(*command, log=log, PREFECT_RUNNER_POLL_FREQUENCY="1") as server:
        until(lambda: "Ready" in log.read_text() or server.poll(), "serve")
        assert server.poll() is None, log.read_text()
        prefect, mlflow = re.findall(r"^(?:Prefect|MLflow) +(\S+)", log.read_text(), re.MULTILINE)
        with httpx.Client(base_url=f"{prefect}/api", timeout=60) as api:
            server.api, server.prefect, server.mlflow, server.log = api, prefect, mlflow, log
            deployment = server.deployment = api.get("/deployments/name/retrain/retrain").json()
            started = {
                "flow_runs": {
                    "state": {"type": {"not_any_": ["SCHEDULED"]}},
                    "deployment_id": {"any_": [deployment["id"]]},
                }
            }
            server.scheduled = until(lambda: api.post("/flow_runs/filter", json=started).json(), "the schedule")[0][
                "id"
            ]
            api.post(f"/deployments/{deployment['id']}/pause_deployment")
            yield server


def finished(served, flow_run):
    def ended():
        found = served.api.get(f"/flow_runs/{flow_run}").json()
        return found["state_type"] in ("COMPLETED", "FAILED", "CRASHED") and found

    return until(ended, "the flow run")


def latest_run(served):
    ended = {"state": {"type": {"any_": ["COMPLETED", "FAILED"]}}}
    return served.api.post("/flow_runs/filter", json={"flow_runs": ended, "sort": "START_TIME_DESC"}).json()[0]


class TestServe:
    def test_the_schedule_publishes(self, served, home):
        run = finished(served, served.scheduled)
        assert (run["state_type"], run["auto_scheduled"]) == ("COMPLETED", True), served.log.read_text()
        assert served.deployment["schedules"][0]["schedule"]["timezone"] == "Europe/Berlin"
        release = store.open_release(home)
        assert release.manifest["flow_run"] == run["id"] and release.summary["horizon"] == QUICK["horizon"]
        own = {"artifacts": {"flow_run_id": {"any_": [run["id"]]}}}
        summary = served.api.post("/artifacts/filter", json=own).json()[0]["data"]
        logged = release.manifest["mlflow"]["run"]
        assert re.search(rf"\({served.mlflow}/#/experiments/\d+/runs/{logged}\)", summary)
        assert httpx.get(f"{served.mlflow}/get-artifact?path=report.html&run_uuid={logged}", timeout=60).is_success
        assert "<html" in httpx.get(served.prefect, follow_redirects=True, timeout=60).text

    def test_an_operator_starts_a_rerun(self, served, home):
        parent = store.current_id(home)
        done = call(
            *("prefect", "deployment", "run", "rerun/rerun", "-p", "reason=audit"),
            PREFECT_API_URL=f"{served.prefect}/api",
            PREFECT_HOME=str(home / "prefect"),
        )
        run = finished(served, re.search(r"UUID: (\S+)", done.stdout)[1])
        assert run["state_type"] == "COMPLETED", served.log.read_text()
        assert {"parent": parent, "reason": "audit", "same_as_parent": True}.items() <= store.open_release(
            home
        ).manifest.items()

    @pytest.mark.parametrize("parameters", [{"horizon": 0}, {"model": "nope"}])
    def test_the_form_is_validated(self, served, parameters):
        response = served.api.post(
            f"/deployments/{served.deployment['id']}/create_flow_run", json={"parameters": parameters}
        )
        assert response.status_code == 409

    @pytest.mark.filterwarnings("ignore::UserWarning")
    def test_only_passing_faults_are_retried(self, served, home, monkeypatch):
        cluster, faults = clustering.cluster, [ConnectionError()]

        def unsteady(*arguments):
            if faults:
                raise faults.pop()
            return cluster(*arguments)

        monkeypatch.setattr(clustering, "cluster", unsteady)
        assert seasonpool.run(sales().to_pandas(), home=home, **QUICK) == store.current_id(home)
        assert not faults and latest_run(served)["state_type"] == "COMPLETED"

        faults += [ConnectionError("third"), ConnectionError("second"), ConnectionError("first")]
        with pytest.raises(ConnectionError, match="second"):
            seasonpool.run(sales(), home=home, retries=1, **QUICK)

        faults += [seasonpool.InputError("second"), seasonpool.InputError("first")]
        with pytest.raises(seasonpool.InputError, match="first"):
            seasonpool.run(sales(), home=home, **QUICK)

    def test_a_held_run_ends_unsuccessful(self, served, home, command, tmp_path):
        current = store.current_id(home)
        sales().filter(pl.col("unique_id") < "item-05").write_csv(tmp_path / "few.csv")
        done = command("run", tmp_path / "few.csv", *FLAGS)
        assert done.exit_code == 1 and "are gone" in done.stderr and store.current_id(home) == current
        run = latest_run(served)
        assert run["state_type"] == "FAILED" and "are gone" in run["state"]["message"]

    @pytest.mark.parametrize("name", ["run", "serve"])
    def test_an_unreachable_prefect_is_named(self, command, tmp_path, name):
        sales().write_csv(tmp_path / "sales.csv")
        done = command(name, tmp_path / "sales.csv", "--prefect-url", f"http://127.0.0.1:{closed_port()}/api")
        assert done.exit_code == 2 and "Cannot reach the Prefect server" in done.stderr

    def test_sigterm_stops_everything_and_no_password_is_left(self, served, home, database, command):
        assert command("run", database, "--query", "select * from sales", *FLAGS).exit_code == 0
        assert "already runs" in command("serve", database).stderr
        children = served.children(recursive=True)
        served.send_signal(signal.SIGTERM)
        assert served.wait(120) == 0
        until(lambda: not alive(children), "the children to stop", 10)
        files = [served.log, *(path for path in home.rglob("*") if path.is_file())]
        assert [path for path in files if PASSWORD.encode() in path.read_bytes()] == []
        assert "Traceback" not in served.log.read_text()
