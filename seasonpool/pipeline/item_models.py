"""The models that the item list chooses for some items, in its column `forecast_model`."""

import numpy as np

from forecasting.core.arrays import Ints
from seasonpool.domain.release import Tables
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings


def item_models(sales: Sales, settings: Settings) -> dict[str, Ints]:
    """Return the rows of the series for each model that the item list chooses, other than the settings' own."""
    if (listed := sales.business.get(Tables.item_list.name)) is None:
        return {}
    chosen = listed.lazy().select("item", "forecast_model").drop_nulls().collect()
    items = sales.items[sales.reading["business"].get("item") or "unique_id"]
    rows = {
        name: np.flatnonzero(items.is_in(chosen.filter(forecast_model=name)["item"].implode()).fill_null(False))
        for name in sorted(set(chosen["forecast_model"]) - {settings.model})
    }
    return {name: found for name, found in rows.items() if len(found)}
