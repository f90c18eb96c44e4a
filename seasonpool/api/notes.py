"""The notes that a command would print reach a program as warnings."""

import warnings
from collections.abc import Iterable

from seasonpool.domain.wording import in_python


def warn(notes: Iterable[str]) -> None:
    """Call it from the public function itself, so that each warning names the user's line."""
    for note in notes:
        warnings.warn(in_python(note), stacklevel=3)
