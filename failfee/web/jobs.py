"""Work that may take long. It runs beside the server, so that the page can show how far it has come."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from failfee.domain.errors import FailfeeError

logger = logging.getLogger("failfee.web")


@dataclass(frozen=True)
class Message:
    """Something to say once, on the next page."""

    level: str
    """done, note or error."""
    phrase: str
    values: dict[str, object] = field(default_factory=dict)
    details: list[str] = field(default_factory=list)
    """What the command line would have printed, which is in English."""
    download: int | None = None


class Job:
    def __init__(self, work: "Callable[[Job], None]", back_to: str) -> None:
        self.back_to = back_to
        """The page to show when the work is done."""
        self.messages: list[Message] = []
        self.doing: tuple[str, dict[str, object]] = ("doing_work", {})
        self.done, self.steps = 0, 0
        self._started = time.monotonic()
        self._thread = threading.Thread(target=self._run, args=[work], daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    @property
    def seconds(self) -> int:
        return int(time.monotonic() - self._started)

    def wait(self, seconds: float | None) -> None:
        self._thread.join(seconds)

    def step(self, phrase: str, done: int = 0, steps: int = 0, **values: object) -> None:
        self.doing, self.done, self.steps = (phrase, values), done, steps

    def say(
        self, phrase: str, details: list[str] | None = None, *, level: str = "done", **values: object
    ) -> None:
        self.messages.append(Message(level, phrase, values, details or []))

    def _run(self, work: "Callable[[Job], None]") -> None:
        try:
            work(self)
        except BaseException as error:  # a panic in polars is no Exception
            self.say("not_done", error_text(error).splitlines(), level="error")


def error_text(error: BaseException) -> str:
    """Word an error as the command line does. One that we did not foresee also goes to the log."""
    if isinstance(error, FailfeeError):
        return str(error)
    if isinstance(error, OSError):
        return f"storage failed: {error}. Mend that and try again"
    logger.error("unexpected %s: %s", type(error).__name__, error, exc_info=error)
    return f"unexpected {type(error).__name__}: {error}\nThis is a fault in failfee. Trying again is safe"
