from dataclasses import dataclass

import jinja2
import pytest

from seasonpool.reporting.figure import FigurePage
from seasonpool.reporting.html import environment
from seasonpool.reporting.page import ReportPage
from tests.template_check import template_faults


@pytest.mark.parametrize(("template", "view"), [("report.html", ReportPage), ("figure.html", FigurePage)])
def test_every_branch_of_a_template_reads_only_fields_that_exist(template, view):
    assert template_faults(environment(), template, view) == []


@dataclass
class Fruit:
    name: str


@dataclass
class Basket:
    fruits: list[Fruit]
    by_name: dict[str, Fruit]
    best: Fruit | None
    loose: dict


@pytest.mark.parametrize(
    "source",
    [
        "{% if false %}{{ best.FIELD }}{% endif %}",
        "{% for fruit in fruits[1:] if fruit.FIELD %}{% endfor %}",
        "{% for key, fruit in by_name.items() %}{{ fruit['FIELD']|upper }}{% endfor %}",
        "{% set fruit = fruits|first %}{{ 'a' if fruit else 'b' ~ fruit.FIELD }}",
        "{% from 'parts' import show %}{{ show(fruits[0]) }}",
        "{% for fruit in fruits %}{% include 'row' %}{% endfor %}",
    ],
)
def test_the_check_sees_a_misspelt_field(source):
    def faults(field):
        sources = {
            "page": source,
            "parts": "{% macro show(it) %}{{ it.FIELD }}{% endmacro %}",
            "row": "{{ fruit.FIELD }}",
        }
        loader = jinja2.DictLoader({name: text.replace("FIELD", field) for name, text in sources.items()})
        return template_faults(jinja2.Environment(loader=loader), "page", Basket)

    assert faults("name") == []
    (fault,) = faults("nmae")
    assert "Fruit has no attribute 'nmae'" in fault


@pytest.mark.parametrize("source", ["{{ worst }}", "{{ best|nonesuch }}", "{{ loose.name }}", "{{ by_name.pear }}"])
def test_the_check_refuses_what_it_cannot_vouch_for(source):
    assert template_faults(jinja2.Environment(loader=jinja2.DictLoader({"page": source})), "page", Basket)
