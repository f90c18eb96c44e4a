import sys

import numpy as np
import pytest
from scipy.stats import gamma

import seasonpool
from seasonpool.pipeline.models.adapters.chronos import moments
from seasonpool.pipeline.models.catalog import check_allowed
from tests.seasonpool.support import ROOT, priced_sales


@pytest.mark.parametrize(("model", "extra"), [("statsforecast:AutoETS", "statsforecast"), ("chronos-2", "chronos")])
def test_the_message_says_how_to_install_the_extra(model, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, extra, None)
    check_allowed([model], None, "A page")  # the name is registered
    with pytest.raises(seasonpool.InputError) as caught:
        seasonpool.forecast(priced_sales(2), model=model, drivers="price")
    assert f"pip install '{ROOT.resolve()}[{extra}]'" in str(caught.value)


@pytest.mark.parametrize("shape", [2, 100])
def test_the_moments_of_a_distribution_follow_from_its_quantiles(shape):
    shares = np.array([0.01, *np.arange(1, 20) / 20, 0.99])
    mean, std = moments(shares, gamma.ppf(shares, shape)[:, None])
    assert (mean.item(), std.item()) == pytest.approx((shape, shape**0.5), rel=0.02)
