"""The state of one running page. It serves one person, who may have several tabs open."""

import threading
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar, cast

from flask import current_app, redirect, url_for
from werkzeug import Response

from failfee.domain.clock import TORONTO
from failfee.store.home import Home
from failfee.store.store import has_store
from failfee.web.checks import Checks, Options, Outcome
from failfee.web.downloads import Downloads, Writer
from failfee.web.jobs import Job, Message
from failfee.web.uploads import Uploads, without_folders

WAIT_SECONDS = 10
"""How long the page waits for a home that the nightly run is holding."""

QUICK_SECONDS = 1.5
"""Work that ends sooner needs no progress page."""

Value = TypeVar("Value")


class Workspace:
    """The uploads and their results, the job that is running, and the downloads."""

    def __init__(self, home: Path, scratch: Path, *, demo: bool = False) -> None:
        self.home = Home(home)
        self.scratch = scratch
        self.demo = demo
        self.uploads = Uploads(scratch / "uploads")
        self.downloads = Downloads(scratch / "downloads")
        self.options = Options()
        self.outcomes: dict[str, Outcome] = {}
        """What `validate` and `reconcile` gave for the uploads as they are now."""
        self.job: Job | None = None
        self.lock = threading.Lock()
        """Held by the request that is being served."""
        self._cache: dict[str, tuple[object, Any]] = {}

    @property
    def at_home(self) -> dict[str, Any]:
        """The arguments that point a function at this page's home."""
        return {"home": self.home.root, "wait_seconds": WAIT_SECONDS}

    @property
    def has_store(self) -> bool:
        return has_store(self.home)

    @property
    def busy(self) -> bool:
        return bool(self.job and self.job.running)

    @property
    def checks(self) -> Checks:
        return Checks(self.uploads, self.options, self.home.root, WAIT_SECONDS)

    def start(self, work: Callable[[Job], None], back_to: str) -> Response:
        """Start some work, and send the browser to its progress or, if it is quick, to its result."""
        job = self.job = Job(work, back_to)
        job.wait(QUICK_SECONDS)
        return redirect(url_for("working") if job.running else job.back_to, 303)

    def start_download(self, name: str, write: Writer, back_to: str) -> Response:
        return self.start(lambda job: self.downloads.offer(job, name, write), back_to)

    def run_checks(self, job: Job) -> None:
        """Check the uploads as they are now. The earlier results go first, in case this fails."""
        self.outcomes = {}
        self.outcomes = self.checks.run_all(job)

    def take_messages(self) -> list[Message]:
        """Return what the last job had to say, once."""
        if not self.job or self.job.running:
            return []
        messages, self.job.messages = self.job.messages, []
        return messages

    def cached(self, name: str, read: Callable[[], Value]) -> Value:
        """Return what `read` gave last time, unless the store, the rules or the date may have changed."""
        store = self.home.store_file
        files = (store, store.with_name(f"{store.name}.wal"), self.home.rules_file)
        stamp = ([*map(_version, files)], datetime.now(TORONTO).date(), self.job)
        if name not in self._cache or self._cache[name][0] != stamp:
            self._cache[name] = (stamp, read())
        return cast(Value, self._cache[name][1])

    def without_folders(self, text: object) -> str:
        """Return a message without the folders in which the page keeps its files."""
        return without_folders(str(text), self.uploads.folder, self.home.uploads, self.downloads.folder)


def _version(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except FileNotFoundError:
        return None
    return status.st_mtime_ns, status.st_size


def workspace() -> Workspace:
    """Return the workspace of the app that is serving this request."""
    return cast(Workspace, current_app.extensions["failfee"])
