"""What an editor shows of the public functions is true."""

import doctest
import inspect
import re
import shutil
from typing import Literal, get_args, get_origin, get_overloads

import pytest

import seasonpool
from seasonpool.api import keywords
from seasonpool.domain.settings import ForecastOptions, HomeOptions, SourceOptions, WorkerOptions
from seasonpool.domain.settings.operations import RunOptions, TrackingOptions
from seasonpool.domain.settings.source import Month
from tests.seasonpool.support import ROOT

FORECAST = (SourceOptions, ForecastOptions, WorkerOptions)
MIRRORS = {
    keywords.HomeKeywords: (HomeOptions,),
    keywords.SourceKeywords: (SourceOptions,),
    keywords.ForecastKeywords: FORECAST,
    keywords.TrackingKeywords: (HomeOptions, TrackingOptions),
    keywords.RunKeywords: (*FORECAST, HomeOptions, RunOptions),
}
# What a caller may give for a setting of each type.
ACCEPTED = {
    "tuple": "Sequence[str]",
    "date": "datetime.date | str",
    "Path": "str | Path",
    "Annotated": "str | Path | Frame",
}
MODEL_KEYWORDS = {"model": "str | Callable[..., object]", "members": "Sequence[str | Callable[..., object]]"}
FUNCTIONS = [name for name in seasonpool.__all__ if inspect.isfunction(getattr(seasonpool, name))]


def accepted(annotation):
    kind = get_args(annotation)[0] if type(None) in get_args(annotation) else annotation
    if tuple in map(get_origin, get_args(annotation)[1:]):  # one file, several or none
        return f"{accepted(kind)} | Sequence[{accepted(kind)}]"
    if get_origin(kind) is Literal:
        return repr(kind).removeprefix("typing.").replace("'", '"')
    return "int | str" if kind == Month else ACCEPTED.get(kind.__name__, kind.__name__)


def keywords_of(function):
    parameters = inspect.signature(function).parameters.values()
    unpacked = (get_args(each.annotation)[0].__annotations__ for each in parameters if each.kind is each.VAR_KEYWORD)
    return {each.name for each in parameters if each.kind is not each.VAR_KEYWORD}.union(*unpacked)


@pytest.mark.parametrize("mirror", MIRRORS, ids=lambda mirror: mirror.__name__)
def test_the_keywords_are_the_settings(mirror):
    fields = {name: field for group in MIRRORS[mirror] for name, field in group.model_fields.items()}
    fields.pop("horizon", None)
    for name, field in fields.items():
        wanted = f"{MODEL_KEYWORDS.get(name) or accepted(field.annotation)} | None"
        found = mirror.__annotations__.get(name)
        assert found == eval(wanted, vars(keywords)), f"{mirror.__name__} needs the line `{name}: {wanted}`"
    assert set(mirror.__annotations__) == {*fields, "config"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_typed_and_explained(name):
    function = getattr(seasonpool, name)
    parameters = inspect.signature(function).parameters
    explained = inspect.getdoc(function).partition("Args:")[2].split("\n\n")[0]
    assert re.findall(r"^    \**(\w+):", explained, re.MULTILINE) == list(parameters)
    assert "Any" not in str(inspect.signature(function))
    for variant in get_overloads(function):
        assert keywords_of(variant) == keywords_of(function)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/seasonpool/store/format1", tmp_path / ".seasonpool")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEASONPOOL_WORKERS", "1")
    (example,) = doctest.DocTestFinder().find(getattr(seasonpool, name), globs={"seasonpool": seasonpool})
    assert example.examples
    assert not doctest.DocTestRunner().run(example).failed
