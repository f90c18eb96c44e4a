"""Load the Prefect flows by their path, since `import flows` might find a folder of the user's own."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

# Each file in `flows/` becomes a submodule of this module, which a deployment can name as its entry point.
__path__ = [str(Path(__file__).parents[2] / "flows")]


def load(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")
