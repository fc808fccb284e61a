"""Serving the page on this machine alone, and clearing up afterwards."""

import logging
import signal
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from waitress.server import create_server

from failfee.domain.errors import WrongUsage
from failfee.store.home import Home, PathLike
from failfee.web.app import create_app
from failfee.web.demo import prepare
from failfee.web.guards import Guards
from failfee.web.jobs import Job
from failfee.web.uploads import LIMIT_MB
from failfee.web.workspace import Workspace

_LAST_JOB_SECONDS = 10


def serve(
    announce: Callable[[str], None],
    *,
    home: PathLike | None = None,
    port: int = 0,
    browser: bool = True,
    demo: bool = False,
) -> None:
    """Serve the page until the process is interrupted. `announce` is given its address, once it listens."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with (
        closing(listening(port)) as listener,
        tempfile.TemporaryDirectory(prefix="failfee-page-", ignore_cleanup_errors=True) as folder,
    ):
        scratch, guards = Path(folder), Guards(listener.getsockname()[1])
        workspace = Workspace(
            scratch / "demo-home" if demo else Home(home).root.absolute(), scratch, demo=demo
        )
        # Waitress stores a whole request first. Its own limit is higher, so that the app can explain ours.
        server = create_server(
            create_app(workspace, guards),
            sockets=[listener],
            max_request_body_size=2 * LIMIT_MB * 10**6,
            ident="failfee",
        )
        _stop_on_signals()
        announce(guards.address())
        if demo:
            workspace.job = Job(partial(prepare, workspace), "/")
        if browser:
            threading.Thread(target=webbrowser.open, args=[guards.single_use_address()], daemon=True).start()
        server.run()
        if workspace.job:
            workspace.job.wait(_LAST_JOB_SECONDS)


def listening(port: int) -> socket.socket:
    """Return a socket that only this machine can reach."""
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise WrongUsage(
            f"cannot listen on port {port} ({error.strerror}); give --port 0 for a free one"
        ) from None


def _stop_on_signals() -> None:
    """Stop as for Ctrl+C when told to end or when the terminal closes, so that the uploads are removed."""
    if threading.current_thread() is threading.main_thread():
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
                signal.signal(getattr(signal, name), signal.default_int_handler)
