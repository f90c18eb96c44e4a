"""Models of a user's own, from the frames that they see to the rule on who may import them."""

import re
import sys
from importlib import invalidate_caches

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

import seasonpool
from seasonpool.cli import main
from seasonpool.domain.errors import InputError, RunError
from seasonpool.domain.settings import Settings, load_settings
from seasonpool.orchestration.deployed import deployed_settings
from seasonpool.pipeline.models import catalog
from seasonpool.pipeline.models.catalog import choose_model
from seasonpool.pipeline.workers import pool
from seasonpool.services.runs.plans import plan_rerun
from seasonpool.storage.store import current_id
from tests.seasonpool.support import PlainRun, priced_sales, rerun, retrain, sales

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MINE = """
import polars as pl
import seasonpool

seen = []

def recent(history, horizon, future, periods=4):
    import my_helper

    seen.append((history, future))
    means = history.group_by("unique_id").agg(forecast=pl.col("y").tail(periods).mean() * my_helper.FACTOR)
    return future.join(means, on="unique_id")

def two_arguments(history, horizon):
    last = history.group_by("unique_id").last().join(pl.DataFrame({"step": range(1, horizon + 1)}), how="cross")
    return last.select("unique_id", ds=pl.col("ds") + pl.duration(weeks="step"), forecast="y").to_pandas()

def sure(history, horizon, future):
    return recent(history, horizon, future).with_columns(std=2.0)

def by_price(history, horizon, future):
    return future.with_columns(forecast=1000 / pl.col("price"))

class Choosy(seasonpool.Model):
    def refusals(self, history):
        return {"not my kind": [history["unique_id"].min()]}

    def forecast(self, history, horizon, future):
        return recent(history, horizon, future)

def broken(history, horizon, future, how=""):
    good = recent(history, horizon, future)
    return eval(how)
"""


def forget():
    for name in ("my_models", "my_helper"):
        sys.modules.pop(name, None)
    invalidate_caches()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "my_models.py").write_text(MINE)
    (tmp_path / "my_helper.py").write_text("FACTOR = 1.0")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    forget()


def test_it_sees_the_users_own_names_and_no_sale_after_a_cut_off(folder):
    table = priced_sales()
    gap = (pl.col("unique_id") == "003") & (pl.col("ds") == table["ds"][10])
    release = retrain(folder / "home", table.filter(~gap), model="my_models:recent", drivers="price").execute()
    seen = sys.modules["my_models"].seen
    assert sorted(history["ds"].max() for history, _ in seen) == [*release.summary.cutoffs, release.summary.last]
    for history, future in seen:
        assert history.columns == ["unique_id", "ds", "y", "y_filled", "shelf", "price"]
        cutoff, known = history["ds"].max(), history.filter(~pl.col("y_filled")).drop("y_filled")
        assert known.equals(table.filter(~gap, pl.col("ds") <= cutoff).select(known.columns))
        assert history.filter(gap)["y"].item() == pytest.approx(table.filter(unique_id="003")["y"][[9, 11]].mean())
        later = table.filter(pl.col("ds") > cutoff).group_by("unique_id", maintain_order=True).head(4)
        assert future.equals(later.select("unique_id", "ds", "shelf", "price"))


def test_a_function_of_two_arguments():
    found = seasonpool.forecast(priced_sales(3), 2, model="my_models:two_arguments", drivers="price")
    last = priced_sales(3).drop_nulls().group_by("unique_id", maintain_order=True).last()["y"]
    assert found["forecast"].to_numpy() == pytest.approx(np.repeat(last, 2))


def test_intervals_come_from_the_hold_outs_unless_the_model_gives_its_own():
    def spread(model, **settings):
        found = seasonpool.forecast(priced_sales(), 4, model=f"my_models:{model}", drivers="price", **settings)
        return found["std"], (found["std"] / found["forecast"]).mean()

    assert spread("by_price")[1] == pytest.approx(0.05, rel=0.2)
    with pytest.warns(match="only means and there is no hold-out"):
        assert spread("by_price", holdouts=0)[1] > 0.15
    assert spread("sure")[0].to_numpy() == pytest.approx(2.0)


def test_a_refused_series_falls_back_by_name_and_the_rest_reconcile(folder):
    release = retrain(folder / "home", model="my_models:Choosy", reconcile="shrunk").execute()
    assert [(each.model, each.cause) for each in release.summary.fallbacks] == [("level", "not my kind")]
    assert release.forecasts.collect().select(pl.col("forecast", "std").is_finite().all()).row(0) == (True, True)


def test_workers_give_the_same_numbers(monkeypatch):
    alone = seasonpool.forecast(sales(), 4, model="my_models:recent", workers=1)
    monkeypatch.setattr(pool, "SMALL", 0)
    assert seasonpool.forecast(sales(), 4, model="my_models:recent", workers=2).equals(alone)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ("1 / 0", r"failed: ZeroDivisionError: division by zero \(.*line \d+\)"),
        ("__import__('sys').exit(3)", "failed: SystemExit"),
        ("None", "returned NoneType"),
        ("good.drop('forecast')", "no column forecast"),
        ("good.with_columns(forecast=float('nan'))", "forecast that is NaN"),
        ("good.with_columns(forecast=None)", "forecast that is NaN"),
        ("good.with_columns(forecast=pl.lit('many'))", "numbers are needed"),
        ("good.with_columns(std=-1)", "negative std"),
        ("good[1:]", "left out the forecast, in 1 row"),
        ("good.vstack(good)", "more than once"),
        ("good.with_columns(unique_id=pl.lit('other'))", "id that it was not given"),
        ("good.with_columns(ds=pl.col('ds').dt.offset_by('1d'))", "not one of the periods"),
    ],
)
def test_a_fault_is_named(how, message):
    with pytest.raises(RunError, match=f"The model my_models:broken .*{message}"):
        seasonpool.forecast(priced_sales(2), 2, model="my_models:broken", model_options=[f"how={how}"], drivers="price")


def test_a_fault_leaves_the_release_and_shows_no_traceback(folder):
    first = retrain(folder / "home").execute()
    with pytest.raises(RunError):
        retrain(folder / "home", model="my_models:broken", model_options="how=None").execute()
    assert current_id(folder / "home") == first.id
    sales().write_parquet("sales.parquet")
    for model, status in (("broken", 1), ("absent", 2), ("seen", 2)):
        done = CliRunner().invoke(
            main, ["forecast", "sales.parquet", "--model", f"my_models:{model}", "--out", "x.csv"]
        )
        assert (done.exit_code, type(done.exception)) == (status, SystemExit) and f"my_models:{model}" in done.output


def test_fits_and_checkpoints_are_reused_only_while_the_code_is_the_same(folder):
    def run():
        forget()  # as in a new process
        started = retrain(folder / "home", model="my_models:recent", force=True)
        return set(started.execute().manifest.holdouts.values()), started.checkpoints.folder

    _, key = run()
    assert run() == ({"reused"}, key)
    (folder / "my_helper.py").write_text("FACTOR = 1.1")
    outcomes, other = run()
    assert outcomes == {"changed"} and other != key


def test_a_release_imports_nothing_unless_its_model_is_named_again(folder, monkeypatch):
    home = folder / "home"
    retrain(home, model="my_models:recent", model_options="periods=9").execute()
    forget()
    for attempt in (
        rerun(home).execute,
        rerun(home, series=[sales()["unique_id"][0]], model="level").execute,
        lambda: seasonpool.aggregate(variance="same", home=home),
        lambda: deployed_settings(None, home=home, model="my_models:recent"),
    ):
        with pytest.raises(InputError, match="my_models:recent, which is not registered, so it was not imported"):
            attempt()
    assert len(seasonpool.aggregate(home=home)) == 4 and "my_models" not in sys.modules

    named = Settings(home=home, workers=1, model="my_models:recent")
    assert PlainRun(named, lambda: plan_rerun(named, model=named.model)).execute().manifest.same_as_parent
    monkeypatch.setenv("SEASONPOOL_MODEL", "my_models:recent")
    assert seasonpool.aggregate(variance="same", home=home)["std"].min() > 0
    assert deployed_settings(None, home=home, model="my_models:recent").model == "my_models:recent"
    assert deployed_settings(None, home=home, model="hw").model == "hw"


def test_a_partial_rerun_takes_a_plug_in(folder):
    home, item = folder / "home", sales()["unique_id"][0]
    retrain(home).execute()
    with pytest.raises(InputError, match="not registered"):
        rerun(home, series=[item], model="my_models:recent").execute()
    named = Settings(home=home, workers=1, model="my_models:recent")
    release = PlainRun(named, lambda: plan_rerun(named, model=named.model, series=[item]), force=True).execute()
    assert release.series.filter(model=named.model)["unique_id"].to_list() == [item]
    with pytest.raises(InputError, match="not registered"):
        rerun(home).execute()


def test_the_remedy_for_a_refused_plug_in_works_beside_another_model(folder, monkeypatch):
    home, item = folder / "home", sales()["unique_id"][0]
    retrain(home, model="my_models:recent").execute()

    def plan():
        return plan_rerun(load_settings(home=home, model="hw"), model="hw", series=[item])

    with pytest.raises(InputError) as refused:
        plan()
    monkeypatch.setenv(*re.search(r"set (\w+)=(\S+),", str(refused.value)).groups())
    assert (plan().settings.model, plan().facts.refit.model) == ("my_models:recent", "hw")


@pytest.mark.parametrize("setting", ["models", "members"])
def test_the_item_list_may_choose_a_plug_in_that_the_settings_name(folder, setting):
    item, name = sales()["unique_id"][0], "my_models:recent"
    pl.DataFrame({"unique_id": [item], "forecast_model": [name]}).write_csv(folder / "items.csv")
    release = retrain(folder / "home", items="items.csv", **{setting: name}).execute()
    assert release.series.filter(model=name)["unique_id"].to_list() == [item]
    assert "was not used" not in str(release.summary.reading["warnings"])


def test_an_installed_package_registers_a_name_that_anyone_may_use(folder):
    (info := folder / "my_models-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my-models\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[seasonpool.models]\nrecent-mean = my_models:recent\n")
    sys.path.append(str(folder))
    catalog._installed.cache_clear()
    try:
        retrain(folder / "home", model="recent-mean").execute()
        assert rerun(folder / "home").execute().manifest.same_as_parent
    finally:
        catalog._installed.cache_clear()


def test_the_members_of_auto_are_a_setting(folder):
    assert choose_model(Settings(members="pooled,boosted,hw")) == choose_model(Settings())
    given = {"members": "my_models:recent,level,boosted", "model_options": "my_models:recent.periods=2"}
    release = retrain(folder / "home", model="auto", **given).execute()
    assert {"auto", "my_models:recent", "level", "boosted"} <= set(release.summary.scores)
    assert 0 < release.series["weight_my_models:recent"].max() < 1
    for wrong in ({"members": "auto,hw"}, {"members": "hw,nothing"}, {"model_options": "ta.cost=mad"}):
        with pytest.raises(InputError):
            choose_model(Settings(**wrong))


def test_check_model_passes_a_sound_model_and_lists_what_another_breaks():
    assert seasonpool.check_model("my_models:recent")

    def careless(history, horizon, future):
        noisy = pl.col("y").last().abs() + pl.col("price").last() + np.random.default_rng().random()
        return future.join(history.group_by("unique_id").agg(forecast=noisy), on="unique_id")

    with pytest.raises(InputError) as caught:
        seasonpool.check_model(careless, drivers=["price"])
    for promise in ("same history", "stays constant", "below zero", "larger units"):
        assert promise in str(caught.value)
    assert "long horizon" not in str(caught.value)
    with pytest.raises(InputError, match=r"^Every check fails for the same reason\. .*ColumnNotFound"):
        seasonpool.check_model(careless)
