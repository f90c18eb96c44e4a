"""SQLite and a real PostgreSQL server."""

import json
import sqlite3
import traceback
from contextlib import closing
from functools import partial

import psycopg
import pytest
from sqlalchemy.dialects import registry

from seasonpool.domain.connections.redaction import redact
from seasonpool.domain.errors import InputError, is_transient
from tests import postgres
from tests.seasonpool.ingestion.views import LONG, SERIES, WEEKS, dates, series

VALUES = ", ".join(str(tuple(line.split(","))) for line in LONG.split()[1:])
SETUP = f'CREATE TABLE "Weekly sales" (item text, day date, units numeric); INSERT INTO "Weekly sales" VALUES {VALUES};'
AWKWARD = "p@ss:w/rd?#1"


@pytest.fixture(scope="module")
def server():
    if not postgres.installed():
        pytest.skip("PostgreSQL is not installed")
    with postgres.postgres() as url:
        with psycopg.connect(url) as database:
            database.execute(f"{SETUP} CREATE ROLE reader LOGIN SUPERUSER PASSWORD '{AWKWARD}'")
        yield url


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.servers)])
def url(request, tmp_path):
    if request.param == "postgresql":
        return request.getfixturevalue("server")
    with closing(sqlite3.connect(tmp_path / "shop.db")) as database:
        database.executescript(SETUP)
    return f"sqlite:///{tmp_path}/shop.db"


@pytest.mark.parametrize(
    "options", [{}, {"table": "weekly_sales"}, {"query": "SELECT * FROM \"Weekly sales\" WHERE item LIKE '%';"}]
)
def test_a_table_or_a_query(read, url, options):
    sales = read(url, **options)
    assert (series(sales), dates(sales)) == (SERIES, WEEKS)
    assert postgres.PASSWORD not in json.dumps(sales.reading)


def test_faults_are_named_and_nothing_is_written(read, refusal, url):
    assert "'Weekly sales'" in refusal(url, table="sales; DROP TABLE x")
    assert "nowhere" in refusal(url, query="SELECT * FROM nowhere")
    assert "no rows" in refusal(url, query='SELECT * FROM "Weekly sales" LIMIT 0')
    assert "Cannot read" in refusal(url, query='DELETE FROM "Weekly sales" RETURNING *')
    assert series(read(url)) == SERIES


def test_a_missing_database_is_not_created(refusal, tmp_path):
    assert "no database" in refusal(f"sqlite:///{tmp_path}/none.db")
    assert not list(tmp_path.iterdir())


@pytest.mark.servers
@pytest.mark.parametrize("form", ["postgres://reader:{}@{}", "postgresql+psycopg://{1}?user=reader&password={0}"])
def test_a_password_works_unescaped_and_is_never_shown(read, server, form):
    address = server.rpartition("@")[2]
    sales = read(form.format(AWKWARD, address))
    assert series(sales) == SERIES
    assert "w/rd" not in json.dumps(sales.reading)
    wrong = form.format(AWKWARD + "x", address)
    with pytest.raises(InputError, match="authentication failed") as caught:
        read(wrong)
    assert "w/rd" not in "".join(traceback.format_exception(caught.value))
    assert not getattr(caught.value, "transient", False)


@pytest.mark.servers
def test_a_server_that_is_down_is_a_transient_fault(read, server, tmp_path):
    with pytest.raises(InputError, match="Cannot reach") as caught:
        read(f"postgresql:///shop?host={tmp_path}")
    assert caught.value.transient


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("postgresql://ann:secret@db:5432/shop", "postgresql://ann:***@db:5432/shop"),
        ("postgresql://ann:se@c/r?e:t@db/shop", "postgresql://ann:***@db/shop"),
        ("postgresql://ann:se?user=cret@db/shop", "postgresql://ann:***@db/shop"),
        ("postgresql://db/shop?password=se&cret&sslmode=require", "postgresql://db/shop?password=***&sslmode=require"),
        ("postgresql:/ann:secret@db/shop", "postgresql:/ann:***@db/shop"),
        ("host=db PASSWORD = 'se cret'", "host=db PASSWORD = ***"),
        ("postgresql://ann@db:5432/shop", "postgresql://ann@db:5432/shop"),
        ("exports/sales@2024.csv", "exports/sales@2024.csv"),
    ],
)
def test_redact(source, shown):
    assert redact(source) == shown


def test_other_urls_are_refused_without_their_password(refusal):
    assert "mysql://ann:***@db/shop" in refusal("mysql://ann:secret@db/shop")


def test_any_database_with_a_dialect_is_read(read, refusal, tmp_path):
    registry.register("warehouse", "sqlalchemy.dialects.sqlite.pysqlite", "dialect")
    with closing(sqlite3.connect(tmp_path / "shop.db")) as database:
        database.executescript(SETUP)
    url = f"warehouse:///{tmp_path}/shop.db"
    assert "Cannot read" in refusal(url, query='DELETE FROM "Weekly sales"')
    for options in (
        {},
        {"table": "main.Weekly sales"},
        {"query": "SELECT * FROM \"Weekly sales\" WHERE item LIKE '%'"},
    ):
        assert series(read(url, **options)) == SERIES


def test_a_locked_file_is_a_transient_fault(read, tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, timeout=0))
    with closing(sqlite3.connect(tmp_path / "shop.db")) as loader:
        loader.executescript(f"{SETUP} BEGIN EXCLUSIVE")
        with pytest.raises(InputError, match="locked") as caught:
            read(tmp_path / "shop.db")
    assert is_transient(caught.value)


@pytest.mark.servers
@pytest.mark.parametrize(
    ("parameter", "words"), [("sslmode=require", "SSL"), ("options=-c%20statement_timeout%3D200", "timeout")]
)
def test_what_would_fail_again_is_not_retried(read, server, parameter, words):
    with pytest.raises(InputError, match=words) as caught:
        read(f"{server}?{parameter}", query="SELECT pg_sleep(60)")
    assert not is_transient(caught.value)


@pytest.mark.servers
@pytest.mark.parametrize("day", ["sold_at", "sold_at::date"])
def test_days_do_not_depend_on_the_connections_zone(read, server, monkeypatch, day):
    with psycopg.connect(server) as database:
        database.execute(
            "CREATE SCHEMA IF NOT EXISTS tills; CREATE TABLE IF NOT EXISTS tills.lines AS SELECT 1 AS units, "
            "generate_series('2024-03-01 20:00Z'::timestamptz, '2024-03-05 20:00Z', '24 hours') AS sold_at"
        )
    try:
        query = f"SELECT {day} AS date, units FROM tills.lines"
        for zone in ("UTC", "Asia/Tokyo", "America/Los_Angeles"):
            monkeypatch.setenv("PGTZ", zone)
            plain, local = read(server, query=query), read(server, query=query, sales_timezone="Asia/Tokyo")
            assert (plain.reading["start"], local.reading["start"]) == ("2024-03-01", "2024-03-02")
            assert (f"[[sales_timezone={zone}]]" in str(plain.reading["warnings"])) == (zone != "UTC")
    finally:
        with psycopg.connect(server) as database:
            database.execute("DROP SCHEMA tills CASCADE")
