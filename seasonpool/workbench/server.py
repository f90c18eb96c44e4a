"""`seasonpool workbench`: listen on loopback until Ctrl-C."""

import errno
import os
import signal
import socket
import threading
import webbrowser
from contextlib import suppress

import uvicorn

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import Settings
from seasonpool.orchestration.process import HOST
from seasonpool.workbench.app import create_app

USUAL_PORT = 8765


def serve(settings: Settings, port: int | None, show: bool, release: str | None = None) -> None:
    """Serve on `port`; with none, on the usual one if it is free. With `show`, open the first page in a browser."""
    with _listen(port) as listener:
        address = f"http://{HOST}:{listener.getsockname()[1]}"
        app = create_app(settings, release)
        print(f"The workbench is at {address}\nCtrl-C stops it.", flush=True)
        if show:  # the socket already listens, so the browser's request waits for the server
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        config = uvicorn.Config(app, log_level="warning", proxy_headers=False, server_header=False, ws="none")
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # uvicorn raises a signal again once it has stopped
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((HOST, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return _listen(0)
        cause = os.strerror(error.errno or 0)
        raise InputError(f"Cannot listen on port {port or USUAL_PORT}: {cause}. Name another [[port]].") from None
