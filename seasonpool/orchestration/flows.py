"""The Prefect flows, loaded by their files, since the name `flows` may be a folder of the user's own."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

# This makes each file there a submodule of this one, which a deployment can name as its entry point.
__path__ = [str(Path(__file__).parents[2] / "flows")]


def load(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")
