"""A small weekly shop whose true demand is known."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from seasonpool.domain.settings import Settings
from seasonpool.pipeline.one_shot import forecast_only, full_results
from seasonpool.pipeline.stages.ingest import ingest

WEEKS, HORIZON = 130, 8


def week(number):
    """The Monday of a week; week `WEEKS` is the first to be forecast."""
    return date(2022, 1, 3) + timedelta(weeks=int(number))


def demand(item, weeks):
    """Ice sells most in summer and is large; tea sells most in winter and is small."""
    kind, number = item[:3], int(item[3:])
    wave = np.sin(2 * np.pi * (np.asarray(weeks) - 13) / 52.18) * (0.5 if kind == "ice" else -0.5)
    return (1000 if kind == "ice" else 100) * (0.8 + 0.1 * number) * (1 + wave)


def shop(size=5):
    noise, weeks = np.random.default_rng(3), np.arange(WEEKS)
    return pl.concat(
        pl.DataFrame({"week": weeks, "ds": [week(w) for w in weeks]}).with_columns(
            unique_id=pl.lit(f"{kind}{number}"),
            kind=pl.lit(kind),
            y=(demand(f"{kind}{number}", weeks) * noise.normal(1, 0.04, WEEKS)).round(),
        )
        for kind in ("ice", "tea")
        for number in range(size)
    )


def during(item, first, last=WEEKS):
    return (pl.col("unique_id") == item) & pl.col("week").is_between(first, last)


def changed(table, where, y):
    return table.with_columns(y=pl.when(where).then(y).otherwise("y"))


def rows(*given):
    return pl.DataFrame(list(given), infer_schema_length=None)


def _start(table, given):
    settings = Settings(**{"model": "pooled", "horizon": HORIZON, "workers": 1} | given)
    return ingest(table.drop("week", strict=False), settings), settings


def forecast(table, **given):
    return forecast_only(*_start(table, given))[0]


def results(table, **given):
    return full_results(*_start(table, {"holdouts": 2} | given))


def path(forecasts, item, column="forecast"):
    return forecasts.filter(unique_id=item)[column].to_numpy()


def truth(item):
    return demand(item, WEEKS + np.arange(HORIZON))
