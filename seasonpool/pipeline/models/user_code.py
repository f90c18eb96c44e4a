"""Import a user's model, tell whether its code has changed, and carry it to the workers."""

import ast
import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, reduce
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from uuid import uuid4

import cloudpickle

OURS = ("seasonpool", "forecasting")  # `versions()` already covers these packages
_imported: dict[str, str] = {}  # for each module that was first imported here, the digest of its source at that time


def load(reference: str) -> Any:
    """Return what `module:Name` refers to. The module may be installed, or lie in the working folder."""
    module, _, name = reference.partition(":")
    return reduce(getattr, name.split("."), _import(module, str(Path.cwd())))


def version_of(module: str, options: dict[str, Any]) -> str:
    """Return a digest of all that a model's numbers are known to depend on, besides the sales.

    That is its source, the installed packages, its options, and the files that its options name. The digest is new on
    every call if the running code may not be the code on disk, as in a notebook, so nothing is reused then.
    """
    source = _imported.get(module)
    if module.partition(".")[0] not in OURS and (source is None or source != _source_digest(module)):
        return uuid4().hex
    named = [Path(text).expanduser() for text in options.values() if isinstance(text, str) and text]
    files = sorted(file for path in named for file in _files_at(path))
    stamps = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    return hashlib.sha256(repr((source, _installed(), options, stamps)).encode()).hexdigest()[:16]


@dataclass(eq=False)
class Parcel:
    """An object of the user's. A worker unpacks it only when it is used, so that a failure can be explained."""

    module: str
    content: Any = None
    packed: tuple[bytes, str, str] | None = None  # the pickle, the working folder, the source's digest

    def __reduce__(self) -> tuple:
        packed = self.packed or (cloudpickle.dumps(self.content), str(Path.cwd()), _source_digest(self.module))
        return Parcel, (self.module, None, packed)

    def open(self) -> Any:
        if self.packed is None:
            return self.content
        pickled, folder, source = self.packed
        if self.module != "__main__":  # what a script or notebook defines is inside the pickle
            _import(self.module, folder)
            if _imported.get(self.module, _source_digest(self.module)) != source:
                raise ImportError(f"a worker has another version of {self.module}, so update and restart the workers")
        return cloudpickle.loads(pickled)


def _import(module: str, folder: str) -> Any:
    if module not in sys.modules:
        if folder not in sys.path:
            sys.path.append(folder)  # last, so that no file there can take a library's place
        import_module(module)
        _imported[module] = _source_digest(module)
    return sys.modules[module]


def _source_digest(module: str) -> str:
    """Digest the package that holds `module`, and every package that it imports from outside the environment."""
    first = module.partition(".")[0]
    digest, pending, seen = hashlib.sha256(), [first], {"__main__", *OURS}
    while pending:
        if (package := pending.pop(0)) in seen:
            continue
        seen.add(package)
        for file in _source_files(package, even_if_installed=package == first):
            source = file.read_bytes()
            digest.update(source)
            pending += _imports(source)
    return digest.hexdigest()


def _source_files(package: str, even_if_installed: bool) -> list[Path]:
    try:
        spec = find_spec(package)
    except (ImportError, ValueError):
        return []
    places = [] if spec is None else spec.submodule_search_locations or [spec.origin or ""]
    environment = [sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")]
    paths = [Path(place) for place in places if place]
    paths = [path for path in paths if even_if_installed or not any(map(path.is_relative_to, environment))]
    return sorted(file for path in paths for file in _files_at(path) if file.suffix == ".py")


def _files_at(path: Path) -> list[Path]:
    # Unlike Path's methods, these do not raise for text that is too long to be a file name.
    found = path.rglob("*") if os.path.isdir(path) else [path]  # noqa: PTH112
    return list(filter(os.path.isfile, found))


def _imports(source: bytes) -> Iterator[str]:
    """Yield the top-level packages that some source imports, even inside a function."""
    with suppress(SyntaxError):  # such a file cannot be part of a model that runs
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


@cache
def _installed() -> list[str]:
    """Return each installed package with its version. The folders' names say both, and are quick to read."""
    return sorted({info.name for folder in sys.path for info in Path(folder).glob("*.dist-info")})
