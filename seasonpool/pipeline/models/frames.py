"""Turn a panel into the tidy frames that a plug-in model reads, and its answer back into arrays."""

from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, first_true
from forecasting.core.panel import Panel
from seasonpool.domain.wording import counted

KEYS = ("unique_id", "ds")


class AnswerError(ValueError):
    """A plug-in's answer is not what was asked for. The message continues the sentence "The model X ..."."""


def history_frame(panel: Panel) -> pl.DataFrame:
    """Return each series from its first value on. Gaps are interpolated; one at the end repeats the last value."""
    rows, periods = np.nonzero(np.arange(panel.length) >= first_true(panel.observed)[:, None])
    y = pl.Series(panel.y[rows, periods], dtype=pl.Float64, nan_to_null=True)
    table = _cells(panel, rows, periods, panel.length, y=y, y_filled=y.is_null())
    return table.with_columns(pl.col("y").interpolate().forward_fill().over("unique_id")).sort(KEYS)


def future_frame(panel: Panel, horizon: int) -> pl.DataFrame:
    """Return each series in each of the next `horizon` periods, in the order of the panel's rows."""
    rows, steps = np.divmod(np.arange(panel.size * horizon), horizon)
    return _cells(panel, rows, panel.length + steps, panel.length + horizon)


def read_answer(answer: Any, future: pl.DataFrame) -> dict[str, Floats]:
    """Return the answer's `forecast`, and its `std` if it has one, with one value for each row of `future`."""
    if type(answer).__module__.partition(".")[0] == "pandas" and hasattr(answer, "columns"):
        answer = pl.from_pandas(answer)
    if not isinstance(answer, pl.DataFrame | pl.LazyFrame):
        raise AnswerError(f"returned {type(answer).__name__}, where a frame of unique_id, ds and forecast is needed")
    answer = answer.lazy().collect()
    if lacking := [name for name in (*KEYS, "forecast") if name not in answer.columns]:
        raise AnswerError(f"returned no column {' or '.join(lacking)}, only {', '.join(answer.columns)}")
    if answer["ds"].dtype not in (pl.Date, pl.Datetime):
        raise AnswerError(f"returned ds as {answer['ds'].dtype}, where dates are needed")
    numbers = [name for name in ("forecast", "std") if name in answer.columns]
    for name in numbers:
        if not (answer[name].dtype.is_numeric() or answer[name].dtype == pl.Null):
            raise AnswerError(f"returned {name} as {answer[name].dtype}, where numbers are needed")

    asked = future.select(KEYS)
    given = answer.select(pl.col("unique_id").cast(pl.String), pl.col("ds").cast(pl.Date), pl.col(numbers).cast(float))
    _refuse("returned an id that it was not given", given.join(asked, on="unique_id", how="anti"))
    expected = f"{asked['ds'][0]} to {asked['ds'][-1]}"
    _refuse(f"returned a date that is not one of the periods from {expected}", given.join(asked, on="ds", how="anti"))
    _refuse("returned the same series and date more than once", given.filter(pl.struct(KEYS).is_duplicated()))
    _refuse("left out the forecast", asked.join(given, on=KEYS, how="anti"))
    for name in numbers:
        unusable = ~pl.col(name).is_finite().fill_null(False)
        _refuse(f"returned a {name} that is NaN, null or infinite", given.filter(unusable))
    if "std" in numbers:
        _refuse("returned a negative std", given.filter(pl.col("std") < 0))
    ordered = asked.join(given, on=KEYS, how="left", maintain_order="left")
    return {name: ordered[name].to_numpy(writable=True) for name in numbers}


def _refuse(fault: str, rows: pl.DataFrame) -> None:
    if len(rows):
        series, day = rows.select(KEYS).sort(KEYS).row(0)
        raise AnswerError(f"{fault}, in {counted(len(rows), 'row')}, such as '{series}' on {day}")


def _cells(panel: Panel, rows: np.ndarray, periods: np.ndarray, length: int, **values: pl.Series) -> pl.DataFrame:
    """Return a row for each cell, with the `values`. No period from `length` on is read."""
    texts = {name: pl.Series(column.tolist(), dtype=pl.String).gather(rows) for name, column in panel.names.items()}
    drivers = {}
    for name, known in panel.drivers.items():
        padded = np.full((panel.size, length), np.nan)
        padded[:, : known.shape[1]] = known[:, :length]
        drivers[name] = padded[rows, periods]
    keys = {"unique_id": texts.pop("unique_id"), "ds": panel.calendar.dates(length)[periods]}
    return pl.DataFrame(keys | values | texts | drivers, nan_to_null=True)
