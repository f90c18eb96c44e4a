"""Ways in which a run fails through no fault of the call. The command prints one message and exits with 1."""

import errno
import os
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from pathlib import Path

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class RunError(RuntimeError):
    """The run could not finish."""


class HeldError(RunError):
    """The gate held a release back. It is stored under the id `release`, but is not current."""

    def __init__(self, message: str, release: str = "") -> None:
        super().__init__(message)
        self.release = release


def is_passing(error: BaseException) -> bool:
    """Whether trying again may help: a lost connection or worker may come back; bad input and bugs do not go away."""
    lost = isinstance(error, OSError | BrokenExecutor) and not _is_full(error)
    return getattr(error, "passing", lost)


@contextmanager
def unless_passing() -> Iterator[None]:
    """Let only lasting faults out, where a flow will try the same again."""
    try:
        yield
    except Exception as error:
        if not is_passing(error):
            raise


@contextmanager
def naming_a_full_disk(home: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not _is_full(error):
            raise
        raise RunError(
            f"There is no room to write in {home}. Every stored release is still whole. "
            "Free some space and run again; --keep limits how many releases are stored."
        ) from None


def _is_full(error: BaseException) -> bool:
    return any(os.strerror(code) in str(error) for code in NO_ROOM)  # polars passes on only the text
