"""Whatever setting holds a URL, its password is neither printed, logged nor stored."""

import logging
import socket
import traceback
from urllib.parse import quote

import pytest

from seasonpool.domain.connections.redaction import scrub
from seasonpool.domain.settings import Settings
from seasonpool.orchestration.launch import launch_retrain
from seasonpool.reporting.terminal.outcome import outcome_rows
from seasonpool.services.runs.notify import notifying
from seasonpool.services.workspace import Workspace
from tests.seasonpool.support import closed_port, retrain, sales

CORE = "s3cr3t"
PASSWORDS = [CORE, f"a@{CORE}/{CORE}?{CORE}#{CORE}", f"{CORE}%40,{CORE}"]
DATABASES = ["postgresql://ann:{}@HOST/shop", "postgresql://HOST/shop?password={}", "mysql://ann:{}@HOST/shop"]
WEB = ["http://ann:{}@HOST/api"]
SOURCES = [*DATABASES, "http://ann:{}@HOST/sales.csv", "s3://ann:{}@plans/sales.csv"]
URLS = {
    "source": SOURCES,
    "publish": SOURCES,
    "notify": ["json://ann:{}@HOST/hook", "json://HOST/{}", "nosuch://{}"],
    "mlflow_url": [*WEB, "mysql://ann:{}@HOST/mlflow"],
    "mlflow_ui": WEB,
    "prefect_url": WEB,
    "dask": ["tcp://ann:{}@HOST"],
    "MLFLOW_TRACKING_URI": WEB,
    "PREFECT_API_URL": WEB,
} | dict.fromkeys(("attributes", "events", "corrections", "lifecycle"), DATABASES[:1])


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """A piece of a password must not be taken for a host either."""
    resolve, asked = socket.getaddrinfo, set()

    def checked(host, *arguments, **named):
        asked.add(host)
        if host != "127.0.0.1":
            raise socket.gaierror
        return resolve(host, *arguments, **named)

    monkeypatch.setattr(socket, "getaddrinfo", checked)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{closed_port()}")
    yield
    assert asked <= {"127.0.0.1"}


def test_every_setting_that_takes_a_url_is_tried():
    described = {name: f"{name} {field.description}".lower() for name, field in Settings.model_fields.items()}
    assert {name for name, text in described.items() if "url" in text or "address" in text} <= set(URLS)


@pytest.mark.parametrize("password", PASSWORDS)
@pytest.mark.parametrize(("setting", "form"), [(name, form) for name, forms in URLS.items() for form in forms])
@pytest.mark.tolerates
def test_a_password_goes_nowhere(home, monkeypatch, capfd, caplog, setting, form, password):
    password = quote(password, safe="") if setting == "notify" else password  # as Apprise requires
    url = form.format(password).replace("HOST", f"127.0.0.1:{closed_port()}")
    given = {} if setting == "source" or setting.isupper() else {setting: url}
    if setting.isupper():
        monkeypatch.setenv(setting, url)
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    monkeypatch.setenv("PREFECT_CLIENT_MAX_RETRIES", "0")
    caplog.set_level(logging.INFO)
    table = url if setting == "source" else sales(30, 3)
    run = retrain(home, table, tracked=setting in ("mlflow_url", "MLFLOW_TRACKING_URI"), holdouts=0, **given)
    try:
        if "prefect" in setting.lower():
            launch_retrain(
                Workspace(run.settings.model_copy(update={"mlflow_url": f"http://127.0.0.1:{closed_port()}"})), table
            )
        with notifying(run.settings):
            print(outcome_rows(run.execute(), run.notes))
            raise RuntimeError("something to notify")
    except (ValueError, RuntimeError) as error:
        print("".join(traceback.format_exception(error)))
    stored = [path.read_bytes().decode("latin-1") for path in home.rglob("*") if path.is_file()]
    assert CORE not in "".join([*capfd.readouterr(), caplog.text, *stored])


def test_any_message_is_scrubbed():
    message = "No answer from https://ann:secret@host/api?token=abc (sqlite:///shop.db is fine)."
    assert scrub(message) == "No answer from https://ann:***@host/api?token=*** (sqlite:///shop.db is fine)."
    assert scrub("No host 'p@ss'", "db://ann:p%40ss@host") == "No host '***'"
