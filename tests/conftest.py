import os
from itertools import count
from pathlib import Path

import pytest

from seasonpool.domain.environment import quiet
from tests.startup import sitecustomize

os.environ["PYTHONPATH"] = os.pathsep.join(
    [str(Path(sitecustomize.__file__).parent), str(Path(__file__).parents[1]), *filter(None, [os.getenv("PYTHONPATH")])]
)
pytest.register_assert_rewrite("tests.season.agreement", "tests.season.office")
TESTS = count()


def pytest_make_parametrize_id(val, argname):
    """Name bytes by their argument. Archives hold the time of writing, and every worker must collect the same ids."""
    return argname if isinstance(val, bytes) else None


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


@pytest.fixture(scope="session")
def failure_records(tmp_path_factory):
    return tmp_path_factory.mktemp("tolerated")


@pytest.fixture(scope="session", autouse=True)
def shared_failures(failure_records):
    """The record of what shared fixtures and servers tolerate, outside any one test."""
    os.environ[sitecustomize.RECORD] = str(record := failure_records / "shared")
    yield
    assert not record.exists(), f"A shared fixture tolerated a failure:\n{record.read_text(encoding='utf-8')}"


@pytest.fixture(autouse=True)
def no_tolerated_failure(request, failure_records):
    """A failure that the product turns into a warning fails the test, unless it is marked `tolerates`."""
    record = failure_records / str(next(TESTS))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(sitecustomize.RECORD, str(record))
        yield
    if record.exists() and not request.node.get_closest_marker("tolerates"):
        pytest.fail(f"The product tolerated a failure that this test did not ask for:\n{record.read_text('utf-8')}")
