"""The reference lists exactly what the product has. It is also the record of what must stay compatible."""

import inspect
import re
from typing import Literal, get_args, get_origin

import click
import pytest

import seasonpool
from forecasting.evaluation.metrics import METRICS
from seasonpool.domain.settings import Settings
from seasonpool.ingestion.samples import simulated_sales
from seasonpool.pipeline.models.catalog import AUTO, BUILT_IN
from seasonpool.pipeline.one_shot import full_results
from seasonpool.planning import aggregation
from tests.docs.pages import code, commands, table

PAGE = "docs/reference.md"
USAGES = {re.match(r"[a-z]+( [a-z]+)?", code(row[0])[0])[0]: row for row in table(PAGE, "Commands")}
GROUPS = {group for row in USAGES.values() for group in re.findall(r"\w+", row[3])}
SETTINGS = {code(row[0])[0][2:].replace("-", "_"): row for group in GROUPS for row in table(PAGE, group)}


def listed(heading):
    return [name for row in table(PAGE, heading) for name in code(row[0])]


def test_every_command_and_setting_is_listed():
    assert list(USAGES) == list(commands())
    assert set(SETTINGS) == set(Settings.model_fields)


@pytest.mark.parametrize("name", USAGES)
def test_arguments_and_flags(name):
    usage, _, own, groups = USAGES[name]
    flags = code(own) + [flag for group in re.findall(r"\w+", groups) for flag in listed(group)]
    command = commands()[name]
    real = [each.opts[0] for each in command.params if isinstance(each, click.Option)]
    assert sorted(flags + ["--config"] * bool(groups)) == sorted(real)
    assert code(usage)[0].removeprefix(name).split() == command.collect_usage_pieces(click.Context(command))[1:]


@pytest.mark.parametrize("name", sorted(SETTINGS))
def test_defaults_and_choices(name):
    field, (_, default, meaning) = Settings.model_fields[name], SETTINGS[name]
    assert code(default.lower()) == ([] if field.default in (None, ()) else [str(field.default).lower()])
    for kind in (field.annotation, *get_args(field.annotation)):
        if get_origin(kind) is Literal:
            assert code(meaning) == list(get_args(kind))


def test_every_model_is_named_here_and_in_the_help():
    names = {AUTO, *BUILT_IN, "chronos-2"}
    assert {name for name in code(" ".join(SETTINGS["model"][1:])) if ":" not in name} == names
    assert names <= set(re.findall(r"[\w-]+", Settings.model_fields["model"].description))


def test_columns():
    results = full_results(simulated_sales(4, 60), Settings(model="level", holdouts=1, workers=1))
    assert listed("Tidy sales") == results.sales.collect().columns[:3]
    assert listed("Forecasts") == results.forecasts.collect().columns
    assert listed("Aggregates") == aggregation.aggregate(results).columns
    assert sorted(listed("Error measures")) == sorted(METRICS)


def test_python_names_and_signatures():
    def written(name):
        if inspect.isclass(thing := getattr(seasonpool, name)):
            return name
        parameters = [each.replace(annotation=each.empty) for each in inspect.signature(thing).parameters.values()]
        return f"{name}{inspect.Signature(parameters)}"

    assert sorted(listed("Python")) == sorted(map(written, seasonpool.__all__))
