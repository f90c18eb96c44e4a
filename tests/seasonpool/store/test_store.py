import json
import sys
from datetime import UTC, datetime

import polars as pl
import pytest

import seasonpool
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Manifest, Results, Tables
from seasonpool.domain.settings import Settings
from seasonpool.storage import store
from seasonpool.storage.store.release import DamagedError
from seasonpool.storage.store.writing import _next_id
from tests.seasonpool.panels import summary_of
from tests.seasonpool.support import call, retrain, sales


def publish(home, value=1, settings=None, **facts):
    tables = {Tables.forecasts: pl.DataFrame({"forecast": [value]}), Tables.events: pl.DataFrame({"event": ["x"]})}
    return store.publish(Results(summary_of(series=value), tables), home, settings, Manifest(**facts))


def test_a_release_reads_back(home):
    first, second = publish(home, 1), publish(home, 2, reason="why")
    current = store.open_release(home)
    assert (current.id, current.summary, current.manifest.reason) == (second.id, summary_of(series=2), "why")
    assert current.forecasts.collect().item() == 2
    assert store.open_release(home, "previous").id == first.id < second.id


def test_ids_keep_their_order_when_the_clock_goes_back(home):
    assert publish(home).id < _next_id(home, datetime(2001, 1, 1, tzinfo=UTC))


@pytest.mark.parametrize("name", ["previous", "../releases", "20000101-000000"])
def test_a_release_that_is_not_there_is_named(home, name):
    with pytest.raises(InputError, match="no release in"):
        store.open_release(home)
    assert not home.exists()
    publish(home)
    with pytest.raises(InputError, match=r"seasonpool\.releases\(\)"):
        store.open_release(home, name)


@pytest.mark.parametrize("name", ["forecasts.parquet", "summary.json", "manifest.json", "SHA256SUMS"])
@pytest.mark.parametrize("harm", ["flip", "empty", "delete"])
def test_damage_is_caught(home, name, harm):
    path = publish(home).path / name
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.unlink() if harm == "delete" else path.write_bytes(data if harm == "flip" else b"")
    with pytest.raises(DamagedError, match="is damaged"):
        store.open_release(home).verify()


def test_only_what_is_read_is_checked(home):
    (publish(home).path / "events.parquet").write_bytes(b"x")
    release = store.open_release(home)
    assert release.forecasts.collect().item() == 1
    with pytest.raises(DamagedError, match=r"events\.parquet"):
        release.events.collect()


@pytest.mark.parametrize("file", ["manifest", "store"])
def test_a_newer_format_is_refused_by_name(home, file):
    release = publish(home)
    path = release.path / "manifest.json" if file == "manifest" else home / "published.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 7}))
    for attempt in (lambda: store.open_release(home), retrain(home).execute):
        with pytest.raises(InputError, match=r"format 7.*Upgrade"):
            attempt()


def test_passwords_are_not_stored(home):
    settings = Settings(mlflow_url="https://me:hunter2@127.0.0.1", attributes="postgresql://me:hunter2@127.0.0.1/db")
    assert "hunter2" not in (publish(home, settings=settings).path / "manifest.json").read_text()


def test_pruning_spares_the_current_release(home):
    ids = [publish(home, value).id for value in range(5)]
    with store.locked(home):
        store.make_current(home, ids[0])
        assert store.prune(home, 2) == ids[1:3]
    assert [release.id for release in store.list_releases(home)] == [ids[0], *ids[3:]]


def test_a_home_that_is_a_file_is_refused(home):
    home.write_text("")
    with pytest.raises(InputError, match="`home`"):
        publish(home)


def test_export_loads_neither_prefect_nor_mlflow(home, tmp_path):
    release = retrain(home).execute()
    code = "import sys, seasonpool, seasonpool.cli; seasonpool.cli.main(standalone_mode=False); print(*sys.modules)"
    done = call(sys.executable, "-c", code, "export", "--home", home, "--out", tmp_path / "out.parquet")
    assert pl.read_parquet(tmp_path / "out.parquet").equals(release.forecasts.collect())
    assert not {"prefect", "mlflow"} & set(done.stdout.split())


def test_releases_lists_and_verifies(home, command):
    assert "no release" in command("releases").output
    first, second = retrain(home).execute(), retrain(home).execute()
    assert seasonpool.releases(home=home)["release", "status"].rows() == [(second.id, "current"), (first.id, "earlier")]
    assert seasonpool.export(home=home, release=first.id).equals(first.forecasts.collect())
    (first.path / "sales.parquet").write_bytes(b"")
    assert command("releases").exit_code == 0
    for done in (command("releases", "--verify"), command("rollback")):
        assert done.exit_code == 2 and first.id in done.output and "amaged" in done.output
    assert store.current_id(home) == second.id


def test_export_overwrites_neither_the_source_nor_a_release(home, command, tmp_path):
    source, out = tmp_path / "sales.csv", tmp_path / "out.csv"
    sales().write_csv(source)
    release = retrain(home, str(source)).execute()
    for kept in (source, release.path / "forecasts.parquet"):
        assert command("export", "--out", kept).exit_code == 2
    source.unlink()
    assert [command("export", "--out", out).exit_code for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("name", ["rerun", "rollback", "compare"])
def test_a_refusal_creates_no_home_folder(home, command, name):
    assert command(name).exit_code == 2 and not home.exists()
