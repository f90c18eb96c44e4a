import pytest

from flows.pipeline import full_results
from flows.samples import simulated_sales
from flows.settings import Settings


@pytest.fixture(scope="session")
def sales():
    return simulated_sales(60, 90)


@pytest.fixture(scope="session")
def results(sales):
    return full_results(sales, Settings(model="level", horizon=9, reconcile="shrunk", workers=1))
