"""Settings that change the numbers."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from seasonpool.domain.settings.base import CommaList, FileName, Options


def model_name(model: Any) -> Any:
    """Return a class or function as `module:Name`, since settings are stored as text. Leave anything else as it is."""
    return f"{model.__module__}:{model.__qualname__}" if hasattr(model, "__qualname__") else model


def _model_names(models: Any) -> Any:
    return [model_name(each) for each in models] if isinstance(models, list | tuple) else models


ModelList = Annotated[CommaList, BeforeValidator(_model_names)]


class ForecastOptions(Options):
    horizon: int | None = Field(
        None, ge=1, le=1100, description="Periods to forecast. Default: 28 days, 13 weeks, 12 months or 4 quarters."
    )
    model: Annotated[str, BeforeValidator(model_name)] = Field(
        "auto",
        description="auto, pooled, boosted, ta, ts, fa, fs, ha, hs, gsi, hw, multiplicative, mhs, seasonal-naive, "
        "level, chronos-2, statsforecast:Name, or your own as module:Name.",
    )
    members: ModelList = Field(
        (), description="The models that auto blends, the leading one first. Default: pooled,boosted,hw."
    )
    model_options: CommaList = Field((), description="Options of the model, such as cost=mad,trend=true.")
    as_of: date | None = Field(None, description="Forecast as if this were the last day with sales (YYYY-MM-DD).")
    group_by: str | None = Field(None, description="Take the seasonal groups from this attribute.")
    country: str | None = Field(None, description="Learn the public holidays of this country, such as US or DE-BY.")
    events: FileName | None = Field(None, description="A file of your own events, with columns event and date.")
    corrections: FileName | None = Field(
        None, description="A file of periods to hide or replace, with columns unique_id, from, to, y and reason."
    )
    lifecycle: FileName | None = Field(
        None, description="A file of launches and ends: unique_id, start, end, like, replaces, factor and ramp."
    )
    signed: bool = Field(False, description="Allow negative forecasts.")
    holdouts: int = Field(3, ge=0, le=24, description="The largest number of hold-outs to test on.")
    reconcile: Literal["best", "bottom-up", "top-down", "ols", "structural", "variance", "shrunk"] | None = Field(
        None,
        description="How items and totals are made to agree; best lets the hold-outs decide. "
        "Default: best for auto, bottom-up for a named model.",
    )
