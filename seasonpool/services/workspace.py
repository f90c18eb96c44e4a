"""What every service takes and returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from seasonpool.domain.release import Readable
from seasonpool.domain.settings import Settings
from seasonpool.storage.store import Release, current_id, open_release

T = TypeVar("T")
Opened = TypeVar("Opened", bound=Readable)


@dataclass(frozen=True)
class Workspace:
    """A home folder with its settings, and who is acting in it."""

    settings: Settings
    actor: str | None = None  # None stands for the login name of whoever runs this process

    @property
    def home(self) -> Path:
        return self.settings.home

    @property
    def current_id(self) -> str | None:
        """The id of the current release, or None if there is none yet."""
        return current_id(self.home)

    def open(self, release: "str | Opened | None" = None) -> "Release | Opened":
        """Return a release by its id, or as `previous` or `latest`. The default is the current release.

        A release that is already open, such as the workbench's copy in memory, is returned as it is.
        """
        return open_release(self.home, release) if release is None or isinstance(release, str) else release


@dataclass(frozen=True, eq=False)
class Answer(Generic[T]):
    """A service's result, with the messages that go with it. Each front end words them and shows them all."""

    value: T
    notes: Sequence[str] = ()  # what the result does not show, such as a month that it covers only in part
    warnings: Sequence[str] = ()  # what the user should check or mend
