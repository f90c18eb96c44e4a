"""The settings as typed keywords, for editors and type checkers. As everywhere, None means not given.

Each class mirrors groups of the settings. A test checks that they agree, and prints any line that is missing here.
"""

import datetime
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal, Protocol, TypedDict


class Frame(Protocol):
    """A pandas or polars frame, which any setting that names a file also accepts."""

    @property
    def columns(self) -> object: ...


class ConfigKeywords(TypedDict, total=False):
    config: str | Path | None


class HomeKeywords(ConfigKeywords, total=False):
    home: str | Path | None


class BudgetKeywords(TypedDict, total=False):
    id: Sequence[str] | None
    date: Sequence[str] | None
    value: Sequence[str] | None
    frequency: Literal["daily", "weekly", "fortnightly", "four-weekly", "monthly", "4-4-5", "quarterly"] | None
    sheet: str | None
    table: str | None
    week_label: Literal["start", "end"] | None
    fiscal_year_start: int | str | None
    fiscal_year_label: Literal["start", "end"] | None
    date_order: Literal["dmy", "mdy", "ymd", "ym", "my", "yw"] | None
    decimal: Literal["point", "comma"] | None
    encoding: str | None
    separator: str | None
    header_row: int | None


class SourceKeywords(BudgetKeywords, ConfigKeywords, total=False):
    drivers: Sequence[str] | None
    in_stock: str | None
    attributes: str | Path | Frame | Sequence[str | Path | Frame] | None
    items: str | Path | Frame | None
    locations: str | Path | Frame | None
    suppliers: str | Path | Frame | None
    column: Sequence[str] | None
    query: str | None
    absent: Literal["zero", "gap"] | None
    since: datetime.date | str | None
    sales_timezone: str | None


class ForecastKeywords(SourceKeywords, total=False):
    """The settings of a forecast except `horizon`, which may be given by position."""

    model: str | Callable[..., object] | None
    members: Sequence[str | Callable[..., object]] | None
    model_options: Sequence[str] | None
    as_of: datetime.date | str | None
    group_by: str | None
    country: str | None
    events: str | Path | Frame | None
    corrections: str | Path | Frame | None
    lifecycle: str | Path | Frame | None
    signed: bool | None
    holdouts: int | None
    reconcile: Literal["best", "bottom-up", "top-down", "ols", "structural", "variance", "shrunk"] | None
    workers: int | None
    dask: str | None
    scratch: str | Path | None


class TrackingKeywords(HomeKeywords, total=False):
    mlflow_url: str | None
    experiment: str | None


class DeliveryKeywords(TrackingKeywords, total=False):
    publish: Sequence[str] | None
    publish_table: str | None


class RunKeywords(ForecastKeywords, DeliveryKeywords, total=False):
    notify: Sequence[str] | None
    prefect_url: str | None
    mlflow_ui: str | None
    keep: int | None
    gate_margin: float | None
    retries: int | None


class BacktestKeywords(ForecastKeywords, TrackingKeywords, total=False):
    models: Sequence[str | Callable[..., object]] | None
    prefect_url: str | None
    mlflow_ui: str | None
    retries: int | None


class ReadKeywords(ForecastKeywords, total=False):
    horizon: int | None


class ReportKeywords(ReadKeywords, HomeKeywords, total=False):
    pass
