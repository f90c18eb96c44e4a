"""Jellett's comparison of the multiplicative model with the additive, with each series' last year held out.

    python -m benchmarks.papers.passengers DATA [--write]

DATA holds monthly_airpassengers.parquet and monthly_nz_arrivals.parquet.
"""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.papers.shared import arguments, first, read
from benchmarks.tables import ManualTable
from forecasting.evaluation.residuals import ljung_box
from forecasting.models.structural.multiplicative import Multiplicative

TABLE = ManualTable(
    "benchmarks.papers.passengers",
    "models",
    ("Series", "Model", "WAPE %", "Forecast sd %", "One-step RMSE %", "Ljung-Box", "Season ratio", "Trend ratio"),
)
YEAR = 12


def rows(folder: Path) -> Iterator[list[object]]:
    for sales in (read(folder, name) for name in ("monthly_airpassengers", "monthly_nz_arrivals")):
        for (row, name), additive in product(enumerate(sales.items["unique_id"]), (False, True)):
            panel = sales.panel.take(np.array([row]))
            fitted = Multiplicative(additive=additive).fit(first(panel, panel.length - YEAR))
            forecast, actual = fitted.forecast(YEAR), panel.y[:, -YEAR:]
            errors, found = fitted.residuals()[:, 2 * YEAR :], fitted.diagnostics()
            yield [
                name,
                "additive" if additive else "multiplicative",
                f"{100 * abs(forecast.mean - actual).sum() / actual.sum():.1f}",
                f"{100 * forecast.std.sum() / actual.sum():.1f}",
                f"{100 * np.sqrt(np.nanmean(errors**2)) / np.nanmean(fitted.panel.y[:, 2 * YEAR :]):.1f}",
                f"{ljung_box(errors, 2 * YEAR, parameters=2)[0][0]:.0f}",
                f"{found['season_ratio'][0]:.2g}",
                f"{found['trend_ratio'][0]:.2g} ({'slope' if found['driven_derivative'][0] else 'level'})",
            ]


if __name__ == "__main__":
    args = arguments(__doc__)
    TABLE.show(rows(args.data), args.write)
