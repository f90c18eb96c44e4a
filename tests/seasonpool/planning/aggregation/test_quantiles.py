import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import seasonpool
from seasonpool.domain.settings.quantiles import parse_quantiles
from seasonpool.storage import store

SHARES, NAMES = "0.1,0.5,0.975", ["q_10", "q_50", "q_97.5"]


@pytest.mark.parametrize("given", [SHARES, " .1, 0.50,0.975,0.1,", [0.1, 0.5, 0.975], np.array([0.1, 0.5, 0.975])])
def test_columns_are_named_in_percent(given):
    assert list(parse_quantiles(given)) == NAMES


@pytest.mark.parametrize("given", ["0", "1", "90", "-0.1", "nan", "half", [None], [0.5] * 200, 0])
def test_what_is_no_share_is_refused(given):
    with pytest.raises(seasonpool.InputError, match="`quantiles` takes"):
        parse_quantiles(given)


def test_forecast_export_and_aggregate_agree(results, home, command, tmp_path):
    store.publish(results, home)
    assert command("export", "--quantiles", SHARES, "--out", tmp_path / "items.parquet").exit_code == 0
    exported = pl.read_parquet(tmp_path / "items.parquet")
    assert exported.columns == results.forecasts.collect().columns + NAMES
    settings = {"model": "level", "reconcile": "shrunk", "workers": 1}
    assert_frame_equal(seasonpool.forecast(results.sales.collect(), 9, quantiles=SHARES, **settings), exported)
    summed = seasonpool.aggregate(by="unique_id", quantiles=SHARES, home=home)
    assert_frame_equal(summed.select(NAMES), exported.select(NAMES))
    values = exported.select(NAMES).to_numpy()
    assert (values % 1 == 0).all() and (np.diff(values) >= 0).all()


def test_a_format_1_release_answers_from_its_gamma(home):
    shutil.copytree(Path(__file__).parents[2] / "store" / "format1", home)
    table = seasonpool.export(home=home, quantiles=0.3).filter(pl.col("std") > 0)
    mean, std = table["forecast"].to_numpy(), table["std"].to_numpy()
    np.testing.assert_allclose(table["q_30"], stats.gamma.ppf(0.3, (mean / std) ** 2, scale=std**2 / mean), rtol=1e-4)
