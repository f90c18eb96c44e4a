"""A user's program, written against version 0.1. It must go on working as it is: never adapt it.

It runs in a folder whose `.seasonpool` holds a release. With the argument `run`, it publishes one too.
"""

import sys
from datetime import date
from pathlib import Path

import pandas as pd
import polars as pl

import seasonpool
from seasonpool import Figure, HeldError, InputError

INTERVALS = ["forecast", "std", "lo_80", "hi_80", "lo_95", "hi_95"]
FORECASTS = ["unique_id", "ds", *INTERVALS, "model", "group"]
QUICK = {"model": "level", "holdouts": 1, "workers": 1}

sales = seasonpool.simulate(6, 80, 1)
assert sales.equals(seasonpool.simulate(series=6, periods=80, seed=1))
sales.select(sku="unique_id", week="ds", units="y").write_csv("sales.csv", separator=";")
tidy = seasonpool.read(Path("sales.csv"), id="sku", date=["week"], value="units", separator="semicolon")
assert tidy.columns[:3] == ["unique_id", "ds", "y"]
assert isinstance(seasonpool.read(source=tidy.to_pandas()), pd.DataFrame)

forecasts = seasonpool.forecast(sales, 3, **QUICK)
assert isinstance(forecasts, pl.DataFrame)
assert (forecasts.columns, len(forecasts)) == (FORECASTS, 18)
Path("settings.toml").write_text("horizon = 2\n")
forecasts = seasonpool.forecast(source=sales.to_pandas(), config="settings.toml", home="unused", **QUICK)
assert isinstance(forecasts, pd.DataFrame)
assert len(forecasts) == 12

listed = seasonpool.releases(verify=True, home=".seasonpool")
assert listed.columns[:9] == ["release", "status", "last", "model", "series", "wape", "parent", "reason", "mlflow_run"]
first = listed["release"][0]
published = seasonpool.export("out.parquet", release=first, home=Path(".seasonpool"))
assert published.columns == FORECASTS
assert published.equals(pl.read_parquet("out.parquet"))
assert isinstance(published["ds"][0], date)

item = published["unique_id"][0]
total = seasonpool.aggregate(None, statistic="total", every="horizon", variance="sum", limits="gaussian")
assert total.columns == ["ds", *INTERVALS]
assert abs(total["forecast"].item() / published["forecast"].sum() - 1) < 1e-6
regions = seasonpool.aggregate("region is not null", ids=[item], by="region", history=True, release="latest")
assert regions.columns == ["region", "ds", *INTERVALS, "y"]

figure = seasonpool.plot(None, ids=item, by=(), kind="forecast", periods=20, release="current")
assert isinstance(figure, Figure)
assert isinstance(figure.data[0], pl.DataFrame)
assert "$schema" in figure.spec
figure.save("item.html")
assert seasonpool.plot(source=sales, horizon=2, **QUICK).data
assert seasonpool.report("copy.html", release=first).read_bytes() == seasonpool.report().read_bytes()

try:
    seasonpool.forecast("missing.csv")
except InputError as error:
    assert isinstance(error, ValueError)
else:
    raise AssertionError("a missing file was read")

if "run" in sys.argv:
    second = seasonpool.run(sales, 3, reason="new range", force=True, keep=5, **QUICK)
    assert seasonpool.export().columns == FORECASTS
    try:
        seasonpool.run(sales.filter(pl.col("ds") < sales["ds"].max()), 3, **QUICK)
    except HeldError as error:
        assert error.release > second
    else:
        raise AssertionError("older sales were published")
    assert seasonpool.rollback() == first
    assert seasonpool.rollback(to=second, home=".seasonpool") == second
