"""--publish, on files, SQLite, a real PostgreSQL server and a local S3 server."""

import shutil
import sqlite3
from contextlib import closing
from uuid import uuid4

import polars as pl
import pytest
import sqlalchemy
from polars.testing import assert_frame_equal

import seasonpool
from seasonpool.domain.connections.databases import open_engine
from seasonpool.domain.errors import DeliveryError, HeldError, InputError, is_transient
from seasonpool.domain.settings import Settings
from seasonpool.storage import store
from seasonpool.storage.delivery import database
from tests.postgres import PASSWORD, postgres
from tests.s3 import s3
from tests.seasonpool.support import closed_port, rerun, retrain, sales

POSTGRES, S3 = (pytest.param(kind, marks=pytest.mark.servers) for kind in ("postgresql", "s3"))


@pytest.fixture(scope="module")
def server():
    with postgres() as url:
        yield url


@pytest.fixture(scope="module")
def bucket():
    with s3("plans") as files:
        yield files


def query(url, statement):
    with open_engine(url).begin() as connection:
        result = connection.execute(sqlalchemy.text(statement))
        return (
            pl.DataFrame(list(map(dict, result.mappings())), infer_schema_length=None) if result.returns_rows else None
        )


@pytest.fixture
def target(request, tmp_path, monkeypatch):
    """A target of the kind that the parameter names, and a function that reads it."""
    kind, name = request.param, f"t{uuid4().hex}"
    if kind == "s3":
        files = request.getfixturevalue("bucket")
        return f"s3://plans/{name}.parquet", lambda: pl.read_parquet(files.cat_file(f"plans/{name}.parquet"))
    if kind == "csv":
        return str(path := tmp_path / "out é.csv"), lambda: pl.read_csv(path)
    url = f"sqlite:///{tmp_path}/plans.db"
    if kind == "warehouse":  # any other dialect
        sqlalchemy.dialects.registry.register(kind, __name__, "Warehouse")
        url = url.replace("sqlite", kind, 1)
    if kind == "postgresql":
        url = request.getfixturevalue("server")
        query(url, "DROP TABLE IF EXISTS forecasts CASCADE")
        monkeypatch.setenv("PGPASSWORD", PASSWORD)
    return url, lambda: query(url, "SELECT * FROM forecasts")


class Warehouse(sqlalchemy.dialects.registry.load("sqlite")):
    name, supports_statement_cache = "warehouse", True


def assert_current(read, home):
    expected = seasonpool.export(home=home).with_columns(release=pl.lit(store.current_id(home)))
    found = read()
    assert all(column.is_null().all() for column in found.drop(expected.columns))  # a table keeps its columns
    assert_frame_equal(found.select(expected.columns).cast({"ds": pl.String}), expected.cast({"ds": pl.String}))


@pytest.mark.parametrize("target", ["csv", "sqlite", "warehouse", POSTGRES, S3], indirect=True)
def test_a_target_follows_the_current_release(home, target, command):
    address, read = target
    first = retrain(home, publish=address).execute()
    assert_current(read, home)
    last = first.forecasts.collect()["ds"].max()

    def held():
        with pytest.raises(HeldError):
            retrain(home, sales(100)).execute()

    def succeeding(*arguments):
        done = command(*arguments)
        assert (done.exit_code, "not updated" in done.output) == (0, False), done.output

    seen = {first.id}
    for change in (
        lambda: succeeding(
            "override", "add", "--ids=item-03", f"--from={last}", f"--to={last}", "--set=7", "--reason=x"
        ),
        lambda: retrain(home, sales(121)).execute(),
        held,
        lambda: rerun(home, model="level").execute(),
        lambda: succeeding("rollback", "--to", first.id),
    ):
        change()
        assert_current(read, home)
        seen.add(store.current_id(home))
    assert len(seen) == 4
    assert not [path for path in home.rglob("*") if path.is_file() and PASSWORD.encode() in path.read_bytes()]


@pytest.mark.parametrize("target", ["sqlite", POSTGRES], indirect=True)
def test_readers_of_a_table_see_the_old_rows_until_all_the_new_are_there(home, target, monkeypatch):
    address, read = target
    first = retrain(home, publish=address).execute()
    query(address, "CREATE VIEW plan AS SELECT DISTINCT release FROM forecasts")
    before, insert = read(), database._insert

    def half(connection, table, frame):
        insert(connection, table, frame.head(5))
        assert read().equals(before)
        connection.exec_driver_sql("SELECT * FROM nowhere")

    with monkeypatch.context() as patch, pytest.raises(DeliveryError, match="nowhere"):
        patch.setattr(database, "_insert", half)
        retrain(home, sales(121)).execute()
    assert read().equals(before)
    assert query(address, "SELECT * FROM plan").item() == first.id != store.current_id(home)
    assert retrain(home, sales(121)).execute().id == query(address, "SELECT * FROM plan").item()


@pytest.mark.parametrize("target", ["csv", "sqlite", POSTGRES], indirect=True)
def test_ids_arrive_as_they_are(home, target):
    names = {"item-00": "=1+1", "item-01": "'); DROP TABLE forecasts; --", "item-02": 'a,"b"\\.', "item-03": "NULL"}
    retrain(home, sales().with_columns(pl.col("unique_id").replace(names)), publish=target[0]).execute()
    assert set(names.values()) < set(target[1]()["unique_id"])


@pytest.mark.tolerates
def test_a_target_that_is_down_is_reported_and_caught_up(home, tmp_path, command):
    share, near = tmp_path / "share", tmp_path / "near.parquet"
    with pytest.raises(DeliveryError, match=r"is current, but .*far.parquet was not updated.*no folder") as caught:
        retrain(home, publish=f"{share}/far.parquet,{near}").execute()
    assert is_transient(caught.value)
    assert_current(lambda: pl.read_parquet(near), home)
    assert "far.parquet has never been written" in command("releases").stderr
    assert command("publish").exit_code == 1
    share.mkdir()
    assert "far.parquet" in command("publish").stdout and not command("releases").stderr
    assert_current(lambda: pl.read_parquet(share / "far.parquet"), home)


def test_a_database_that_is_down_is_a_transient_fault(home):
    with pytest.raises(DeliveryError, match="was not updated") as caught:
        retrain(home, publish=f"postgresql://ann:hunter2@127.0.0.1:{closed_port()}/plans").execute()
    assert is_transient(caught.value) and store.current_id(home)


@pytest.mark.servers
@pytest.mark.tolerates
def test_a_password_must_be_given_again(home, server, command):
    query(server, "CREATE SCHEMA IF NOT EXISTS plan")
    given = {"publish": server, "publish_table": "plan.Weekly"}
    first, _ = (retrain(home, **given).execute() for _ in range(2))
    assert "password is not stored" in command("rollback").stderr
    assert command("publish", "--publish", server, "--publish-table", "plan.Weekly").exit_code == 0
    assert query(server, 'SELECT DISTINCT release FROM plan."Weekly"').item() == first.id


def test_which_targets_are_remembered(home, tmp_path, command, monkeypatch):
    def written(change):
        for path in tmp_path.glob("*.csv"):
            path.unlink()
        change()
        return sorted(path.stem for path in tmp_path.glob("*.csv"))

    monkeypatch.chdir(tmp_path)
    assert written(retrain(home, publish="a.csv").execute) == ["a"]
    assert written(lambda: command("publish", "--publish", "b.csv")) == ["a", "b"]
    assert written(retrain(home, publish="c.csv").execute) == ["c"]
    monkeypatch.chdir(home)
    assert written(lambda: command("rollback")) == ["c"]
    assert written(retrain(shutil.copytree(home, tmp_path / "copy")).execute) == []
    assert written(retrain(home, publish="none").execute) == written(retrain(home).execute) == []


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"publish": "in/sales.csv"}, "would be lost"),
        ({"publish": "file://{here}/in/sales.csv"}, "would be lost"),
        ({"publish": "local://{here}/in/sales.csv"}, "would be lost"),
        ({"publish": "in/next.csv"}, "would be read as part"),
        ({"publish": "{home}/releases/out.csv"}, "part of the store"),
        ({"publish": "sqlite:///{home}/mlflow.db"}, "part of the store"),
        ({"publish": "sqlite:///shop.db", "publish_table": "sales"}, "holds something other"),
        ({"publish": "out.json"}, "must end in"),
        ({"publish": "nosuch://host/plans"}, "no database or object store"),
        ({"publish": "memory://plans/"}, "not a .parquet"),
    ],
)
def test_a_harmful_target_is_refused_before_anything_changes(home, tmp_path, monkeypatch, given, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    sales().write_csv("in/sales.csv")
    with closing(sqlite3.connect("shop.db")) as shop:
        shop.executescript("CREATE TABLE sales (item, day, units); INSERT INTO sales VALUES (1, 2, 3)")
    with store.locked(home):
        pass
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    with pytest.raises(InputError, match=words):
        retrain(home, "in", **{key: text.format(home=home, here=tmp_path) for key, text in given.items()}).execute()
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_a_comma_parts_targets_but_not_a_url():
    urls = ["postgresql://ann:a,b@db/plans", "out.csv", "mailto://me@host?to=a@x,b@y", "s3://plans/a.csv", "b.xlsx"]
    assert list(Settings(publish=",".join(urls)).publish) == list(Settings(publish=urls).publish) == urls


@pytest.mark.servers
def test_sales_are_read_from_an_object_store(home, bucket):
    table = sales()["unique_id", "ds", "y"]
    for name, part in zip("ab", table.iter_slices(len(table) // 2 + 1), strict=True):
        bucket.pipe(f"plans/in/{name}.csv", part.write_csv().encode())
    bucket.pipe("plans/in/_SUCCESS", b"")
    with bucket.open("plans/whole.parquet", "wb") as file:
        table.write_parquet(file)
    for source in ("s3://plans/whole.parquet", "s3://plans/in", "s3://plans/in/", "s3://plans/in/*.csv"):
        assert_frame_equal(seasonpool.read(source, id="unique_id")[table.columns], table)
    with pytest.raises(InputError, match="There is no") as caught:
        seasonpool.read("s3://plans/none.csv")
    assert not is_transient(caught.value)
    with pytest.raises(InputError, match="would be read as part"):
        retrain(home, "s3://plans/in", publish="s3://plans/in/out.csv").execute()
    with pytest.raises(DeliveryError, match="not updated"):
        retrain(home, "s3://plans/whole.parquet", publish="s3://absent/out.csv").execute()
