import pytest

from seasonpool.domain.settings import Settings
from seasonpool.ingestion.samples import simulated_sales
from seasonpool.pipeline.one_shot import full_results


@pytest.fixture(scope="session")
def sales():
    return simulated_sales(60, 90)


@pytest.fixture(scope="session")
def results(sales):
    return full_results(sales, Settings(model="level", horizon=9, reconcile="shrunk", workers=1))
