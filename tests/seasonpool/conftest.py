import pytest
from click.testing import CliRunner

from seasonpool.cli import main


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
