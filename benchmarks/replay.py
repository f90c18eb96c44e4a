"""Replay a panel's last periods, forecasting, ordering and selling in each, beside two common ordering rules.

    python -m benchmarks.replay DATA [--write]
    python -m benchmarks.replay PANEL [--periods 14] [--skip 0] [--lead-time 2] [--in-stock COL] [--model auto]

Given a folder, it runs the manual's three replays, each with its own --periods, --skip and --in-stock. Given a file, it
replays that panel. Recorded sales stand for demand, and demand that the shelf cannot meet is lost. Every rule starts
with the same stock. The periods before the first order arrives are not scored. Holding is charged on the stock at the
end of each period.
"""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import ndtri

from benchmarks.aggregation import run
from benchmarks.panels import VN2_IN_STOCK
from benchmarks.tables import ManualTable, Row, new_parser, parse
from forecasting.core.arrays import Floats, divide, mean
from seasonpool.domain.release import Results
from seasonpool.domain.settings import load_settings
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.pipeline.stages.prepare import prepare
from seasonpool.planning.aggregation.stored import item_forecasts
from seasonpool.planning.supply import Terms, purchase_list

WINDOW = 13  # periods of the moving average
SERVICES = (0.8, 0.9, 0.95)
COVERS = (0, 0.5, 1, 2)  # periods of safety stock
COSTS = ManualTable("benchmarks.replay", "costs", ("Panel and flags", "`orders`", "Moving average", "Gaussian"))
SERVICE = ManualTable("benchmarks.replay", "service", ("`--service`", "VN2", "With `--skip 42`", "M5"))
REPLAYS = {  # each with its panel, --in-stock, --periods and --skip
    "VN2, 599 items: `--in-stock in_stock --periods 8`": (VN2_IN_STOCK, "in_stock", 8, 0),
    "The same with `--skip 42`": (VN2_IN_STOCK, "in_stock", 8, 42),
    "M5, 70 departments: `--periods 12`": ("weekly_m5_store_dept", None, 12, 0),
}


@dataclass(frozen=True)
class Week:
    """What is known when an order is placed."""

    release: Results
    recent: Floats  # (items, WINDOW) sales; NaN where out of stock
    lead_time: int


Rule = Callable[[Week, Floats, Floats], Floats]  # (week, stock, open orders by item and period) -> order


def seasonpool_rule(week: Week, on_hand: Floats, coming: Floats, **terms: float) -> Floats:
    ids, past = week.release.items.select("unique_id"), week.release.summary.periods
    days = pl.Series("ds", week.release.summary.calendar.dates(past + week.lead_time)[past:])
    arrivals = ids.join(days.to_frame(), how="cross", maintain_order="left").with_columns(quantity=coming.ravel())
    stock = ids.with_columns(on_hand=on_hand)
    table = purchase_list(week.release, stock, arrivals, Terms(week.lead_time, **terms)).table
    return ids.join(table, on="unique_id", maintain_order="left")["order"].to_numpy()


def cover_rule(week: Week, on_hand: Floats, coming: Floats, cover: float) -> Floats:
    return _up_to(np.nan_to_num(mean(week.recent)) * (week.lead_time + 1 + cover), on_hand, coming)


def gaussian_rule(week: Week, on_hand: Floats, coming: Floats, service: float) -> Floats:
    """Hold a safety stock of z sigma sqrt(lead time + review) on our own forecasts, so that only the policy differs."""
    demand = item_forecasts(week.release, np.arange(len(on_hand))).in_stock()
    periods = week.lead_time + 1
    return _up_to(demand.mean[:, :periods].sum(1) + ndtri(service) * demand.std[:, 0] * periods**0.5, on_hand, coming)


def _up_to(level: Floats, on_hand: Floats, coming: Floats) -> Floats:
    return np.maximum(np.round(level - on_hand - coming.sum(1)), 0)


def replay(rule: Rule, weeks: list[Week], demand: Floats) -> tuple[Floats, Floats]:
    """Return the stock left and the demand lost, (items, periods), from the first order's arrival on."""
    lead_time = weeks[0].lead_time
    usual = np.round(np.nan_to_num(mean(weeks[0].recent)))
    stock, due = usual, np.zeros(demand.shape)
    due[:, :lead_time] = usual[:, None]
    left, lost = np.zeros((2, *demand.shape))
    for period in range(demand.shape[1]):
        if period < len(weeks):
            due[:, period + lead_time] = rule(weeks[period], stock, due[:, period : period + lead_time])
        short = demand[:, period] - stock - due[:, period]
        lost[:, period], left[:, period] = np.maximum(short, 0), np.maximum(-short, 0)
        stock = left[:, period]
    return left[:, lead_time:], lost[:, lead_time:]


def forecast_weeks(given: argparse.Namespace) -> tuple[list[Week], Floats]:
    """Return what was known at each order, and the demand from the first of them on."""
    settings = load_settings(model=given.model, in_stock=given.in_stock)
    recorded = ingest(given.data, settings)
    panel = recorded.panel
    stop = panel.length - given.skip
    start, ends = stop - given.periods - given.lead_time, panel.calendar.bounds(stop)[1]
    weeks, first = [], None
    for length in range(start, start + given.periods):
        then = settings.model_copy(update={"as_of": ends[length - 1].item()})
        sales = prepare(ingest(given.data, then), then)
        first = sales.items["unique_id"] if first is None else first
        if not sales.items["unique_id"].equals(first):
            raise SystemExit("Items are added during these periods. Choose others with --periods and --skip.")
        weeks.append(Week(run(sales, then), sales.panel.y[:, -WINDOW:], given.lead_time))
    rows = recorded.items["unique_id"].is_in(first.implode()).to_numpy()
    return weeks, np.nan_to_num(panel.y[rows, start:stop]).clip(0)


def score(weeks: list[Week], demand: Floats, holding: float, shortage: float) -> pl.DataFrame:
    ratio = shortage / (shortage + holding)
    rules: dict[str, Rule] = {
        "seasonpool, by costs": partial(seasonpool_rule, holding_cost=holding, shortage_cost=shortage),
        "Gaussian, by costs": partial(gaussian_rule, service=ratio),
        **{f"moving average + {cover} cover": partial(cover_rule, cover=cover) for cover in COVERS},
        **{f"seasonpool, service {s}": partial(seasonpool_rule, service=s) for s in SERVICES},
        **{f"Gaussian, service {s}": partial(gaussian_rule, service=s) for s in SERVICES},
    }
    wanted, active, rows = demand[:, weeks[0].lead_time :], np.nansum(weeks[0].recent, axis=1) > 0, []
    for name, rule in rules.items():
        left, lost = replay(rule, weeks, demand)
        costs = {"holding": holding * left.sum(), "shortage": shortage * lost.sum()}
        served = {"fill_rate": 1 - divide(lost.sum(), wanted.sum()), "service": (lost[active] == 0).mean()}
        rows.append({"rule": name, **costs, "total": sum(costs.values()), **{k: float(v) for k, v in served.items()}})
    return pl.DataFrame(rows)


def every_rule(given: argparse.Namespace) -> pl.DataFrame:
    """Replay one panel, and print and return the scores of all the rules."""
    scores = score(*forecast_weeks(given), given.holding_cost, given.shortage_cost)
    with pl.Config(tbl_rows=-1, float_precision=3, fmt_str_lengths=40, tbl_hide_dataframe_shape=True):
        print(scores)
    return scores


def cost_row(label: str, scores: pl.DataFrame) -> Row:
    """Of the moving averages, show the one whose cover costs least in hindsight."""
    names = ("seasonpool, by costs", "moving average", "Gaussian, by costs")
    best = (scores.filter(pl.col("rule").str.starts_with(name)).sort("total").row(0, named=True) for name in names)
    return [label, *(f"{rule['holding']:,.0f} + {rule['shortage']:,.0f}, {rule['fill_rate']:.0%}" for rule in best)]


def service_row(service: float, replays: Iterable[pl.DataFrame]) -> Row:
    met = (scores.filter(rule=f"seasonpool, service {service}")["service"].item() for scores in replays)
    return [service, *(f"{share:.0%}" for share in met)]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("data", type=Path, help="the folder of the manual's panels, or one panel")
    parser.add_argument("--periods", type=int, default=14, help="orders to place")
    parser.add_argument("--skip", type=int, default=0, help="periods to leave out at the end")
    parser.add_argument("--lead-time", type=int, default=2)
    parser.add_argument("--holding-cost", type=float, default=0.2)
    parser.add_argument("--shortage-cost", type=float, default=1.0)
    parser.add_argument("--in-stock")
    parser.add_argument("--model", default="auto")
    given = parse(parser)
    if not given.data.is_dir():
        if given.write:
            parser.error("--write needs the folder of the manual's panels, not one panel.")
        every_rule(given)
        return
    scores = {}
    for label, (panel, in_stock, periods, skip) in REPLAYS.items():
        own = {"data": given.data / f"{panel}.parquet", "in_stock": in_stock, "periods": periods, "skip": skip}
        scores[label] = every_rule(argparse.Namespace(**vars(given) | own))
    COSTS.show((cost_row(*each) for each in scores.items()), given.write)
    SERVICE.show((service_row(service, scores.values()) for service in SERVICES), given.write)


if __name__ == "__main__":
    main()
