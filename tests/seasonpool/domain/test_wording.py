"""Messages refer to settings and commands, and each front end words those references."""

import ast
import inspect
import pickle
import re

import click
import pytest

import seasonpool
from seasonpool.cli import main
from seasonpool.domain.errors import HeldError, InputError
from seasonpool.domain.wording import REFERENCE, in_python, on_the_command_line
from seasonpool.reporting.words import on_a_page
from tests.seasonpool.support import ROOT

# These build command lines.
WRITE_FLAGS = ("cli/", "domain/wording.py", "orchestration/serve.py", "ingestion/samples/")


def messages():
    """Yield the path and the text of each string in the application, docstrings aside."""
    for path in sorted((ROOT / "seasonpool").rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in docstrings:
                yield path.relative_to(ROOT / "seasonpool").as_posix(), node.value


def commands(group=main, prefix=""):
    for name in group.list_commands(None):
        yield prefix + name, (command := group.get_command(None, name))
        if isinstance(command, click.Group):
            yield from commands(command, f"{name} ")


def test_no_message_below_the_command_line_names_a_flag():
    naming = [each for each in messages() if re.search(r"(?<![\w-])--[a-z]", each[1])]
    assert [(path, text) for path, text in naming if not path.startswith(WRITE_FLAGS)] == []


def test_every_reference_is_to_a_flag_or_a_command_that_exists():
    known = dict(commands())
    flags = {flag for command in known.values() for option in command.params for flag in option.opts}
    references = [found for _, text in messages() for found in REFERENCE.finditer(text)]
    assert len(references) > 100
    assert {found["command"] for found in references if found["command"]} <= known.keys()
    assert {on_the_command_line(f"[[{found['setting']}]]") for found in references if found["setting"]} <= flags
    for twin in in_python.commands.values():
        assert inspect.isfunction(getattr(seasonpool, re.fullmatch(r"`seasonpool\.(\w+)\(\)`", twin)[1]))


@pytest.mark.parametrize(
    ("reference", "flag", "keyword", "control"),
    [
        ("[[lead_time]]", "--lead-time", "`lead_time`", "the lead time"),
        ("[[start=2025-03-03]]", "--from 2025-03-03", '`start="2025-03-03"`', "the first date (2025-03-03)"),
        ("[[horizon=26]]", "--horizon 26", "`horizon=26`", "the setting “horizon: 26”"),
        ("[[seasonpool override list]]", "`seasonpool override list`", "`seasonpool.overrides()`", "the Changes page"),
    ],
)
def test_each_front_end_words_a_reference_in_its_own_terms(reference, flag, keyword, control):
    worded = [wording(f"Use {reference}.") for wording in (on_the_command_line, in_python, on_a_page)]
    assert worded == [f"Use {flag}.", f"Use {keyword}.", f"Use {control}."]


def test_an_error_is_data_and_crosses_between_processes():
    with pytest.raises(InputError, match="`model` takes") as caught:
        seasonpool.forecast(seasonpool.simulate(3), model="prophet")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.setting, error.choices[:2], error.cause) == ("model", ("auto", "pooled"), caught.value.cause)
    assert pickle.loads(pickle.dumps(HeldError("Use [[force]].", "id"))).cause == "Use [[force]]."
