"""Fetch files from an object store, or from any other URL that fsspec can open."""

from collections.abc import Callable
from glob import has_magic
from pathlib import Path
from posixpath import commonpath, dirname, relpath
from typing import Any

from seasonpool.domain.connections.object_stores import open_store, will_pass
from seasonpool.domain.connections.redaction import cause_of, redact
from seasonpool.domain.connections.urls import WEB, scheme
from seasonpool.domain.errors import InputError
from seasonpool.ingestion.formats.sql import Unreachable
from seasonpool.ingestion.limits import check_limit


def fetch_objects(url: str, is_data: Callable[[Path], bool]) -> dict[str, bytes]:
    """Return the bytes of each file that a URL names, keyed by its path below the folder that the files share.

    The URL may name a file, a pattern or a folder. In a folder, only the files that pass `is_data` are fetched.
    """
    name = redact(url)
    try:
        store, path = open_store(url)
        if scheme(url) in WEB:
            check_limit("bytes", store.size(path) or 0, name)
            return {name: store.cat_file(path)}
        root, sizes = _listing(store, path, is_data)
        if not sizes:
            raise FileNotFoundError
        check_limit("files", len(sizes), name)
        check_limit("bytes", sum(sizes.values()), name)
        return {relpath(each, root): store.cat_file(each) for each in sorted(sizes)}
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no CSV, Excel or Parquet file at {name}. Check the URL.") from None
    except Exception as error:
        kind = Unreachable if will_pass(error) else InputError
        raise kind(f"Cannot read {name}: {cause_of(error, url)}. Check the URL and the credentials.") from None


def _listing(store: Any, path: str, is_data: Callable[[Path], bool]) -> tuple[str, dict[str, int]]:
    """Return the folder that the files at `path` share, and the size of each file."""
    if has_magic(path):
        found = {each: info for each, info in store.glob(path, detail=True).items() if info["type"] == "file"}
        root = commonpath([dirname(each) for each in found]) if found else path
    elif (info := store.info(path))["type"] == "file":
        found, root = {path: info}, dirname(path)
    else:
        below = store.find(path, detail=True)
        found, root = {each: info for each, info in below.items() if is_data(Path(relpath(each, path)))}, path
    return root, {each: info["size"] for each, info in found.items()}
