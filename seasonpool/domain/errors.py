"""How things go wrong: faults that are the user's to mend, and runs that fail through no fault of the call."""

import errno
import logging
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from seasonpool.domain.connections.redaction import scrub
from seasonpool.domain.wording import first_setting, in_python

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class SeasonpoolError(Exception):
    """An error that is data, so that each front end can put it in its own users' terms.

    Attributes:
        cause: What is wrong and how to mend it, with references as `seasonpool.domain.wording` describes. No URL in it
            keeps its password. `str(error)` is the same text, worded for Python.
        table: The file or table at fault, if there is one; `row` and `column` say where in it.
        setting: The setting that settles it. By default, the first one that `cause` refers to.
        choices: The values that this setting could take.
    """

    def __init__(
        self,
        cause: str = "",
        *,
        table: str | None = None,
        row: int | None = None,
        column: str | None = None,
        setting: str | None = None,
        choices: Iterable[str] = (),
    ) -> None:
        self.cause = scrub(str(cause))
        self.table, self.row, self.column = table and scrub(table), row, column
        self.setting, self.choices = setting or first_setting(self.cause), tuple(choices)
        super().__init__(in_python(self.cause))


class InputError(SeasonpoolError, ValueError):
    """A fault in the input or the call. Its message names the cause and the remedy; the command exits with 2."""


@dataclass(frozen=True)
class SourceQuestion:
    """A doubt about how to read a source, which one setting settles."""

    text: str  # with references, like an error's `cause`
    setting: str
    choices: tuple[str, ...]
    suggestion: str  # the likeliest value for the setting


class QuestionError(InputError):
    """A source can be read in several ways, and only its owner knows which is right.

    Attributes:
        questions: All the doubts about the source. The error's `setting` and `choices` belong to the first one.
        answers: The suggested value of each setting that a question asks for.
        asked: The questions as one text. `cause` adds a sentence that suggests the answers.
    """

    def __init__(self, asked: str, questions: Iterable[SourceQuestion] = ()) -> None:
        self.asked, self.questions = scrub(asked), tuple(questions)
        self.answers = {question.setting: question.suggestion for question in self.questions}
        if not self.questions:  # unpickling passes only the finished message, and then restores the attributes
            super().__init__(asked)
            return
        settings = " and ".join(f"[[{name}={value!r}]]" for name, value in self.answers.items())
        first = self.questions[0]
        super().__init__(
            f"{asked}\nTo take the first choice, give {settings}.", setting=first.setting, choices=first.choices
        )


class RunError(SeasonpoolError, RuntimeError):
    """The run could not finish. The command prints one message and exits with 1."""


class HeldError(RunError):
    """The gate held a release back. It is stored under the id `release`, but is not current."""

    def __init__(self, message: str, release: str = "") -> None:
        super().__init__(message)
        self.release = release


class DeliveryError(RunError):
    """A `--publish` target keeps its old contents. The release itself is stored and current."""

    def __init__(self, message: str, transient: bool = False) -> None:
        super().__init__(message)
        self.transient = transient


def tolerated(note: str) -> str:
    """Return `note`, which tells the user of a failure that did not stop the work.

    Every such failure passes through here and is logged, so that the tests fail on any that they did not ask for.
    """
    logging.getLogger("seasonpool.tolerated").debug(scrub(note))
    return note


def is_transient(error: BaseException) -> bool:
    """Whether trying again may help: a lost connection or worker may come back; bad input and bugs do not go away."""
    lost = isinstance(error, OSError | BrokenExecutor) and not _is_full(error)
    return getattr(error, "transient", lost)


@contextmanager
def unless_transient() -> Iterator[None]:
    """Swallow a transient fault, and raise any other. Use it where a flow will later retry the same work."""
    try:
        yield
    except Exception as error:
        if not is_transient(error):
            raise


@contextmanager
def naming_a_full_disk(home: Path) -> Iterator[None]:
    """Turn the error of a full disk into a `RunError` that says what to do."""
    try:
        yield
    except Exception as error:
        if not _is_full(error):
            raise
        raise RunError(
            f"There is no room to write in {home}. Every stored release is still whole. "
            "Free some space and run again; [[keep]] limits how many releases are stored."
        ) from None


def _is_full(error: BaseException) -> bool:
    return any(os.strerror(code) in str(error) for code in NO_ROOM)  # polars passes on only the text
