"""Follow the README, the tutorial and CONTRIBUTING as a reader would, block by block, in an empty folder."""

import os
import shlex
import shutil
import subprocess
import sys

import httpx
import polars as pl
import pytest

import seasonpool
from seasonpool.output import write_table
from tests.docs.pages import ROOT, blocks
from tests.seasonpool.support import call, process, until


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in list(os.environ):
        if name.startswith(("PREFECT_", "MLFLOW_", "SEASONPOOL_")):
            monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def succeed(*command, **environment):
    done = call(*command, **environment)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def serve(command, folder):
    """Wait until it is ready, see that its schedule is on, and stop it."""
    log, ports = folder / "serve.log", {"SEASONPOOL_PREFECT_PORT": "0", "SEASONPOOL_MLFLOW_PORT": "0"}
    with process(*command, log=log, **ports) as server:
        until(lambda: "Ready" in log.read_text() or server.poll() is not None, "serve")
        assert server.poll() is None, log.read_text()
        prefect = next(line.split()[1] for line in log.read_text().splitlines() if line.startswith("Prefect"))

        def schedules():
            return httpx.get(f"{prefect}/api/deployments/name/retrain/retrain", trust_env=False).json().get("schedules")

        assert until(schedules, "the schedule")[0]["schedule"]["cron"] == command[command.index("--cron") + 1]
        server.terminate()
        assert server.wait(120) == 0
    return log.read_text()


def follow(page, folder, **environment):
    """Do what each block says, and return all that was printed."""
    printed, file = "", None
    for block in blocks(page):
        if block.language == "diff":
            file = folder / block.file if block.file else file
            patch(file, block.text.splitlines(keepends=True))
        elif block.file:
            (folder / block.file).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            printed += succeed(sys.executable, "-c", block.text, **environment)
        elif block.language == "text":
            assert set(block.text.splitlines()) <= set(printed.splitlines())
        else:
            assert block.language == "sh"
            for command in (shlex.split(line, comments=True) for line in block.text.splitlines()):
                if command[0] == "make":  # it would install, and run this test again
                    printed += succeed(*command, "--dry-run", "--directory", ROOT)
                elif command[1] == "serve":
                    printed += serve(command, folder)
                else:
                    printed += succeed(*command, **environment)
    return printed


def patch(file, lines):
    old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
    text = file.read_text(encoding="utf-8")
    assert text.count(old) == 1
    file.write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.skipif(not shutil.which("make"), reason="the README needs make")
def test_the_readme(folder):
    sales = seasonpool.simulate(6, 60).select(Item="unique_id", Week="ds", Units="y")
    write_table(sales, folder / "sales.xlsx")
    printed = follow("README.md", folder)
    assert "seasonpool demo" in printed and "pytest" in printed and "lo_80" in printed
    assert len(pl.read_excel(folder / "forecasts.xlsx")) == 6 * 13
    assert "What will we sell?" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.servers
def test_the_tutorial(folder):
    printed = follow("docs/tutorial.md", folder)
    assert "for seasonal naive" in printed and "America/Chicago" in printed
    items, categories = (pl.read_excel(folder / name) for name in ("forecasts.xlsx", "categories.xlsx"))
    assert len(items) == 40 * 13
    assert categories["forecast"].sum() == pytest.approx(items["forecast"].sum())
    assert (folder / "regions.png").read_bytes().startswith(b"\x89PNG")


def test_the_example_model(folder):
    for package in ("forecasting", "flows", "seasonpool", "tests/forecasting"):
        shutil.copytree(ROOT / package, folder / package)
    shutil.copy(ROOT / "pyproject.toml", folder)
    assert " passed" in follow("CONTRIBUTING.md", folder, PYTHONPATH=str(folder))
    subprocess.run([sys.executable, "-m", "ruff", "check", "forecasting/models"], check=True)

    first = pl.read_csv(folder / "mean.csv").filter(unique_id="Austin").row(0, named=True)
    sales = pl.read_csv(ROOT / "seasonpool/samples/txhousing.csv").filter(city="Austin").sort("date")["sales"]
    assert (first["model"], first["forecast"]) == ("seasonal-mean", (sales[-12] + sales[-24]) / 2)
