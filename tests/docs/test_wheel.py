"""A wheel holds all that an installed seasonpool needs, and no more."""

import subprocess
import sys
from zipfile import ZipFile

import pytest

from tests.docs.pages import ROOT

PACKAGES = ("flows", "forecasting", "seasonpool")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    with ZipFile(next(folder.glob("*.whl"))) as archive:
        yield archive


def test_it_holds_the_packages_with_their_sample_templates_and_static_files(wheel):
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*") if path.is_file())
    wanted = {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted
    assert {name.rpartition(".")[2] for name in wanted} >= {"csv", "html", "js", "css"}


def test_it_has_the_command_and_the_samples_notice(wheel):
    about = {name.rpartition("/")[2]: wheel.read(name).decode() for name in wheel.namelist() if ".dist-info/" in name}
    assert "seasonpool = seasonpool.cli:main" in about["entry_points.txt"]
    assert "Texas A&M" in about["NOTICE"] and "Apache License" in about["LICENSE"]
