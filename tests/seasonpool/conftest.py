import os

import pytest
from click.testing import CliRunner

from seasonpool.cli import main
from seasonpool.core.environment import quiet


@pytest.fixture(scope="module", autouse=True)
def own_environment(tmp_path_factory):
    """No test may find a server or a setting of whoever runs it."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("PREFECT_", "MLFLOW_", "SEASONPOOL_")):
                patch.delenv(name)
        for name, value in quiet().items():
            patch.setenv(name, value)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("profiles")))
        yield


@pytest.fixture(autouse=True)
def quick_report(request, monkeypatch):
    """The report has its own tests. Elsewhere it is drawn only by the tests that start servers."""
    if request.path.parent.name != "reporting" and not request.node.get_closest_marker("servers"):
        monkeypatch.setattr("seasonpool.reporting.render", lambda *_: "<p>report</p>")


@pytest.fixture
def home(tmp_path):
    return tmp_path / "home [é 1]"


@pytest.fixture
def command(home):
    return lambda *arguments: CliRunner().invoke(main, [*map(str, arguments), "--home", str(home)])
