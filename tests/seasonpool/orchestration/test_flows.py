"""Prefect's users keep their own flows in a folder called `flows`."""

import subprocess
import sys

import pytest

from tests.seasonpool.support import environment

PROGRAM = """
import seasonpool
from seasonpool.orchestration.flows import load

assert load("retrain").retrain.name == "retrain" and load("rerun").rerun.name == "rerun"
from flows import retrain, settings, tasks

print(retrain.OWNER, settings.OWNER, tasks.OWNER)
"""


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment(), capture_output=True, text=True)


@pytest.mark.parametrize("extra", [[], ["__init__"]], ids=["namespace", "package"])
def test_a_users_flows_and_ours_both_load(tmp_path, extra):
    (tmp_path / "flows").mkdir()
    for name in ["retrain", "settings", "tasks", *extra]:
        (tmp_path / f"flows/{name}.py").write_text("OWNER = 'user'")
    done = python(tmp_path, "-c", PROGRAM)
    assert done.stdout.split() == ["user"] * 3, done.stderr


@pytest.mark.parametrize("name", ["forecasting.py", "forecasting/__init__.py"])
def test_a_users_forecasting_module_is_named(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).touch()
    message = python(tmp_path, "-c", "import seasonpool").stderr
    assert str(tmp_path / "forecasting") in message and "Rename it" in message


def test_the_package_runs_as_a_program(tmp_path):
    assert "forecast" in python(tmp_path, "-m", "seasonpool", "--help").stdout
