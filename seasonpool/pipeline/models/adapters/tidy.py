"""What the adapters share: finding their library, and reading a plug-in's frames."""

from importlib.util import find_spec
from pathlib import Path

import polars as pl

from forecasting.core.calendar import YEAR_DAYS, Frequency
from seasonpool.domain.errors import InputError


def require_extra(model: str, extra: str, module: str) -> None:
    """Raise an error that says how to install an extra, unless its `module` is there. Nothing is imported."""
    if find_spec(module) is None:
        root = Path(__file__).resolve().parents[4]
        checkout = root if (root / "pyproject.toml").is_file() else "PATH/TO/CHECKOUT"
        raise InputError(
            f"The model {model} needs seasonpool's extra '{extra}'. "
            f"Install it from the project's folder: pip install '{checkout}[{extra}]'"
        )


def drivers_of(future: pl.DataFrame) -> list[str]:
    """Return the drivers' names. They are the only numbers in `future`, since attributes are text."""
    return [name for name, kind in future.schema.items() if kind.is_float()]


def frequency_of(history: pl.DataFrame) -> Frequency:
    """Return the frequency of a history that has at least two dates."""
    days = history["ds"].unique().sort().to_physical()
    step = (days[-1] - days[0]) / (len(days) - 1)
    return min(Frequency, key=lambda each: abs(YEAR_DAYS / each.year - step))
