"""A candidate changes nothing until it is promoted, and is then judged and overridden as things stand."""

import shutil

import polars as pl
import pytest
from click.testing import CliRunner
from fastapi.testclient import TestClient

import seasonpool
from seasonpool.cli import main
from seasonpool.domain.settings import Settings
from seasonpool.reporting.terminal.outcome import outcome_rows
from seasonpool.storage import store
from seasonpool.workbench.app import create_app
from tests.seasonpool.support import rerun, retrain, sales

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FEW = sales(120, 6)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    home = tmp_path_factory.mktemp("candidates")
    first = retrain(home, FEW).execute()
    fits = set((home / ".seasonpool-fits").iterdir())
    candidate = retrain(home, FEW, candidate=True, model="level", gate_margin=1000, keep=1).execute()
    assert fits < set((home / ".seasonpool-fits").iterdir())
    return home, first.id, candidate.id


@pytest.fixture
def trial(stored, tmp_path):
    return shutil.copytree(stored[0], tmp_path / "home"), *stored[1:]


def statuses(home):
    return seasonpool.releases(home=home)["status"].to_list()


def test_a_candidate_is_stored_and_shown_but_cannot_be_edited_or_rolled_back_to(trial):
    home, first, candidate = trial
    assert statuses(home) == ["candidate", "current"]
    assert set(seasonpool.export(home=home, release=candidate)["model"]) == {"level"}
    with pytest.raises(seasonpool.InputError, match="promote"):
        seasonpool.rollback(candidate, home=home)
    with pytest.raises(seasonpool.InputError, match="not a candidate"):
        seasonpool.promote(first, home=home)
    with pytest.raises(seasonpool.InputError, match="cannot go with"):
        retrain(home, FEW, candidate=True, force=True).execute()

    client = TestClient(create_app(Settings(home=home), candidate), base_url="http://127.0.0.1:8765")
    for page in ("/", "/plan", "/changes"):
        assert f"Release {candidate} is a candidate" in client.get(page).text
    assert "This release is for trial" in client.get("/").text
    assert client.get("/api/v1/status").json() == {"release": candidate}
    assert client.post("/api/v1/overrides", json={}).status_code == 403


def test_orders_from_a_candidate_say_so(trial, tmp_path):
    home, first, candidate = trial
    FEW.select("unique_id").unique().with_columns(on_hand=0).write_csv(stock := tmp_path / "stock.csv")
    command = ["orders", str(stock), "--out", str(tmp_path / "orders.csv"), "--home", str(home), "--release"]
    for release in (first, candidate):
        done = CliRunner().invoke(main, [*command, release])
        assert (done.exit_code, "is a candidate" in done.output) == (0, release == candidate)


def test_promotion_applies_todays_overrides_and_delivers(trial, tmp_path):
    home, _, candidate = trial
    tried = seasonpool.export(home=home, release=candidate)
    item, day = tried.select("unique_id", "ds").row(0)
    edit = ["override", "add", "--ids", item, "--from", str(day), "--to", str(day), "--set", "77", "--reason", "Fair"]
    assert CliRunner().invoke(main, [*edit, "--home", str(home)]).exit_code == 0
    before = store.current_id(home)

    new = seasonpool.promote(candidate, home=home, publish=str(tmp_path / "out.parquet"))
    assert statuses(home) == ["current", "earlier", "promoted", "earlier"]
    assert pl.read_parquet(tmp_path / "out.parquet")["forecast"].to_list() == pytest.approx(
        [77, *tried["forecast"][1:]]
    )
    assert store.open_release(home, "previous").id == before
    assert store.open_release(home).file("report.html")
    assert seasonpool.export(home=home, release=candidate).equals(tried)
    assert seasonpool.promote(candidate, home=home) == new


def test_newer_sales_hold_a_candidate_and_keep_deletes_it_in_time(trial):
    home, _, candidate = trial
    newer = retrain(home, sales(121, 6), keep=1).execute()
    held = CliRunner().invoke(main, ["promote", candidate, "--home", str(home)])
    assert (held.exit_code, store.current_id(home)) == (1, newer.id)
    assert "Newer sales have been published" in held.output
    with pytest.warns(UserWarning, match="Newer sales have been published"):
        seasonpool.promote(candidate, force=True, home=home)
    assert statuses(home) == ["current", "earlier", "promoted"]
    assert store.prune(home, 1) == [newer.id, candidate]


def test_a_candidate_that_the_gate_would_hold_says_so_and_leaves_the_targets(trial, tmp_path):
    home, first, _ = trial
    release = retrain(home, sales(110, 6), candidate=True, publish=str(tmp_path / "out.csv")).execute()
    assert any("The gate would hold this candidate. Its sales end" in text for _, text in outcome_rows(release))
    assert store.current_id(home) == first
    assert not (tmp_path / "out.csv").exists()
    assert not (home / "targets.json").exists()


def test_a_candidate_is_the_challenger_until_it_is_promoted(tmp_path):
    from mlflow import MlflowClient

    candidate = retrain(tmp_path, FEW, candidate=True, tracked=True).execute()
    client, name = MlflowClient(*[f"sqlite:///{tmp_path}/mlflow.db"] * 2), candidate.manifest.tracking.experiment

    def aliases():
        found = client.get_registered_model(name).aliases
        return {alias: client.get_model_version(name, version).tags["release"] for alias, version in found.items()}

    assert aliases() == {"challenger": candidate.id}
    new = seasonpool.promote(candidate.id, home=tmp_path)
    assert aliases() == {"champion": new}


def test_a_rerun_of_a_subset_refits_it_alone_and_can_be_repeated(trial):
    home, first, _ = trial
    item = FEW["unique_id"][0]
    part = rerun(home, force=False, where=f"unique_id = '{item}'", model="level", candidate=True).execute()
    assert part.series.filter(model="level", cause="")["unique_id"].to_list() == [item]
    assert store.current_id(home) == first
    again = rerun(home, release=part.id).execute()
    assert (again.manifest.refit, again.manifest.same_as_parent) == (part.manifest.refit, True)
    with pytest.raises(seasonpool.InputError, match="No item meets"):
        rerun(home, where="unique_id = 'none'").execute()
