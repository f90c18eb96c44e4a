"""What a release keeps of a planner's knowledge: the tables `corrections`, `lifecycle` and `adjustments`."""

from collections import Counter
from enum import IntEnum

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Ints, mean
from forecasting.ensemble.prediction import Prediction
from forecasting.lifecycle.borrowing import BORROWED, ENDED
from seasonpool.domain.release import ReleaseTable, Tables
from seasonpool.domain.release.summary import KnowledgeEffect
from seasonpool.domain.release.tables import TABLES
from seasonpool.domain.sales import Sales


class Cause(IntEnum):
    """Why the models saw something other than the recorded sales in a period."""

    OUT_OF_STOCK = 1
    PARTLY_IN_STOCK = 2
    HIDDEN = 3
    CORRECTED = 4
    OFF_RANGE = 5

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


def adjustment_table(
    recorded: Sales, used: Floats, cause: Ints, corrected: pl.DataFrame | None, corrections: pl.DataFrame | None
) -> pl.DataFrame:
    """Return a row for each adjusted cell, with its recorded sales `y`, the value `used` and the cause.

    `knowledge_tables` later uses the columns `series` and `period` to add the lost sales, which need a fitted model.
    """
    panel = recorded.panel
    series, period = cells = np.nonzero((cause > 0) & ~((cause == Cause.HIDDEN) & np.isnan(panel.y)))
    columns = {
        "unique_id": recorded.items["unique_id"].gather(series),
        "ds": panel.calendar.dates(panel.length)[period],
        "y": panel.y[cells],
        "used": used[cells],
        "cause": pl.Series([each.label for each in Cause]).gather(cause[cells] - 1),
    }
    table = pl.DataFrame(columns | {"series": series, "period": period}, nan_to_null=True)
    if corrected is None or corrections is None:
        return table.with_columns(reason=pl.lit(None, pl.String))
    reasons = corrected.select("series", "period", reason=corrections["reason"].gather(corrected["place"]))
    return table.join(reasons, on=["series", "period"], how="left", maintain_order="left")


def knowledge_tables(sales: Sales, prediction: Prediction) -> dict[ReleaseTable, pl.DataFrame]:
    """Return the planner's tables for the release, with an estimate of the sales `lost` in each stock-out."""
    if sales.knowledge is None:
        return {}
    table = sales.knowledge.tables["adjustments"]
    series, period = table["series"].to_numpy(), table["period"].to_numpy()
    fitted = prediction.history.get("fitted")
    expected = np.full(len(table), np.nan) if fitted is None else fitted[series, period].astype(float)
    expected = np.where(np.isfinite(expected), expected, mean(sales.panel.y, otherwise=0.0)[series])
    stock = pl.col("cause").is_in([Cause.OUT_OF_STOCK.label, Cause.PARTLY_IN_STOCK.label])
    lost = (pl.col("used").fill_null(pl.Series(expected)) - pl.col("y").fill_null(0.0)).clip(0.0)
    table = table.drop("series", "period").with_columns(lost=pl.when(stock).then(lost))
    return {TABLES[name]: frame for name, frame in sales.knowledge.tables.items()} | {Tables.adjustments: table}


def knowledge_summary(sales: Sales, prediction: Prediction) -> KnowledgeEffect | None:
    """Return what the planner's knowledge changed, or None if the run was given none."""
    if sales.knowledge is None:
        return None
    table, models = knowledge_tables(sales, prediction)[Tables.adjustments], Counter(prediction.model)
    return KnowledgeEffect(
        periods=dict(table["cause"].value_counts().sort("cause").iter_rows()),
        lost=float(table["lost"].sum()),
        sold=float(np.nansum(sales.recorded.panel.y)),
        items={name: models[name] for name in (*BORROWED, ENDED) if models[name]},
    )
