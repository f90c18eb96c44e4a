"""The settings. A flag wins over the environment, the environment over the file, and the file over the default."""

import os
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.forecast import ForecastOptions
from seasonpool.domain.settings.operations import HomeOptions as HomeOptions
from seasonpool.domain.settings.operations import OperationOptions
from seasonpool.domain.settings.operations import WorkerOptions as WorkerOptions
from seasonpool.domain.settings.source import SourceOptions


class Settings(OperationOptions, ForecastOptions, SourceOptions):
    """Every setting, in one flat model."""


def load_settings(config: str | Path | None = None, **given: Any) -> Settings:
    """Return the settings, from those `given` (None means not given), the environment and the `config` file."""
    config = config or os.environ.get("SEASONPOOL_CONFIG")
    environment = {name: os.environ.get(f"SEASONPOOL_{name.upper()}") or None for name in Settings.model_fields}
    values = _read_file(Path(config)) if config else {}
    for layer in (environment, given):
        values |= {name: value for name, value in layer.items() if value is not None}
    return validated(values)


def validated(values: dict[str, Any]) -> Settings:
    """Return `values` as settings, or raise one error that explains every fault in them."""
    try:
        return Settings(**values)
    except ValidationError as error:
        raise InputError(" ".join(_explain(fault) for fault in error.errors())) from None


def _read_file(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the settings file {path}: {error}. [[config]] takes a TOML file.") from None
    return {name.replace("-", "_"): value for name, value in values.items()}


def _explain(fault: Any) -> str:
    """Return one of pydantic's validation errors as a sentence."""
    name = str(fault["loc"][0]) if fault["loc"] else "settings"
    if fault["type"] == "extra_forbidden":
        near = get_close_matches(name, Settings.model_fields, n=1)
        return f"There is no setting '{name}'. " + (
            f"Did you mean '{near[0]}'?" if near else "The reference lists them all."
        )
    remedy = "write the date as YYYY-MM-DD" if fault["type"].startswith("date_") else fault["msg"]
    return f"[[{name}]]: {remedy}."
