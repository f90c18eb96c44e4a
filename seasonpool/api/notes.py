"""The notes and warnings that a command would print reach a program as Python warnings."""

import warnings
from typing import TypeVar

from seasonpool.domain.wording import in_python
from seasonpool.services.workspace import Answer

T = TypeVar("T")


def unwrap(answer: Answer[T], *more: str) -> T:
    """Issue the messages of a service's answer, and any `more`, as warnings. Return the answer's value.

    Call this from the public function itself, so that each warning points at the line of the user's program.
    """
    for message in (*answer.notes, *answer.warnings, *more):
        warnings.warn(in_python(message), stacklevel=3)
    return answer.value
