"""The commands against real servers: embedded, and under one `serve` that the tests share in any order."""

import re
import shutil
import signal
import sqlite3
import sys
import time
from contextlib import closing, nullcontext
from itertools import pairwise

import httpx
import polars as pl
import psycopg
import pytest

import seasonpool
from seasonpool.domain.settings import Settings
from seasonpool.orchestration.serve import _check_schedule
from seasonpool.pipeline.stages import cluster as clustering
from seasonpool.storage import store
from seasonpool.storage.delivery.target import Target
from tests.postgres import PASSWORD, postgres
from tests.receiver import receiver
from tests.seasonpool.support import QUICK, alive, call, closed_port, process, sales, until

pytestmark = pytest.mark.servers
FLAGS = [f"--{name}={value}" for name, value in QUICK.items()]
ORDER = "ingest cluster fit evaluate reconcile tabulate score gate override write report log commit publish register"
STAGES = [*ORDER.split(), "deliver"]
ENDED = ("COMPLETED", "FAILED", "CRASHED")


THEIR_PROGRAM = """
import sys
import seasonpool
from tests.seasonpool.support import QUICK, sales

release = seasonpool.run(sales(), home=sys.argv[1], **QUICK)

from prefect import flow, get_run_logger, task
from prefect.settings import get_current_settings

@task
def forecast():
    return seasonpool.run(sales(), home=sys.argv[1], **QUICK)

@flow(name="theirs", retries=0)
def weekly():
    get_run_logger().info("our own log")
    try:
        seasonpool.run(sales(100), home=sys.argv[1], **QUICK)
    except seasonpool.HeldError:
        return forecast()

print(get_current_settings().api.url)
if get_current_settings().api.url:
    print(release, weekly())
"""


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
        assert {"prefect", "mlflow", "fit"} <= set(release.manifest.timings) and release.manifest.mlflow
        assert recorded(home, "select state_type from flow_run order by created") == [("CRASHED",), ("COMPLETED",)]
        flow_run = release.manifest.flow_run
        query = f"select name from task_run where state_type = 'COMPLETED' and flow_run_id = '{flow_run}'"
        assert {name for (name,) in recorded(home, query)} == set(STAGES)
        tasks = recorded(home, f"select id, name, task_inputs from task_run where flow_run_id = '{flow_run}'")
        edges = {(before, after) for key, before, _ in tasks for _, after, inputs in tasks if key in inputs}
        # The gate and the overrides both start from the scored results, and meet again where the release is written.
        branches = {("score", "override"), ("gate", "write"), ("publish", "deliver")}
        assert edges >= set(pairwise(ORDER.split())) - {("gate", "override")} | branches

        done = call(sys.executable, "-c", THEIR_PROGRAM, home)
        assert (done.stdout, done.stderr) == ("None\n", "")  # nothing points at the server, which is gone

    @pytest.mark.parametrize("name", ["run", "serve"])
    def test_a_server_with_a_login_is_named(self, command, tmp_path, name):
        sales().write_csv(tmp_path / "sales.csv")
        with receiver(status=401) as (address, requests):
            nowhere = ["--mlflow-url", f"http://{address}"]
            done = command(name, tmp_path / "sales.csv", "--prefect-url", f"http://ann:p@ss@{address}/api", *nowhere)
        assert done.exit_code == 2 and "refuses this login" in done.stderr and "p@ss" not in done.output
        assert requests[-1].login == "ann:p@ss"

    @pytest.mark.parametrize(("cron", "valid"), [("0 6 * * L5", True), ("0 6 * * 5L", False), ("0 6 30 2 *", False)])
    def test_a_schedule_is_judged_as_prefect_does(self, cron, valid):
        with nullcontext() if valid else pytest.raises(seasonpool.InputError, match="not a schedule"):
            _check_schedule(Settings(cron=cron))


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
def served(database, tmp_path_factory):
    """`serve` on a database with a password, idle after its schedule has published. At the end it must stop cleanly."""
    log = tmp_path_factory.mktemp("serve") / "log"
    home = log.with_name("home é")
    schedule = ["--cron", "* * * * *", "--timezone", "Europe/Berlin", "--prefect-port=0", "--mlflow-port=0"]
    command = ["seasonpool", "serve", database, "--query", "select * from sales", "--home", home, *schedule, *FLAGS]
    command.append("--workbench-port=0")
    variables = {"PREFECT_RUNNER_POLL_FREQUENCY": "1", "MLFLOW_TRACKING_URI": f"sqlite:///{home.name}/mlflow.db"}
    with (
        receiver() as (address, notified),
        process(*command, f"--notify=json://{address}", log=log, cwd=log.parent, **variables) as server,
    ):
        server.notified = notified
        until(lambda: "Ready" in log.read_text() or server.poll(), "serve")
        assert server.poll() is None, log.read_text()
        prefect, mlflow = re.findall(r"^(?:Prefect|MLflow) +(\S+)", log.read_text(), re.MULTILINE)
        with httpx.Client(base_url=f"{prefect}/api", timeout=60, transport=Patient()) as api:
            server.api, server.prefect, server.mlflow, server.log, server.home = api, prefect, mlflow, log, home
            server.deployment = api.get("/deployments/name/retrain/retrain").json()
            until(lambda: runs(server, "PENDING", "RUNNING", *ENDED), "the schedule")
            api.post(f"/deployments/{server.deployment['id']}/pause_deployment")
            until(lambda: not runs(server, "SCHEDULED", "PENDING", "RUNNING"), "the scheduled runs to end")
            server.scheduled = runs(server, *ENDED)[0]
            assert server.scheduled["state_type"] == "COMPLETED", log.read_text()
            server.release = store.open_release(home)
            yield server
        children = server.children(recursive=True)
        server.send_signal(signal.SIGTERM)
        assert server.wait(120) == 0
        until(lambda: not alive(children), "the children to stop", 60)
        assert "Traceback" not in log.read_text() and not leaks(server)


class Patient(httpx.HTTPTransport):
    """Prefect answers 503 while its database is busy, and its own client then asks again."""

    def handle_request(self, request):
        for _ in range(100):
            if (response := super().handle_request(request)).status_code != 503:
                return response
            response.close()
            time.sleep(0.2)
        return super().handle_request(request)


def runs(served, *states):
    """The flow runs in these states, newest first."""
    wanted = {"flow_runs": {"state": {"type": {"any_": states}}}, "sort": "START_TIME_DESC"}
    return served.api.post("/flow_runs/filter", json=wanted).json()


def leaks(served):
    files = [served.log, *(path for path in served.home.rglob("*") if path.is_file())]
    return [path for path in files if PASSWORD.encode() in path.read_bytes()]


def finished(served, flow_run):
    def ended():
        found = served.api.get(f"/flow_runs/{flow_run}").json()
        return found["state_type"] in ENDED and found

    return until(ended, "the flow run")


class TestServe:
    @pytest.fixture
    def home(self, served):
        return served.home

    def test_the_workbench_runs_beside_it_and_follows_its_releases(self, served):
        address = until(lambda: re.search(r"workbench is at (\S+)", served.log.read_text()), "the workbench")[1]
        response = httpx.get(f"{address}/api/v1/forecast", trust_env=False, timeout=120).raise_for_status()
        assert response.headers["seasonpool-release"] == store.current_id(served.home)

    def test_the_schedule_publishes(self, served):
        run, release = served.scheduled, served.release
        assert run["auto_scheduled"]
        assert served.deployment["schedules"][0]["schedule"]["timezone"] == "Europe/Berlin"
        assert release.manifest.flow_run == run["id"] and release.summary.horizon == QUICK["horizon"]
        own = {"artifacts": {"flow_run_id": {"any_": [run["id"]]}}}
        summary = served.api.post("/artifacts/filter", json=own).json()[0]["data"]
        logged = release.manifest.mlflow.run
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
        ).manifest.__dict__.items()

    def test_a_killed_run_is_notified(self, served, home):
        def waiting():
            return served.log.read_text().count("Waiting for another run")

        before, others = waiting(), served.children(recursive=True)
        with store.locked(home):
            create = f"/deployments/{served.deployment['id']}/create_flow_run"
            started = until(
                lambda: (asked := served.api.post(create, json={})).is_success and asked.json(), "a run", 60
            )
            until(lambda: waiting() > before, "the flow to reach the lock")
            next(child for child in served.children(recursive=True) if child not in others).kill()
            assert finished(served, started["id"])["state_type"] == "CRASHED"
        until(lambda: any(b"was killed" in request.body for request in served.notified), "the notification", 120)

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
        assert not faults and runs(served, *ENDED)[0]["state_type"] == "COMPLETED"

        faults += [ConnectionError("third"), ConnectionError("second"), ConnectionError("first")]
        with pytest.raises(ConnectionError, match="second"):
            seasonpool.run(sales(), home=home, retries=1, **QUICK)

        faults += [seasonpool.InputError("second"), seasonpool.InputError("first")]
        with pytest.raises(seasonpool.InputError, match="first"):
            seasonpool.run(sales(), home=home, **QUICK)

    def test_a_held_run_ends_unsuccessful(self, served, home, command, tmp_path):
        current = store.current_id(home)
        sales().filter(pl.col("unique_id") < "item-05").write_csv(tmp_path / "few.csv")
        with receiver() as (address, requests):
            done = command("run", tmp_path / "few.csv", *FLAGS, "--notify", f"json://{address}")
        assert len(requests) == 1 and b"are gone" in requests[0].body
        assert done.exit_code == 1 and "are gone" in done.stderr and store.current_id(home) == current
        run = runs(served, *ENDED)[0]
        assert run["state_type"] == "FAILED" and "are gone" in run["state"]["message"]

    @pytest.mark.parametrize("name", ["run", "serve"])
    def test_an_unreachable_prefect_is_named(self, command, tmp_path, name):
        sales().write_csv(tmp_path / "sales.csv")
        done = command(name, tmp_path / "sales.csv", "--prefect-url", f"http://127.0.0.1:{closed_port()}/api")
        assert done.exit_code == 2 and "Cannot reach the Prefect server" in done.stderr

    def test_a_command_shares_the_server_and_leaves_no_password(self, served, database, command):
        with_login = served.prefect.replace("://", f"://ann:{PASSWORD}@") + "/api"
        for flags in ([], ["--prefect-url", with_login]):
            done = command("run", database, "--query", "select * from sales", *FLAGS, *flags)
            assert done.exit_code == 0 and PASSWORD not in done.output
            assert runs(served, *ENDED)[0]["id"] == store.open_release(served.home).manifest.flow_run
        assert not leaks(served)

    def test_a_target_is_retried_and_one_that_stays_down_fails_the_run(self, served, command, tmp_path, monkeypatch):
        sales().write_csv(tmp_path / "sales.csv")
        arguments = ["run", tmp_path / "sales.csv", *FLAGS, "--retries=1", "--publish", tmp_path / "share/out.csv"]
        done = command(*arguments)
        assert done.exit_code == 1 and "now current" in done.stdout and "was not updated" in done.stderr
        assert runs(served, *ENDED)[0]["state_type"] == "FAILED"

        def coming_back(*given, write=Target.write):
            try:
                write(*given)
            finally:
                (tmp_path / "share").mkdir(exist_ok=True)

        monkeypatch.setattr(Target, "write", coming_back)
        done = command(*arguments)
        assert done.exit_code == 0 and re.search(r"Published +\S+out.csv", done.stdout)
        assert command("publish", "--publish", "none").exit_code == 0

    def test_a_step_of_the_users_own_flow(self, served, tmp_path):
        (tmp_path / "profiles.toml").write_text(
            f'active = "team"\n[profiles.team]\nPREFECT_API_URL = "{served.prefect}/api"\n'
            "PREFECT_FLOWS_DEFAULT_RETRIES = 2\n"
        )
        own = tmp_path / "home"
        own.mkdir()
        shutil.copy(served.home / "mlflow.db", own)  # to spare its migrations
        done = call(sys.executable, "-c", THEIR_PROGRAM, own, PREFECT_HOME=str(tmp_path))
        assert "our own log" in done.stderr and not (own / "prefect").exists(), done.stderr
        url, *releases = done.stdout.split()
        manifests = [store.open_release(own, release).manifest for release in releases]
        flow_runs = [served.api.get(f"/flow_runs/{manifest.flow_run}").json() for manifest in manifests]
        assert url == f"{served.prefect}/api" and [bool(run["parent_task_run_id"]) for run in flow_runs] == [
            False,
            True,
        ]
        assert seasonpool.releases(home=own)["status"].to_list() == ["current", "held", "earlier"]

    def test_a_second_serve_is_refused(self, database, command):
        assert "already runs" in command("serve", database).stderr
