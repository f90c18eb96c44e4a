import shutil

import pytest

import seasonpool
from tests.seasonpool.support import retrain


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    """24 items, 4 weeks ahead."""
    folder = tmp_path_factory.mktemp("planning")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("seasonpool.reporting.render", lambda *_: "<p>report</p>")
        retrain(folder, model="level").execute()
    return folder


@pytest.fixture
def model(first_run, home):
    """The model's forecasts, published in `home`."""
    shutil.copytree(first_run, home)
    return seasonpool.export(home=home)


@pytest.fixture
def weeks(model):
    return model["ds"].unique().sort().to_list()


@pytest.fixture
def override(home, weeks):
    """Add an override; by default over the whole horizon."""

    def add(where=None, **given):
        defaults = {"start": weeks[0], "end": weeks[-1], "reason": "why", "author": "planner"}
        return seasonpool.add_override(where, home=home, **defaults | given)

    return add
