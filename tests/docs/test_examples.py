"""Follow the pages with examples as a reader would, block by block, in an empty folder."""

import os
import re
import shlex
import shutil
import sys
from importlib.util import find_spec

import httpx
import polars as pl
import pytest

import seasonpool
from seasonpool.storage.export import write_table
from tests.docs.pages import ROOT, blocks
from tests.seasonpool.support import call, process, until

PEERS = ("statsforecast", "prophet")  # their examples run only where they are installed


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


def workbench(command, folder):
    """Wait for its address, ask for its first page, and stop it."""
    log = folder / "workbench.log"
    with process(*command, "--port", 0, "--no-open", log=log) as server:
        until(lambda: "Ctrl-C" in log.read_text() or server.poll() is not None, "the workbench")
        assert server.poll() is None, log.read_text()
        page = httpx.get(
            re.search(r"http://\S+", log.read_text())[0], trust_env=False, follow_redirects=True, timeout=120
        )
        server.terminate()
        assert server.wait(120) == 0
    return page.raise_for_status().text


def follow(page, folder, **environment):
    """Do what each block says, and return all that was printed."""
    printed = ""
    for block in blocks(page):
        if block.file:
            (folder / block.file).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            if all(find_spec(peer) for peer in PEERS if f"from {peer} import" in block.text):
                printed += succeed(sys.executable, "-c", block.text, **environment)
        elif block.language == "text":
            assert set(block.text.splitlines()) <= set(printed.splitlines())
        else:
            assert block.language == "sh"
            for command in (shlex.split(line, comments=True) for line in block.text.splitlines()):
                if command[0] == "make":  # it would install, and run this test again
                    printed += succeed(*command, "--dry-run", "--directory", ROOT)
                elif command[1] == "workbench":
                    printed += workbench(command, folder)
                else:
                    printed += succeed(*command, **environment)
    return printed


@pytest.mark.servers
@pytest.mark.skipif(not shutil.which("make"), reason="the README needs make")
def test_the_readme(folder):
    sales = seasonpool.simulate(6, 60).select(Item="unique_id", Week="ds", Units="y")
    write_table(sales, folder / "sales.xlsx")
    printed = follow("README.md", folder)
    assert "demo --sample company" in printed and "pytest" in printed
    assert "lo_80" in printed and "Attention" in printed
    assert len(pl.read_excel(folder / "forecasts.xlsx")) == len(seasonpool.export()) == 6 * 13


@pytest.mark.servers
def test_the_tutorial(folder):
    printed = follow("docs/tutorial.md", folder)
    assert "for seasonal naive" in printed and "Attention" in printed
    items, categories, orders = (
        pl.read_excel(folder / f"{name}.xlsx") for name in ("forecasts", "categories", "orders")
    )
    assert len(items) == 41 * 13
    assert categories["forecast"].sum() == pytest.approx(items["forecast"].sum())
    changed = items.filter(pl.col("forecast") != pl.col("baseline"))
    assert changed["ds"].n_unique() == 2
    assert changed["forecast"].to_numpy() == pytest.approx(1.2 * changed["baseline"].to_numpy())
    ordered = dict(orders.select("unique_id", "order").rows())
    assert ordered["item-01"] == 0 and ordered["new-tea"] > 0 and ordered["new-tea"] % 6 == 0


def test_the_job_beside_other_libraries(folder):
    assert "[104 rows x 5 columns]" in follow("docs/migrating.md", folder)


def test_the_example_model(folder):
    example = (ROOT / "examples/seasonal_mean.py").read_text()
    assert example.count("\n") < 30
    shutil.copytree(ROOT / "examples", folder / "examples")
    shutil.copy(ROOT / "seasonpool/ingestion/samples/txhousing.csv", folder / "sales.csv")
    follow("docs/plugins.md", folder)
    assert set(pl.read_csv(folder / "recent.csv")["model"]) == {"mine:recent_mean"}

    first = pl.read_csv(folder / "mean.csv").filter(unique_id="Austin").row(0, named=True)
    sales = pl.read_csv(ROOT / "seasonpool/ingestion/samples/txhousing.csv").filter(city="Austin").sort("date")["sales"]
    assert (first["model"], first["forecast"]) == ("examples.seasonal_mean:SeasonalMean", (sales[-12] + sales[-24]) / 2)
