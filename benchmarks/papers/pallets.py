"""Tables 1 and 2 of Moon, Song and Lee: MAPE over the last twelve 30-day windows, and leave-one-out ELPD.

    python -m benchmarks.papers.pallets DATA [--write]

DATA holds daily_pallet.parquet.
"""

import numpy as np

from benchmarks.papers.shared import arguments, first, read
from benchmarks.tables import ManualTable
from forecasting.core.panel import Panel
from forecasting.models.mixed.design import Cycle
from forecasting.models.mixed.model import MixedPooling

COLUMNS = ("Complete", "Fourier", "Partial or mixed", "Defaults")
MAPE = ManualTable("benchmarks.papers.pallets", "MAPE", ("MAPE", *COLUMNS))
ELPD = ManualTable("benchmarks.papers.pallets", "ELPD", ("ELPD", *COLUMNS))
WEIGHTS = ManualTable(
    "benchmarks.papers.pallets",
    "weights",
    ("Defaults", "theta, weekday", "theta, day of month", "Days counted from the end"),
)
WINDOWS, DAYS = 12, 30
CYCLES: dict[str, tuple[Cycle, ...]] = {
    "delivery": ("weekday",),
    "restock": ("day-of-month",),
    "shipment": ("weekday", "day-of-month"),
}
# The paper's figures for complete pooling, the Fourier model, and partial or mixed pooling.
PAPER_MAPE = {"delivery": (292.13, 31.33, 31.17), "restock": (12.66, 13.09, 4.09), "shipment": (1.43, 0.90, 0.95)}
PAPER_ELPD = {"delivery": (268, -728, -729), "restock": (-625, -962, -1409), "shipment": (-731, -1053, -1279)}


def models(name: str) -> list[MixedPooling]:
    cycles = CYCLES[name]
    return [MixedPooling("complete"), MixedPooling("fourier", cycles), MixedPooling("mixed", cycles, 0), MixedPooling()]


def mape(model: MixedPooling, panel: Panel) -> float:
    """Return the mean of |error| / actual, as a ratio. Days with no sales are left out."""
    cutoffs = range(panel.length - DAYS * WINDOWS, panel.length, DAYS)
    forecasts = np.concatenate([model.fit(first(panel, cutoff)).forecast(DAYS).mean[0] for cutoff in cutoffs])
    actual = panel.y[0, cutoffs[0] :]
    return float(abs(forecasts[actual > 0] / actual[actual > 0] - 1).mean())


def beside(ours: list[str], paper: tuple[float, ...]) -> list[str]:
    return [*(f"{own} ({theirs})" for own, theirs in zip(ours, paper, strict=False)), ours[-1]]


if __name__ == "__main__":
    args = arguments(__doc__)
    sales = read(args.data, "daily_pallet")
    errors, densities, weights = [], [], []
    for row, name in enumerate(sales.items["unique_id"]):
        panel = sales.panel.take(np.array([row]))
        found = [{key: values[0] for key, values in model.fit(panel).diagnostics().items()} for model in models(name)]
        errors.append([name, *beside([f"{mape(model, panel):.2f}" for model in models(name)], PAPER_MAPE[name])])
        densities.append([name, *beside([f"{each['elpd']:.0f}" for each in found], PAPER_ELPD[name])])
        theta, spread, days = (found[-1][key] for key in ("theta_weekday", "theta_weekday_sd", "month_end_days"))
        weights.append([name, f"{theta:.2f} ± {spread:.2f}", f"{1 - theta:.2f}", f"{days:.0f}"])
    MAPE.show(errors, args.write)
    ELPD.show(densities, args.write)
    WEIGHTS.show(weights, args.write)
