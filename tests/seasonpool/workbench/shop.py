"""A small shop with two runs a week apart, in which known things happen."""

import sys
from datetime import date, timedelta

import numpy as np
import polars as pl

from tests.seasonpool.support import retrain

COMMAND = sys.executable, "-m", "seasonpool", "workbench", "--no-open"
WEEKS, HORIZON = 120, 9
DATES = [date(2022, 1, 3) + timedelta(weeks=week) for week in range(WEEKS + HORIZON + 1)]
FUTURE = DATES[WEEKS:]  # from 22 April 2024
MARKUP = '<img src="x" onerror="window.ran=1"><b>bold</b>'
ODD_DEPT = '</script>Men\'s & "boys": 100% \\'


def sales(weeks=WEEKS):
    """`toys` triple in the last week of the second run; `fresh` is young; one item has no department."""
    rng, steps = np.random.default_rng(0), np.arange(len(DATES))

    def sold(size):
        return (size * np.exp(0.3 * np.cos(2 * np.pi * steps / 52.18) + rng.normal(0, 0.03, len(steps)))).round()

    items = {
        f"{store}-{dept}": (store, dept, sold(size * factor) * np.where((dept == "toys") & (steps >= WEEKS - 1), 3, 1))
        for store, factor in (("north", 1), ("south", 2))
        for dept, size in (("food", 1000), ("garden", 300), ("toys", 200))
    }
    items |= {
        MARKUP: ("north", ODD_DEPT, sold(150)),
        "=1+1, or so": ("south", ODD_DEPT, sold(120)),
        "fresh": ("south", "food", np.where(steps < WEEKS - 20, np.nan, sold(110))),
        "loose": ("north", None, sold(5)),
    }
    tables = [
        pl.DataFrame({"unique_id": name, "ds": DATES, "y": y, "store": store, "dept": dept}).cast({"dept": pl.String})
        for name, (store, dept, y) in items.items()
    ]
    return pl.concat(table.head(weeks) for table in tables).drop_nans("y")


def run(home, weeks=WEEKS, table=None):
    events, corrections = home.parent / "events.csv", home.parent / "corrections.csv"
    pl.DataFrame({"event": MARKUP, "date": [DATES[WEEKS - 50], FUTURE[2]]}).write_csv(events)
    hidden = {"unique_id": ["north-food"], "from": DATES[110], "to": DATES[111], "y": None, "reason": "Flood"}
    pl.DataFrame(hidden).write_csv(corrections)
    told = {"events": str(events), "corrections": str(corrections)}
    table = sales(weeks) if table is None else table
    return retrain(home, table, force=True, model="hw", horizon=HORIZON, holdouts=1, **told).execute()
