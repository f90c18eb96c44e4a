"""Write a file so that it appears whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from seasonpool.domain.errors import InputError


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a draft file that takes the place of `path` once it is complete."""
    target = Path(path).expanduser().resolve()  # write through a link, not over it
    draft = target.with_name(f".{uuid4().hex}.part")
    try:
        yield draft
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Close it if it is open, or name another file."
        ) from None
    finally:
        draft.unlink(missing_ok=True)
