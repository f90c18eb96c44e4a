"""Features break where they meet, so every pair of choices below is run together at least once.

Each case simulates a small panel whose true demand is known, runs the stages, and reads the release. To cover a new
feature, add its choices to `FACTORS` and let `Case` act on them.
"""

import random
from datetime import timedelta
from itertools import combinations, product
from typing import get_args

import numpy as np
import polars as pl
import pytest
from fastapi.testclient import TestClient

import seasonpool
from forecasting.cleaning.screening import MIN_PERIODS, TYPO_FACTOR, SeriesState
from forecasting.cleaning.shocks import MIN_MEMBERS
from forecasting.core.calendar import Calendar, Frequency, RetailYear
from forecasting.ensemble.prediction import FALLBACK, NOT_FINITE
from forecasting.evaluation.backtest import MANY_SERIES
from forecasting.hierarchy.reconciliation.methods import METHODS
from forecasting.lifecycle.borrowing import ENDED, LIKE_ITEM
from forecasting.models.pooled.shared import MIN_FOR_INDEX
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.models.boosted.model import MIN_SERIES
from seasonpool.pipeline.models.catalog import AUTO, BUILT_IN
from seasonpool.pipeline.one_shot import full_results
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.pipeline.stages.reconcile import BEST
from seasonpool.storage.store import publish
from seasonpool.workbench.app import create_app

# Periods of history, from those in a year. Seasons, shocks and declines are looked for once there is over a year.
HISTORIES = {
    "over a year": lambda year: round(year) + MIN_PERIODS,
    "few periods": lambda year: MIN_PERIODS - 1,
    "one year": lambda year: round(year),
    "over two years": lambda year: round(2 * year) + MIN_PERIODS,
}
# Thresholds that only a large panel would reach. They are lowered, so that a small one is sampled and split too.
LARGE_PANEL = {
    "forecasting.evaluation.backtest.COMPARED_SERIES": 5,
    "forecasting.evaluation.metrics.PINBALL_SERIES": 5,
    "forecasting.hierarchy.sums.coverage.MAX_SERIES": 20,
    "forecasting.hierarchy.sums.covariance.MAX_RANK": 5,
    "forecasting.cleaning.availability.returns.MAX_SERIES": 5,
    "forecasting.ensemble.calibration.MAX_CELLS": 50,
    "forecasting.ensemble.blending.MAX_ROWS": 20,
    "forecasting.grouping.clusters.TREE_SIZE": 20,
    "forecasting.grouping.seasons.PRIOR_SAMPLE": 20,
    "forecasting.grouping.subgroups.MAX_BLOCK": 20,
    "forecasting.models.pooled.model.Pooled.learns_from": 40,
    "forecasting.models.pooled.regression.PRIOR_SAMPLE": 20,
    "forecasting.models.pooled.regression.LONG_SAMPLE": 20,
    "seasonpool.pipeline.models.boosted.model.Boosted.learns_from": 40,
    "seasonpool.pipeline.stages.evaluate.MAX_VALUES": 1,
}
# The first choice is taken wherever no other covers a new pair, so it is quick but not trivial.
FACTORS = {
    "model": [*reversed(BUILT_IN), "examples.seasonal_mean:SeasonalMean", AUTO],
    "frequency": list(reversed(get_args(get_args(Settings.model_fields["frequency"].annotation)[0]))),
    "series": [*sorted({MIN_FOR_INDEX - 1, MIN_FOR_INDEX, MIN_MEMBERS, MIN_SERIES, MANY_SERIES}), 1],
    "history": list(HISTORIES),
    "reconcile": [*METHODS, BEST],
    "last_period": ["seen", "closure", "stock-out", "outlier", "correction"],
    "drivers": [None, "past only", "planned"],
    "holdouts": [0, 1, 3],
    "horizon": [1, 15],
    "attributes": [None, "given", "group by"],
    **{name: [False, True] for name in ("in_stock", "country", "events", "corrections", "lifecycle", "signed")},
    **{name: [False, True] for name in ("as_of", "large_panel")},
}


def pairs_in(case):
    return {frozenset(pair) for pair in combinations(case.items(), 2)}


def pairs_of(factors):
    choices = ([(name, value) for value in values] for name, values in factors.items())
    return {frozenset(pair) for one, other in combinations(choices, 2) for pair in product(one, other)}


def covering(factors, cases):
    """Return `cases` and enough more to hold every pair. Each starts from a missing pair, and is completed greedily."""
    rng, cases = random.Random(0), list(cases)
    missing = pairs_of(factors).difference(*map(pairs_in, cases))
    for first, second in combinations(factors, 2):
        starts = list(product(factors[first], factors[second]))
        for one, other in rng.sample(starts, len(starts)):
            case = {first: one, second: other}
            if not pairs_in(case) & missing:
                continue
            for name in [name for name in factors if name not in case]:
                gains = [sum(frozenset({(name, v), made}) in missing for made in case.items()) for v in factors[name]]
                case[name] = factors[name][np.argmax(gains)]
            cases.append(case)
            missing -= pairs_in(case)
    return cases


# Pairs do not reach a fault that needs more to meet, so the default model also runs with nearly everything on.
EVERYTHING = {name: values[-1] for name, values in FACTORS.items()}
EVERYTHING |= {"series": MIN_SERIES, "history": "over a year", "holdouts": 1, "signed": False, "frequency": "monthly"}
CASES = covering(FACTORS, [EVERYTHING | {"last_period": last} for last in FACTORS["last_period"][1:]])


def with_new_pairs(cases, names):
    """Return the cases that are the first to hold some pair of choices among these factors."""
    seen, first = set(), []
    for case in cases:
        if new := pairs_in({name: case[name] for name in names}) - seen:
            seen |= new
            first.append(case)
    return first


# Drawing is slow, so the report and the pages are spared the cases that add only pairs with how the numbers were made.
DRAWN = with_new_pairs(CASES, FACTORS.keys() - {"model", "reconcile"})


class Case:
    """A simulated panel with a mild season, its settings, and the demand that is to come."""

    def __init__(self, choices, folder):
        self.__dict__.update(choices)
        self.rng, self.folder = np.random.default_rng(0), folder
        retail = RetailYear("2019-12-30", (4, 4, 5) * 4) if self.frequency == "4-4-5" else None
        frequency = Frequency.MONTHLY if retail else Frequency(self.frequency)
        self.length = HISTORIES[self.history](frequency.year)
        periods = np.arange(self.length + self.horizon + 1)
        calendar = Calendar(frequency, np.datetime64("2020-01-01" if frequency.months else "2019-12-30"), retail=retail)
        self.days = (retail.starts(periods) if retail else calendar.dates(len(periods))).tolist()
        self.ids = [f"item{row:03}" for row in range(self.series)]
        self.promo = (self.rng.random((self.series, len(periods))) < 0.3) & bool(self.drivers)
        season = 1 + 0.1 * np.sin(2 * np.pi * periods / frequency.year)
        self.demand = self.rng.uniform(200, 400, (self.series, 1)) * season * (1 + 0.1 * self.promo)
        self.demand *= calendar.sizes(len(periods))
        self.settings = {name: choices[name] for name in ("model", "frequency", "reconcile", "holdouts", "horizon")}
        self.settings |= {"signed": self.signed, "country": "US" if self.country else None, "workers": 1}

    def sales(self):
        """Return the source, and add to the settings what goes with it."""
        last, y = self.length - 1, self.rng.poisson(self.demand).astype(float)
        opened, stocked = np.ones((2, *y.shape))
        if self.last_period == "closure":
            opened[:, last % 7 : self.length : 7] = 0
        if self.last_period == "stock-out":
            stocked[:, last] = 0
        if self.last_period == "outlier":
            y[0, last] *= 2 * TYPO_FACTOR
        if self.in_stock:
            stocked[0, 1] = 0.5
        y = (y * opened * stocked).round()
        y[:, self.length + self.as_of :] = np.nan
        columns = {"unique_id": np.repeat(self.ids, y.shape[1]), "ds": self.days * self.series, "y": y.ravel()}
        drivers = {"promo": 1.0 * self.promo} if self.drivers else {}
        if self.drivers == "past only":
            drivers["promo"][:, self.length :] = np.nan
        drivers |= {"open": opened} if self.last_period == "closure" else {}
        self.settings["drivers"] = tuple(drivers)
        if self.in_stock or self.last_period == "stock-out":
            drivers["shelf"], self.settings["in_stock"] = stocked, "shelf"
        if self.as_of:
            self.settings["as_of"] = self.days[self.length] - timedelta(days=1)
        table = pl.DataFrame(columns | {name: values.ravel() for name, values in drivers.items()}, nan_to_null=True)
        self._add_files()
        has_plans = self.drivers == "planned" or "open" in drivers
        return table if has_plans else table.drop_nulls("y")

    def _add_files(self):
        last, first_ahead = self.days[self.length - 1 : self.length + 1]
        if self.attributes:
            self._write("attributes", [{"unique_id": id, "store": "AB"[row % 2]} for row, id in enumerate(self.ids)])
            self.settings["group_by"] = "store" if self.attributes == "group by" else None
        if self.events:
            self._write("events", [{"event": "Fair", "date": day} for day in (self.days[2], first_ahead)])
        corrections = [
            {"unique_id": self.ids[0], "from": self.days[2], "y": round(self.demand[0, 2])}
        ] * self.corrections
        corrections += [{"unique_id": None, "from": last, "y": None}] * (self.last_period == "correction")
        self._write("corrections", corrections)
        lifecycle = [{"unique_id": "new", "like": self.ids[0], "end": None}]
        lifecycle += [{"unique_id": id, "like": None, "end": last} for id in self.ids[1:2]]
        self._write("lifecycle", lifecycle * self.lifecycle)

    def _write(self, name, rows):
        if rows:
            self.settings[name] = str(self.folder / f"{name}.csv")
            pl.DataFrame(rows).write_csv(self.settings[name])

    def truth(self):
        """Return each item's mean demand over the horizon, in the order of their ids."""
        ahead = self.demand[:, self.length : -1].mean(1)
        if self.lifecycle:
            ahead[1:2] = 0
            return np.append(ahead, ahead[0])
        return ahead


def test_every_pair_of_choices_is_covered():
    assert set().union(*map(pairs_in, CASES)) == pairs_of(FACTORS)


def name_of(case):
    return "-".join(name if case[name] is True else str(case[name]) for name in FACTORS if case[name])


@pytest.mark.filterwarnings("ignore::UserWarning")  # the notes that the readers pass on
@pytest.mark.parametrize("choices", CASES, ids=name_of)
def test_the_forecast_is_sound_and_its_readers_agree(choices, tmp_path, monkeypatch):
    for name, value in LARGE_PANEL.items() if choices["large_panel"] else ():
        monkeypatch.setattr(name, value)
    case, home = Case(choices, tmp_path), tmp_path / "home"
    source = case.sales()
    settings = Settings(**case.settings)
    release = publish(full_results(ingest(source, settings), settings), home, settings)
    forecasts = seasonpool.export(home=home)
    check_numbers(case, release, forecasts)
    check_tables(case, home, forecasts)
    if choices in DRAWN:
        assert case.ids[0] in seasonpool.report(tmp_path / "report.html", home=home).read_text("utf-8")
        check_pages(case, home, forecasts)


def check_intervals(table, signed):
    limits = table["lo_95", "lo_80", "hi_80", "hi_95"].to_numpy()
    assert np.isfinite(table["forecast", "std"].to_numpy()).all() and np.isfinite(limits).all()
    assert (np.diff(limits) >= 0).all() and (signed or min(limits.min(), table["forecast"].min()) >= 0)


def check_numbers(case, release, forecasts):
    check_intervals(forecasts, case.signed)
    assert release.summary.periods == case.length
    assert min(case.holdouts, 1) <= len(release.summary.cutoffs) <= case.holdouts
    assert set(forecasts["model"]) <= {case.model, FALLBACK.name, SeriesState.CONSTANT, LIKE_ITEM, ENDED}
    assert NOT_FINITE not in {fallback.cause for fallback in release.summary.fallbacks}
    assert case.model in set(forecasts["model"]) or case.history != "over two years"
    levels = forecasts["forecast"].to_numpy().reshape(-1, case.horizon).mean(1)
    np.testing.assert_allclose(
        levels, case.truth(), rtol=0.4
    )  # a model with a factor for each period follows the noise


def check_tables(case, home, forecasts):
    total = seasonpool.aggregate(home=home)
    check_intervals(total, case.signed)
    np.testing.assert_allclose(total["forecast"], forecasts["forecast"].to_numpy().reshape(-1, case.horizon).sum(0))
    stock = pl.DataFrame({"unique_id": case.ids[:1], "on_hand": 0})
    (order,) = seasonpool.orders(stock, home=home).iter_rows(named=True)
    assert order["demand"] == pytest.approx(forecasts["forecast"][0], rel=0.1)
    # An outlier that a very short history cannot expose skews the distribution, until its mean is above its 95% point.
    assert order["order"] >= order["demand"] or (
        case.last_period == "outlier" and forecasts["std"][0] > order["demand"]
    )


def check_pages(case, home, forecasts):
    client = TestClient(create_app(Settings(home=home)), base_url="http://127.0.0.1:8765")
    for page in ("/", "/plan", f"/why?item={case.ids[0]}", "/changes", "/accuracy", "/orders"):
        assert client.get(page).status_code == 200, page
    served = sum(row["forecast"] for row in client.get("/api/v1/forecast").json())
    assert served == pytest.approx(forecasts["forecast"].sum())
