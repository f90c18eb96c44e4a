"""Open an object store, or any other file system that fsspec supports."""

from typing import Any

from seasonpool.domain.connections.redaction import cause_of, redact
from seasonpool.domain.connections.urls import escaped, scheme, split_login
from seasonpool.domain.errors import InputError

BUCKETS = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss")  # where an upload appears whole or not at all


def open_store(url: str) -> tuple[Any, str]:
    """Return the file system and the path in it. Credentials come from where the store's own tools look for them."""
    from fsspec import url_to_fs

    if scheme(url) in BUCKETS and split_login(url)[2]:
        raise InputError(
            f"{redact(url)}: an object store takes no login in its URL. Use its variables, such as AWS_ACCESS_KEY_ID."
        )
    try:
        return url_to_fs(escaped(url.strip()), skip_instance_cache=True)
    except ImportError as error:
        raise InputError(f"{redact(url)} needs a driver: {cause_of(error, url)}.") from None


def will_pass(error: BaseException) -> bool:
    """Whether an error may be gone at a later try. Drivers differ in their transient errors, so we list the others."""
    lasting = isinstance(error, FileNotFoundError | PermissionError | ValueError | TypeError | NotImplementedError)
    return not (lasting or "Credentials" in type(error).__name__)
