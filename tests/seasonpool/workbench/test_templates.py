import pytest

from seasonpool.workbench import app
from seasonpool.workbench.html import Surroundings, environment
from seasonpool.workbench.pages import accuracy, attention, changes, orders, plan, reference, why
from tests.template_check import template_faults

VIEWS = {
    "accuracy.html": accuracy.AccuracyPage,
    "api.html": reference.ApiPage,
    "attention.html": attention.AttentionPage,
    "changes.html": changes.ChangesPage,
    "plan.html": plan.PlanPage,
    "problem.html": app.ProblemPage,
    "choose.html": why.ChoicePage,
    "orders.html": orders.OrdersPage,
    "purchases.html": orders.PurchasesPart,
    "why.html": why.WhyPage,
}


@pytest.mark.parametrize("template", VIEWS)
def test_every_branch_of_a_template_reads_only_fields_that_exist(template):
    variables = type("Variables", (VIEWS[template], Surroundings), {})
    assert template_faults(environment(), template, variables) == []
