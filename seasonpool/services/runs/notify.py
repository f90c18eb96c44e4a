"""Tell people, through Apprise, when a run fails or is held."""

import logging
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from seasonpool.domain.connections.redaction import cause_of, only_scheme
from seasonpool.domain.environment import silenced
from seasonpool.domain.errors import DeliveryError, HeldError, InputError, RunError, tolerated
from seasonpool.domain.settings import Settings
from seasonpool.domain.wording import on_the_command_line
from seasonpool.storage.store.history import resolve

WHICH_IS_CURRENT = "[[seasonpool releases]] shows which release is current."


def check_services(settings: Settings) -> None:
    """Refuse a `notify` URL that Apprise cannot use, rather than find out when a run fails."""
    for place, url in enumerate(settings.notify, start=1):
        if not _apprise(url):
            raise InputError(
                f"[[notify]]: URL {place}, {only_scheme(url)}, is not one that Apprise can use. "
                "Write one such as mailto://user:password@host or slack://a/b/c."
            )


@contextmanager
def notifying(settings: Settings) -> Iterator[None]:
    """Send a notification of any error raised in the block, with its cause and the next step, and raise it again."""
    check_services(settings)
    try:
        yield
    except Exception as error:
        notify(settings, *_title_and_text(error))
        raise


def notify(settings: Settings, title: str, text: str) -> None:
    """Send a message to each `notify` URL. A failure to send is only printed, so it cannot hide the original fault."""
    body = f"{on_the_command_line(text)}\n\nHome folder: {resolve(settings.home)} on {socket.gethostname()}"
    for url in settings.notify:
        with silenced(logging.getLogger("apprise")):
            sent = _apprise(url).notify(body, f"seasonpool: {title}", "failure", body_format="text")
        if not sent:
            print(tolerated(f"Warning: the notification to {only_scheme(url)} could not be sent."), file=sys.stderr)


def _title_and_text(error: Exception) -> tuple[str, str]:
    if isinstance(error, HeldError):
        look = f"`seasonpool compare current {error.release}` shows what differs."
        return "a release is held back", f"{error.cause} {look}"
    if isinstance(error, DeliveryError):
        return "the forecasts were not delivered", error.cause
    if isinstance(error, InputError | RunError):
        return "a run failed", f"{error.cause} Then run again. {WHICH_IS_CURRENT}"
    cause = f"{type(error).__name__}: {cause_of(error)}."
    return "a run failed", f"{cause} Run again; if it fails again, see the run's log in Prefect. {WHICH_IS_CURRENT}"


def _apprise(url: str) -> Any:
    """Return an Apprise that holds `url`, or an empty one, which is falsy, if the URL is of no use."""
    from apprise import Apprise

    with silenced(logging.getLogger("apprise")):
        return Apprise(url)
