"""Demand forecasts that pool seasonality across items and add up for any subset.

The names in `__all__` are the whole public interface. The subpackages and `forecasting` are how it is built, and may
change. Each name is loaded on first use, so that `seasonpool --help` stays quick.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seasonpool.api.aggregate import aggregate
    from seasonpool.api.backtest import backtest
    from seasonpool.api.budgets import budgets, drop_budget, freeze_budget, import_budget
    from seasonpool.api.forecast import forecast, read, simulate
    from seasonpool.api.models import check_model
    from seasonpool.api.orders import orders
    from seasonpool.api.planning import accuracy, add_override, import_overrides, overrides, undo_override
    from seasonpool.api.releases import export, promote, releases, rollback, run
    from seasonpool.api.report import plot, report
    from seasonpool.domain.errors import HeldError, InputError
    from seasonpool.pipeline.models.interface import Model
    from seasonpool.reporting.figure import Figure

__all__ = [
    "Figure",
    "HeldError",
    "InputError",
    "Model",
    "accuracy",
    "add_override",
    "aggregate",
    "backtest",
    "budgets",
    "check_model",
    "drop_budget",
    "export",
    "forecast",
    "freeze_budget",
    "import_budget",
    "import_overrides",
    "orders",
    "overrides",
    "plot",
    "promote",
    "read",
    "releases",
    "report",
    "rollback",
    "run",
    "simulate",
    "undo_override",
]

_MODULES = {
    "api.aggregate": ("aggregate",),
    "api.backtest": ("backtest",),
    "api.budgets": ("budgets", "drop_budget", "freeze_budget", "import_budget"),
    "api.forecast": ("forecast", "read", "simulate"),
    "api.models": ("check_model",),
    "api.orders": ("orders",),
    "api.planning": ("accuracy", "add_override", "import_overrides", "overrides", "undo_override"),
    "api.releases": ("export", "promote", "releases", "rollback", "run"),
    "api.report": ("plot", "report"),
    "domain.errors": ("HeldError", "InputError"),
    "pipeline.models.interface": ("Model",),
    "reporting.figure": ("Figure",),
}

if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"seasonpool.{module}"), name)
        raise AttributeError(f"module 'seasonpool' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def _check_forecasting() -> None:
    """A user's module called `forecasting` would take the place of ours, which is installed beside this package."""
    found = find_spec("forecasting")
    ours = Path(__file__).resolve().parents[1] / "forecasting"
    if found and found.origin and Path(found.origin).resolve().parent != ours:
        theirs = Path(found.origin).parent if found.submodule_search_locations else found.origin
        raise ImportError(f"{theirs} hides the package `forecasting`, which seasonpool needs. Rename it.")


_check_forecasting()
