"""Any mixture of stock-outs, corrections and launches gives a sound release."""

import numpy as np
import polars as pl
import pytest

from seasonpool.planning.aggregation import aggregate
from tests.seasonpool.pipeline.knowledge.shop import results, rows


@pytest.mark.parametrize("seed", range(12))
def test_what_is_told_holds(seed):
    rng = np.random.default_rng(seed)
    step, length, size = ["1d", "1w", "1mo"][seed % 3], rng.integers(8, 70), rng.integers(1, 7)
    days = pl.date_range(pl.date(2018, 1, 1), pl.date(2030, 1, 1), step, eager=True)[: length + 20].to_list()
    y = rng.poisson(rng.choice([0, 0.3, 5, 900], (size, 1)), (size, length)) * rng.choice([1, 0.37])
    y[0] += 1
    y[1:][np.arange(length) > rng.integers(3, 2 * length, (size - 1, 1))] = rng.choice([0, np.nan])
    table = pl.DataFrame(
        {
            "unique_id": np.repeat([f"old{i}" for i in range(size)], length),
            "kind": np.repeat(rng.choice(["a", "b"], size), length),
            "ds": days[:length] * size,
            "y": y.ravel(),
            "shelf": rng.choice([0, 0.5, 1], y.size, p=[0.1, 0.1, 0.8]),
        }
    ).drop_nans()

    def day():
        return days[rng.integers(3, len(days))]

    names, told = [*(f"old{i}" for i in range(size)), "new0", "new1", "new2"], []
    for place, name in enumerate(names[1:], start=1):
        start, end = sorted([day(), day()])
        link = {str(rng.choice(["like", "replaces"])): str(rng.choice(names[:place]))} if rng.random() < 0.6 else {}
        sizes = {"ramp": int(rng.choice([0, 3])), "factor": float(rng.choice([0, 0.5, 1, 20]))}
        told.append({"unique_id": name, "start": start, "end": end if rng.random() < 0.4 else None} | link | sizes)
    corrections = rows({"unique_id": "old0", "from": day(), "y": 7.0}, {"from": day()})
    model = ["level", "pooled", "seasonal-naive", "auto"][seed % 4]
    found = results(table, model=model, horizon=6, in_stock="shelf", corrections=corrections, lifecycle=rows(*told))

    forecasts = found.forecasts.collect().join(found.lifecycle.collect(), on="unique_id", how="left")
    numbers = forecasts.select("forecast", "std", "lo_95", "hi_95").to_numpy()
    assert np.isfinite(numbers).all()
    assert (numbers >= 0).all()
    outside = forecasts.filter((pl.col("ds") < pl.col("start")) | (pl.col("ds") > pl.col("last_ds")))
    assert outside["hi_95"].sum() == 0
    assert found.sales.collect()["y"].sum() == pytest.approx(table["y"].sum())
    total = aggregate(found, every="horizon")
    assert total["forecast"].item() == pytest.approx(forecasts["forecast"].sum())
    assert np.isfinite(total["std"].item())
