import re
import shutil
from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from seasonpool.domain.settings import Settings
from seasonpool.workbench.app import create_app
from tests.seasonpool.support import process, until
from tests.seasonpool.workbench import shop
from tests.seasonpool.workbench.browsing import browser, new_browser, server, visit  # noqa: F401


@pytest.fixture(scope="session")
def pristine(tmp_path_factory):
    home = tmp_path_factory.mktemp("shop") / "home"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("seasonpool.reporting.render", lambda *_: "<p>report</p>")
        for weeks in (shop.WEEKS - 1, shop.WEEKS):
            shop.run(home, weeks)
    return home


@pytest.fixture
def stocked(pristine, home):
    """A home folder of the test's own, with the shop's two runs."""
    return shutil.copytree(pristine, home)


@pytest.fixture
def connect():
    return lambda home: TestClient(create_app(Settings(home=home)), base_url="http://127.0.0.1:8765")


@pytest.fixture
def client(connect, stocked):
    return connect(stocked)


@pytest.fixture
def save(client):
    """Save one override of some weeks of the horizon, against the current release unless another is named."""

    def post(subset, kind, value, weeks=(0, 0), reason="Promotion", release=None):
        start, end = (str(shop.FUTURE[week]) for week in weeks)
        edit = {"subset": subset, "start": start, "end": end, "kind": kind, "value": value}
        release = release or client.get("/api/v1/status").json()["release"]
        return client.post("/api/v1/overrides", json={"edits": [edit], "reason": reason, "release": release})

    return post


@pytest.fixture
def start(home, tmp_path):
    """Run the command on the home folder, and return its process and address."""
    log = tmp_path / "workbench.log"
    with ExitStack() as stack:

        def started():
            server = stack.enter_context(process(*shop.COMMAND, "--port", 0, "--home", home, log=log))
            return server, until(lambda: re.search(r"http://\S+\n", log.read_text()), "the workbench")[0].strip()

        yield started
    assert "Traceback" not in log.read_text()
