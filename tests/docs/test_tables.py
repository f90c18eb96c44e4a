"""The manual's tables of measured figures belong to benchmarks, which can write them again."""

import re
import sys
from importlib import import_module
from inspect import getsource

import pytest

from benchmarks import tables
from benchmarks.panels import TITLES, panel_files
from benchmarks.tables import END, ManualTable, new_parser, parse
from tests.docs.pages import PAGES, ROOT, prose

MODULES = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in sorted(ROOT.glob("benchmarks/**/*.py"))]
TABLE = ManualTable("benchmarks.example", "times", ("Step", "Seconds"))
PAGE = f"Before.\n\n{TABLE.marker}\n\n| Step | Seconds |\n| --- | --- |\n| a | 1 |\n| b | 2 |\n\n{END}\n\n| After |\n"


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "DOCS", tmp_path)
    (tmp_path / "page.md").write_text(PAGE)
    return tmp_path / "page.md"


@pytest.mark.parametrize("module", MODULES)
def test_a_benchmark_imports_without_the_peer_libraries(module):
    import_module(module)


def test_the_marked_tables_are_those_that_the_benchmarks_write():
    declared = []
    for module in map(import_module, MODULES):
        for name, table in vars(module).items():
            if isinstance(table, ManualTable):
                assert table.benchmark == module.__name__
                assert re.search(rf"\b{name}\.show\(|replace\({name},", getsource(module)), f"{name} is never shown"
                declared.append((table.marker, table.header))
    text = "\n".join(map(prose, PAGES))
    marked = re.findall(rf"^(<!-- table .* -->)\n\n\|(.*)\|\n(?:\|.*\n)+\n{END}$", text, re.MULTILINE)
    assert len(marked) == text.count("\n<!-- table") == text.count(f"\n{END}")
    assert sorted((marker, tuple(map(str.strip, header.split("|")))) for marker, header in marked) == sorted(declared)


def test_the_printed_table_is_written_only_on_request(page, capsys):
    rows = [("a", 3), ("b", ""), ("c", r"\1")]
    TABLE.show(rows, write=False)
    printed = capsys.readouterr().out
    assert printed == "\n| Step | Seconds |\n| --- | --- |\n| a | 3 |\n| b | |\n| c | \\1 |\n"
    assert page.read_text() == PAGE
    TABLE.show(rows, write=True)
    assert page.read_text() == f"Before.\n\n{TABLE.marker}\n{printed}\n{END}\n\n| After |\n"


def test_a_partial_run_leaves_the_page_alone(page):
    with pytest.raises(SystemExit, match="fewer rows"):
        TABLE.show([("a", 3)], write=True)
    with pytest.raises(ZeroDivisionError):
        TABLE.show((("a", 1 / count) for count in (2, 1, 0)), write=True)
    assert page.read_text() == PAGE


def test_a_table_without_its_markers_is_an_error(page):
    page.write_text(PAGE.replace(END, ""))
    with pytest.raises(SystemExit, match="No page"):
        TABLE.show([("a", 3), ("b", 4)], write=True)


def test_write_refuses_other_sizes(monkeypatch, capsys):
    parser = new_parser("")
    parser.add_argument("data")
    parser.add_argument("--series", type=int, default=1000)
    monkeypatch.setattr(sys, "argv", ["benchmark", "panels", "--write"])
    assert parse(parser).write
    sys.argv += ["--series", "10"]
    with pytest.raises(SystemExit):
        parse(parser)
    assert "Leave out: series" in capsys.readouterr().err


def test_write_refuses_other_panels(tmp_path):
    for name in TITLES:
        (tmp_path / f"{name}.parquet").touch()
    assert len(panel_files(tmp_path, write=True)) == len(TITLES)
    (tmp_path / "daily_pasta.parquet").unlink()
    assert len(panel_files(tmp_path, write=False)) == len(TITLES) - 1
    with pytest.raises(SystemExit, match="daily_pasta"):
        panel_files(tmp_path, write=True)
