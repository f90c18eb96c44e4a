"""The command line and Python call the same services, so they give the same answers and the same notes."""

import re
import warnings

import click
import polars as pl
import pytest
from click.testing import CliRunner

import seasonpool
from seasonpool.cli import main
from seasonpool.cli.help import SectionedCommand
from seasonpool.domain.settings.lists import split_names
from tests.seasonpool.support import retrain, sales


def test_a_list_is_split_at_commas_unless_the_whole_is_a_known_name():
    assert split_names(["a, b,", "c"]) == split_names("a,b,c") == ["a", "b", "c"]
    assert split_names(["Nuts, salted", " a,b"], {"Nuts, salted", " a"}) == ["Nuts, salted", " a", "b"]


def test_both_choose_items_alike_when_an_id_has_a_comma(home, command, tmp_path):
    table = sales(series=4)
    first, second, third, _ = table["unique_id"].unique().sort()
    retrain(home, table.with_columns(pl.col("unique_id").replace(first, "Nuts, salted"))).execute()
    out = tmp_path / "out.parquet"
    done = command(
        "aggregate", "--ids", "Nuts, salted", "--ids", f"{second},{third}", "--by", "unique_id", "--out", out
    )
    assert done.exit_code == 0, done.output
    answer = seasonpool.aggregate(ids=["Nuts, salted", f"{second},{third}"], by="unique_id", home=home)
    assert answer.equals(pl.read_parquet(out))
    assert set(answer["unique_id"]) == {"Nuts, salted", second, third}


def test_both_warn_of_a_lost_log_in_their_own_words(home, command):
    retrain(home, sales(series=4)).execute()
    day = seasonpool.export(home=home)["ds"][0]
    seasonpool.add_override("true", start=day, end=day, percent=10, reason="A leaflet", home=home)
    (home / "overrides.jsonl").unlink()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        seasonpool.overrides(home=home)
    (warning,) = caught
    assert warning.filename == __file__
    for text in (str(warning.message), command("override", "list").stderr):
        assert "override rebuild" in text and "[[" not in text


@pytest.mark.parametrize("name", ["demo", "run", "rerun", "serve", "forecast", "decompose", "inspect"])
def test_sectioned_help_shows_each_flag_once(name):
    command = main.get_command(click.Context(main), name)
    assert isinstance(command, SectionedCommand)
    shown = re.findall(r"^  (--[\w-]+)", CliRunner().invoke(main, [name, "--help"]).output, re.MULTILINE)
    assert sorted(flag for flag in shown if flag != "--help") == sorted(
        each.opts[0] for each in command.params if isinstance(each, click.Option)
    )


def test_the_help_of_run_starts_with_ten_flags():
    first = CliRunner().invoke(main, ["run", "--help"]).output.split("Main options:")[1].split("\n\n")[0]
    flags = re.findall(r"^  (--[\w-]+)", first, re.MULTILINE)
    assert len(flags) == 10 and flags[0] == "--horizon"
