"""Some items in one row of a table: their total, and a sparkline. A page has too many for each to be a Vega chart."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from forecasting.core.arrays import Floats
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.subset import Subset

WIDTH, HEIGHT, MARGIN = 150, 34, 2


@dataclass(frozen=True)
class Glance:
    """Some items, in a row of a table."""

    name: str
    description: str  # of a single item
    items: int
    spark: Markup
    forecast: float
    baseline: float
    unit: str  # " units" where the page is in money, but these items have no price

    @property
    def overridden(self) -> bool:
        return not np.isclose(self.forecast, self.baseline)


def glance(now: CurrentRelease, subset: Subset) -> Glance:
    rows = now.run.baseline.rows(subset.condition(now.run.attributes), subset.item or None)
    measure = now.measure
    now = now if now.run.has_amounts(rows).any() else now.in_units
    run = now.run
    final = now.final[rows].sum(0)
    spark = _sparkline(run.total_sold(rows)[-now.view.brief :], final)
    return Glance(
        subset.title(run.attributes),
        run.description(rows),
        len(rows),
        spark,
        float(final.sum()),
        float(run.means[rows].sum()),
        " units" * (now.measure != measure),
    )


def glance_at_each(now: CurrentRelease, ids: Iterable[str]) -> list[Glance]:
    return [glance(now, Subset(item=(item,))) for item in ids]


def _sparkline(sold: Floats, forecast: Floats) -> Markup:
    values = np.concatenate([sold, forecast])
    low, high = np.nanmin(values, initial=0.0), np.nanmax(values, initial=0.0)
    x = np.linspace(MARGIN, WIDTH - MARGIN, len(values))
    y = HEIGHT - MARGIN - (np.append(values, 0.0) - low) / ((high - low) or 1.0) * (HEIGHT - 2 * MARGIN)
    last = len(sold) - 1
    return Markup(
        f'<svg class="spark" width="{WIDTH}" height="{HEIGHT}" aria-hidden="true">'
        f'<path class="zero" d="M0 {y[-1]:.1f}h{WIDTH}"/>'
        f'<path class="sold" d="{_path(x[: last + 1], y[: last + 1])}"/>'
        f'<path class="ahead" d="{_path(x[last:], y[last:-1])}"/></svg>'
    )


def _path(x: Floats, y: Floats) -> str:
    """Join the points, and lift the pen over gaps. A stroke of no length shows a lone point as a dot."""
    known = ~np.isnan(y)
    joined = np.append(False, known[:-1])
    points = zip(x[known], y[known], joined[known], strict=True)
    return "".join(f"L{a:.1f} {b:.1f}" if line else f"M{a:.1f} {b:.1f}h0" for a, b, line in points)
