"""The settings that say how to read a budget's file."""

from collections.abc import Mapping
from typing import Any

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import validated
from seasonpool.domain.settings.source import SourceOptions

BUDGET_SETTINGS = (
    *("id", "date", "value", "frequency", "sheet", "table", "week_label", "fiscal_year_start", "fiscal_year_label"),
    *("date_order", "decimal", "encoding", "separator", "header_row"),
)


def budget_options(given: Mapping[str, Any]) -> SourceOptions:
    """Return only the settings that are `given`. Those in the environment and the settings file describe the sales."""
    for name in given.keys() - BUDGET_SETTINGS:
        raise InputError(f"A budget has no setting '{name}'. It takes {', '.join(BUDGET_SETTINGS)}.")
    return validated({name: value for name, value in given.items() if value is not None})
