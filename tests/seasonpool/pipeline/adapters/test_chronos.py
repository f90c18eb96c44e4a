"""The adapter against the real library and the real weights. `make test-chronos` installs it and runs these."""

from importlib.util import find_spec

import numpy as np
import pytest

import seasonpool
from seasonpool.pipeline.models.adapters import chronos
from tests.seasonpool.support import priced_sales

pytestmark = [
    pytest.mark.skipif(not find_spec("chronos"), reason="needs the extra 'chronos'"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


def test_the_forecast_has_the_models_own_quantiles():
    sales = priced_sales(2).drop_nulls().drop("price")
    found = seasonpool.forecast(sales, 4, model="chronos-2", quantiles=[0.1, 0.5, 0.9]).filter(unique_id="001")
    y = sales.filter(unique_id="001")["y"].to_numpy(writable=True)
    (own,), _ = chronos._pipeline("").predict_quantiles([y], 4, quantile_levels=[0.1, 0.5, 0.9])
    assert found["q_10", "q_50", "q_90"].to_numpy() == pytest.approx(own[0].numpy(), rel=0.05)


def test_it_follows_the_planned_price():
    sales = priced_sales(3)
    found = seasonpool.forecast(sales, 4, model="chronos-2", drivers="price").join(sales, on=["unique_id", "ds"])
    assert np.abs(found["forecast"] * found["price"] / 1000 - 1).mean() < 0.05


def test_a_folder_gives_the_same_numbers_and_telemetry_is_off():
    sales = priced_sales(2).drop_nulls().drop("price")
    usual = seasonpool.forecast(sales, 4, model="chronos-2")

    import huggingface_hub

    assert huggingface_hub.constants.HF_HUB_DISABLE_TELEMETRY
    folder = huggingface_hub.snapshot_download(chronos.HUB_NAME)
    assert seasonpool.forecast(sales, 4, model="chronos-2", model_options=[f"folder={folder}"]).equals(usual)
    with pytest.raises(seasonpool.InputError, match=r"has no config\.json"):
        seasonpool.forecast(sales, 4, model="chronos-2", model_options=["folder=no/such-folder"])


def test_it_joins_the_blend_with_drivers_that_have_no_plan():
    found = seasonpool.forecast(priced_sales(3).drop_nulls(), 4, members="pooled,chronos-2", drivers="price")
    assert set(found["model"]) == {"auto"} and found["forecast"].is_between(80, 250).all()
