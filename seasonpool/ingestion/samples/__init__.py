"""Data to try the product on: one real sample, a simulated company, and simulated panels of any size."""

from pathlib import Path

import polars as pl

from forecasting.simulation.retail import simulate_retail
from seasonpool.domain.errors import InputError
from seasonpool.domain.sales import Sales

SAMPLE = Path(__file__).with_name("txhousing.csv")  # credited in NOTICE
DEMO_COMPANY = "sample-company"  # the folder, within the home folder, of the company that `demo` runs on
MAX_SIMULATED = 300_000_000


def demo_sample(source: object, home: Path) -> bool | str:
    """Return what a release records of a demo's source: True for the real sample, "company", or False for any other."""
    if not isinstance(source, str | Path):
        return False
    if Path(source).absolute().is_relative_to((home / DEMO_COMPANY).expanduser().resolve()):
        return "company"
    return str(source) == str(SAMPLE)


def simulated_sales(series: int, periods: int, seed: int = 0) -> Sales:
    """Return a simulated weekly retail panel, with ids such as `item-001` and attributes."""
    if series < 1 or periods < 2 or seed < 0:
        raise InputError("Ask for at least 1 series and 2 periods, with a seed that is not negative.")
    if series * periods > MAX_SIMULATED:
        raise InputError(f"[[series]] times [[periods]] may be at most {MAX_SIMULATED:,}. Ask for fewer of either.")
    panel = simulate_retail(series, periods, seed)
    codes = pl.DataFrame(panel.attributes)
    items = codes.select(
        pl.format("item-{}", pl.int_range(pl.len()).cast(pl.String).str.zfill(len(str(series)))).alias("unique_id"),
        *(
            pl.format(f"{name}-{{}}", (pl.col(name) + 1).cast(pl.String).str.zfill(2)).alias(name)
            for name in codes.columns
        ),
    )
    return Sales(items, panel, {"warnings": []})
