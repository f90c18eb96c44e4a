import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

from forecasting.models.registry import MODELS
from seasonpool.cli import main


@pytest.fixture
def decompose(tmp_path):
    """Run the command on three seasonal series, one with a gap, and on a young and a constant one."""
    rng, months = np.random.default_rng(0), np.arange("2020-01", "2024-01", dtype="M8[M]").astype("M8[D]")
    y = 100 + 30 * np.sin(np.arange(48) * np.pi / 6) + rng.normal(0, 3, (5, 48))
    y[1, 20] = y[3, :44] = np.nan
    y[4] = 5
    names = np.repeat(["a", "gap", "c", "young", "flat"], 48)
    sales = pl.DataFrame({"unique_id": names, "ds": np.tile(months, 5), "y": y.ravel()}).drop_nans()
    sales.write_parquet(tmp_path / "sales.parquet")

    def run(*arguments):
        files = [str(tmp_path / "sales.parquet"), "--out", str(tmp_path / "parts.parquet")]
        return CliRunner().invoke(main, ["decompose", *files, *map(str, arguments)])

    return run


@pytest.mark.parametrize("name", ["auto", *(name for name in MODELS if name not in ("seasonal-naive", "level"))])
def test_the_parts_add_up_to_the_sales(decompose, tmp_path, name):
    result = decompose("--model", name)
    assert result.exit_code == 0, result.output
    parts = pl.read_parquet(tmp_path / "parts.parquet")
    assert parts.columns[:5] == ["unique_id", "ds", "y", "level", "season"]
    assert parts.columns[-2:] == ["remainder", "model"]
    assert len(parts) == 4 * 48 + 4
    sold = parts.drop_nulls("y")
    np.testing.assert_allclose(sold.drop("unique_id", "ds", "y", "model").to_numpy().sum(1), sold["y"])
    gap = parts.filter(pl.col("y").is_null()).row(0, named=True)
    assert gap["remainder"] is None and gap["level"] == pytest.approx(100, abs=15)
    assert parts.filter(unique_id="flat").select("level", "season", "model").unique().rows() == [(5, 0, "constant")]


def test_diagnostics_and_fallbacks_are_printed_and_written(decompose, tmp_path):
    result = decompose("--model", "ts", "--model-options", "harmonics=2", "--diagnostics", tmp_path / "found.csv")
    assert "level: 1 series (less than one cycle of history)" in result.output
    assert all(name in result.output for name in ("level_ratio", "harmonics", "error_acf_12", "ljung_box_p"))
    assert pl.read_csv(tmp_path / "found.csv").filter(model="ts")["harmonics"].to_list() == [2, 2, 2]


def test_a_model_without_components_is_refused(decompose, tmp_path):
    result = decompose("--model", "seasonal-naive")
    assert result.exit_code == 2 and "has no components" in result.output
    assert not (tmp_path / "parts.parquet").exists()


def test_one_file_cannot_hold_both_tables(decompose, tmp_path):
    result = decompose("--diagnostics", tmp_path / "parts.parquet")
    assert result.exit_code == 2 and "different files" in result.output
