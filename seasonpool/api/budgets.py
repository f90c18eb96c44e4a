"""The Python interface to `seasonpool budget`."""

from pathlib import Path
from typing import Literal, Unpack

import polars as pl

from seasonpool.api.frames import Source
from seasonpool.api.keywords import BudgetKeywords, HomeKeywords
from seasonpool.api.notes import unwrap
from seasonpool.domain.settings import load_settings
from seasonpool.domain.settings.budget import budget_options
from seasonpool.services import budgets as service
from seasonpool.services.workspace import Workspace


def import_budget(
    source: Source,
    *,
    name: str = "budget",
    measure: Literal["units", "revenue", "cost", "margin"] | None = None,
    home: str | Path | None = None,
    config: str | Path | None = None,
    **reading: Unpack[BudgetKeywords],
) -> pl.DataFrame:
    """Store a budget beside the plan, and return its row of `budgets()`. Warnings say how it was read.

    Args:
        source: A file or frame with amounts by any attributes, and by month or period. The dates may run across.
        name: What to call it. An earlier budget of that name is kept, as `name@1`.
        measure: What the amounts are. Default: what the file's words or its size show.
        home: The home folder.
        config: A TOML file of settings. Its settings for reading sales do not apply to a budget.
        **reading: How to read the file, such as `sheet` or `date_order`.

    Raises:
        InputError: If the file or its measure is unclear. Nothing has then changed.

    Example:
        >>> plan = seasonpool.aggregate(by="region").select("region", "ds", units="forecast")
        >>> seasonpool.import_budget(plan)["level"].item()
        'region'
    """
    workspace = Workspace(load_settings(config, home=home))
    return unwrap(service.import_budget(workspace, source, budget_options(reading), name, measure))


def freeze_budget(name: str, **settings: Unpack[HomeKeywords]) -> pl.DataFrame:
    """Keep today's plan as a budget, for each item and in every measure. Return its rows of `budgets()`.

    Args:
        name: What to call it. An earlier budget of that name is kept, as `name@1`.
        **settings: `home` and `config`.

    Example:
        >>> seasonpool.freeze_budget("March plan")["level"][0]
        'item'
    """
    return unwrap(service.freeze_budget(Workspace(load_settings(**settings)), name))


def budgets(**settings: Unpack[HomeKeywords]) -> pl.DataFrame:
    """List the budgets, oldest first, with a row for each version and measure.

    Args:
        **settings: `home` and `config`.

    Returns:
        `name, version, level, lines, period, from, to, measure, total, source, saved`.

    Example:
        >>> seasonpool.budgets().columns[:3]
        ['name', 'version', 'level']
    """
    return unwrap(service.list_budgets(Workspace(load_settings(**settings))))


def drop_budget(name: str, **settings: Unpack[HomeKeywords]) -> None:
    """Delete a budget with all its versions.

    Args:
        name: The budget, or one version of it, such as `"budget@1"`.
        **settings: `home` and `config`.

    Example:
        >>> draft = seasonpool.freeze_budget("draft")
        >>> seasonpool.drop_budget("draft")
    """
    unwrap(service.drop_budget(Workspace(load_settings(**settings)), name))
