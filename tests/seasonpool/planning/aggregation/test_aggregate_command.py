import subprocess
import sys

import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

import seasonpool
from seasonpool.cli import main
from seasonpool.planning.aggregation import aggregate
from seasonpool.storage.store import publish


@pytest.fixture(scope="module")
def home(results, tmp_path_factory):
    publish(results, folder := tmp_path_factory.mktemp("home"))
    return folder


def run(home, *arguments):
    return CliRunner().invoke(main, ["aggregate", "--home", str(home), *map(str, arguments)])


def test_the_command_and_the_api_give_what_the_results_hold(home, results, tmp_path):
    where = "region in ('region-01', 'region-02')"
    done = run(home, "--where", where, "--by", "region, category", "--every", "month", "--out", tmp_path / "a.parquet")
    expected = aggregate(results, where, by=["region", "category"], every="month")
    assert "covers only 6 days" in done.stderr
    assert_frame_equal(pl.read_parquet(tmp_path / "a.parquet"), expected)
    with pytest.warns(UserWarning, match="covers only"):
        assert_frame_equal(seasonpool.aggregate(where, by="region,category", every="month", home=home), expected)


def test_ids_come_from_flags_and_from_a_file(home, results, tmp_path):
    (tmp_path / "ids.txt").write_text("\ufeffunique_id\r\nitem-03\r\n\r\n", encoding="utf-8")
    done = run(home, "--ids", "item-01,item-02", "--ids-file", tmp_path / "ids.txt", "--every", "horizon")
    total = aggregate(results, ids=["item-01", "item-02", "item-03"])["forecast"].sum()
    assert f" {total:,.2f} " in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--where", "colour = 'red'"], "no column 'colour'"),
        (["--ids-file", "absent.txt"], "Cannot read absent.txt"),
        (["--ids", ""], "empty"),
        (["--release", "none"], "no release 'none'"),
        (["--out", "totals.txt"], "must end in"),
    ],
)
def test_a_fault_exits_with_2_and_one_message(home, arguments, message):
    done = run(home, *arguments)
    assert (done.exit_code, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr


def test_the_default_answer_loads_no_server_and_no_model(home):
    code = f"""
import sys
from seasonpool.cli import main
main(["aggregate", "--home", {str(home)!r}], standalone_mode=False)
sys.exit(", ".join({{"prefect", "mlflow", "forecasting.models"}} & set(sys.modules)) or 0)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
