"""What a result came from: code, settings and data, in forms that can be stored and compared."""

import hashlib
import json
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from seasonpool.domain.connections.redaction import only_scheme, redact
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings

LIBRARIES = ("seasonpool", "numpy", "scipy", "scikit-learn", "polars")


@cache
def versions() -> dict[str, str]:
    """Return the versions that the numbers depend on. `code` is a digest of the source, so it sees local edits."""
    digest = hashlib.sha256()
    for package in ("forecasting", "seasonpool"):
        for path in sorted((Path(__file__).parents[3] / package).rglob("*.py")):
            digest.update(path.read_bytes())
    libraries = {name: version(name) for name in LIBRARIES}
    return libraries | {"python": platform.python_version(), "code": digest.hexdigest()[:16]}


def plain_settings(settings: Settings) -> dict[str, Any]:
    """Return the settings as plain JSON, with no password."""
    values = settings.model_dump(mode="json") | {"notify": [only_scheme(url) for url in settings.notify]}
    return {name: _redacted(value) for name, value in values.items()}


def _redacted(value: Any) -> Any:
    if isinstance(value, list):
        return [_redacted(part) for part in value]
    return redact(value) if isinstance(value, str) and "://" in value else value


def data_digest(sales: Sales) -> str:
    """Return a digest of all that the models see, whatever file it came from."""
    panel, calendar = sales.panel, sales.panel.calendar
    arrays = [("y", panel.y), *panel.drivers.items()]
    events = [(event.name, event.days.astype(str).tolist()) for event in panel.events]
    grid: tuple = (calendar.frequency.value, str(calendar.dates(1)[0]), bool(calendar.label_ends))
    grid += (repr(calendar.retail),) if calendar.retail else ()
    digest = hashlib.sha256(json.dumps([grid, events, [(name, values.shape) for name, values in arrays]]).encode())
    digest.update(sales.items.write_csv().encode())
    if sales.knowledge:
        digest.update(data_digest(sales.recorded).encode())
        for table in sales.knowledge.tables.values():
            digest.update(table.write_csv().encode())
    for _, values in arrays:
        for start in range(0, len(values), 10_000):
            block = values[start : start + 10_000]
            digest.update(
                np.where(np.isnan(block), np.nan, block + 0.0).tobytes()
            )  # all NaNs hash alike, as do 0 and -0
    return digest.hexdigest()[:16]
