import pytest

from seasonpool.workbench import app
from seasonpool.workbench.html import Surroundings, environment
from seasonpool.workbench.pages import attention, reference
from tests.template_check import template_faults

VIEWS = {
    "api.html": reference.ApiPage,
    "attention.html": attention.AttentionPage,
    "problem.html": app.ProblemPage,
}


@pytest.mark.parametrize("template", VIEWS)
def test_every_branch_of_a_template_reads_only_fields_that_exist(template):
    variables = type("Variables", (VIEWS[template], Surroundings), {})
    assert template_faults(environment(), template, variables) == []
