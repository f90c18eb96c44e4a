"""A program written against a released version keeps working."""

import inspect
import runpy
import shutil
import sys
import tomllib
from pathlib import Path

import click
import pytest

import seasonpool
from seasonpool.cli import main
from seasonpool.domain.settings import Settings
from tests.seasonpool.support import ROOT, call

HERE = Path(__file__).parent
RELEASED = tomllib.loads((HERE / "released.toml").read_text())


def assert_takes_the_same_calls(function, released):
    def parameters(thing):
        return [each.replace(annotation=each.empty) for each in inspect.signature(thing).parameters.values()]

    old, new = parameters(eval(f"lambda {released[1:-1]}: None")), parameters(function)
    positional = [each for each in old if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert new[: len(positional)] == positional
    assert all(each in new for each in old)
    assert all(each.default is not each.empty or each.kind is each.VAR_KEYWORD for each in new if each not in old)


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_functions(name):
    assert_takes_the_same_calls(getattr(seasonpool, name), RELEASED["functions"][name])


@pytest.mark.servers
@pytest.mark.parametrize("name", RELEASED["flows"])
def test_flows(name):
    flow = runpy.run_module(f"flows.{name}")[name]
    assert_takes_the_same_calls(flow.fn, RELEASED["flows"][name])


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_flags(name):
    options = main.get_command(click.Context(main), name).params
    assert set(RELEASED["commands"][name].split()) <= {flag for x in options for flag in x.opts + x.secondary_opts}


def test_settings():
    assert set(RELEASED["settings"].split()) <= set(Settings.model_fields)


@pytest.mark.parametrize("arguments", [[], pytest.param(["run"], marks=pytest.mark.servers)], ids=["reads", "runs"])
def test_a_program(arguments, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/seasonpool/store/format1", tmp_path / ".seasonpool")
    monkeypatch.chdir(tmp_path)
    done = call(sys.executable, HERE / "released_program.py", *arguments)
    assert done.returncode == 0, done.stderr
