"""No writer replaces an input or a part of a store, by any route."""

import shutil

import pytest
from click.testing import CliRunner

import seasonpool
from seasonpool.cli import main
from seasonpool.domain.errors import InputError
from seasonpool.storage.export import check_output
from tests.seasonpool.support import retrain, sales


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A release made from relative names in one folder, and the test in another."""
    folder = tmp_path / "work [1]"
    (folder / "sales").mkdir(parents=True)
    monkeypatch.chdir(folder)
    sales(60, 6)["unique_id", "ds", "y"].write_csv("sales/all.csv")
    sales(60, 6)["unique_id", "region"].unique().write_csv("items.csv")
    (folder / "events.csv").write_text("event,date\nfair,2024-01-10\n")
    (folder / "ids.csv").write_text("item-1\n")
    (folder / "settings.toml").write_text("holdouts = 1\n")
    release = retrain("store", "sales/*.csv", attributes="items.csv", events="events.csv").execute()
    (folder / "stored").symlink_to(release.path)
    (folder / "hard.csv").hardlink_to("sales/all.csv")
    links = {"soft.csv": "sales/all.csv", "soft.html": "sales/all.csv", "state.csv": "store/published.json"}
    for name, target in (links | {"settings.csv": "settings.toml"}).items():
        (folder / name).symlink_to(target)
    monkeypatch.chdir(tmp_path)
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


STORE = ["stored/forecasts.parquet", "stored/new.csv", "store/releases/new.csv", "state.csv"]
INPUTS = ["sales/all.csv", "items.csv", "events.csv", "soft.csv", "hard.csv", "sales/../items.csv", "settings.csv"]


def test_every_command_refuses_and_changes_nothing(folder):
    home = ["--home", folder / "store"]
    source = [folder / "sales", "--attributes", folder / "items.csv"]
    modelled = [*source, "--events", folder / "events.csv", "--model", "level"]
    commands = [
        (["export", *home, "--out"], STORE + INPUTS),
        (["aggregate", *home, "--ids-file", folder / "ids.csv", "--out"], [*STORE, *INPUTS, "ids.csv"]),
        (["forecast", *modelled, "--out"], STORE + INPUTS),
        (["decompose", *modelled, "--out"], STORE + INPUTS),
        (["decompose", *modelled, "--out", folder / "new.csv", "--diagnostics"], STORE + INPUTS),
        (["inspect", *source, "--out"], [*STORE, "sales/all.csv", "items.csv", "soft.csv"]),
        (["simulate", "--series", "2", "--out"], STORE),
        (["report", *home, "--out"], ["stored/report.html", "soft.html"]),
        (["plot", *home, "--out"], ["stored/report.html", "stored/new.png", "soft.html"]),
    ]
    before = contents(folder)
    for command, names in commands:
        for name in names:
            done = CliRunner().invoke(main, list(map(str, [*command, folder / name])))
            assert (done.exit_code, "Cannot write" in done.stderr) == (2, True), (command[0], name, done.output)
    assert contents(folder) == before


def test_every_function_refuses(folder):
    home = folder / "store"
    shutil.copy(folder / "sales/all.csv", text := folder / "saved as.html")
    for write in (
        lambda: seasonpool.export(folder / "items.csv", home=home),
        lambda: seasonpool.report(folder / "stored/report.html", home=home),
        lambda: seasonpool.report(text, source=text, model="level"),
        lambda: seasonpool.plot(source=text, model="level").save(text),
        lambda: seasonpool.plot(home=home).save(folder / "stored/new.svg"),
    ):
        with pytest.raises(InputError, match="Cannot write"):
            write()


def test_the_rest_of_a_home_folder_is_the_users_own(folder):
    for _ in range(2):
        seasonpool.export(folder / "store/forecasts.csv", home=folder / "store")


def test_releases_kept_on_another_disk_are_safe(folder, tmp_path):
    elsewhere = (folder / "store/releases").rename(tmp_path / "disk")
    (folder / "store/releases").symlink_to(elsewhere)
    for path in (folder / "store/releases/new.csv", next(elsewhere.iterdir()) / "sales.parquet"):
        with pytest.raises(InputError, match="part of the store"):
            check_output(path)
