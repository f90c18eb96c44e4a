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

NOTHING_CHANGED = "[[seasonpool releases]] shows which release is current."


def check_services(settings: Settings) -> None:
    """A mistyped URL is better found now than on the day when it is needed."""
    for place, url in enumerate(settings.notify, start=1):
        if not _service(url):
            raise InputError(
                f"[[notify]]: URL {place}, {only_scheme(url)}, is not one that Apprise can use. "
                "Write one such as mailto://user:password@host or slack://a/b/c."
            )


@contextmanager
def notifying(settings: Settings) -> Iterator[None]:
    """Send word of whatever goes wrong inside, with its cause and the next step."""
    check_services(settings)
    try:
        yield
    except Exception as error:
        notify(settings, *_news(error))
        raise


def notify(settings: Settings, title: str, text: str) -> None:
    """A service that is down is named on standard error, and never hides the fault that it should have carried."""
    body = f"{on_the_command_line(text)}\n\nHome folder: {resolve(settings.home)} on {socket.gethostname()}"
    for url in settings.notify:
        with silenced(logging.getLogger("apprise")):
            sent = _service(url).notify(body, f"seasonpool: {title}", "failure", body_format="text")
        if not sent:
            print(tolerated(f"Warning: the notification to {only_scheme(url)} could not be sent."), file=sys.stderr)


def _news(error: Exception) -> tuple[str, str]:
    if isinstance(error, HeldError):
        look = f"`seasonpool compare current {error.release}` shows what differs."
        return "a release is held back", f"{error.cause} {look}"
    if isinstance(error, DeliveryError):
        return "the forecasts were not delivered", error.cause
    if isinstance(error, InputError | RunError):
        return "a run failed", f"{error.cause} Then run again. {NOTHING_CHANGED}"
    cause = f"{type(error).__name__}: {cause_of(error)}."
    return "a run failed", f"{cause} Run again; if it fails again, see the run's log in Prefect. {NOTHING_CHANGED}"


def _service(url: str) -> Any:
    """Return an Apprise that holds `url`, or an empty one, which is false."""
    from apprise import Apprise

    with silenced(logging.getLogger("apprise")):
        return Apprise(url)
