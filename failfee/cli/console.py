"""The log on standard error, and streams that cannot make a command fail."""

import io
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Any, TextIO

import click

from failfee.domain.log import logger

_COLOURS = {"WARNING": "yellow", "ERROR": "red"}


def log(level: str, message: str) -> None:
    """Log a message at the level `info`, `warning` or `error`."""
    logger.log(logging.getLevelNamesMapping()[level.upper()], "%s", message)


def printable(text: str) -> str:
    """Return a user's text with nothing in it that could drive the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


class _LogLines(logging.Handler):
    """Writes each line to standard error, with a time stamp unless a person is watching."""

    def __init__(self) -> None:
        super().__init__()
        self._warned: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message, level = record.getMessage(), record.levelname
        if level == "WARNING":
            if message in self._warned:
                return
            self._warned.add(message)
        for line in map(printable, message.splitlines()):
            if not sys.stderr.isatty():
                prefix = f"{datetime.now().astimezone().isoformat(timespec='seconds')} {level} "
            elif level in _COLOURS:
                prefix = click.style(f"{level.lower()}: ", fg=_COLOURS[level])
            else:
                prefix = ""
            click.echo(prefix + line, err=True)


class SafeStream(io.TextIOBase):
    """A stream that keeps its first write error instead of raising it, and escapes what it cannot encode."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.failure: Exception | None = None

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return "utf-8"

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError("write() takes text")
        if self._stream and not self.failure:
            encoding = self._stream.encoding or "utf-8"
            with self._noting_failure():
                self._stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        return len(text)

    def flush(self) -> None:
        if self._stream and not self.failure:
            with self._noting_failure():
                self._stream.flush()

    def isatty(self) -> bool:
        return bool(self._stream and not self._stream.closed and self._stream.isatty())

    def fileno(self) -> int:
        return self._stream.fileno() if self._stream else super().fileno()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            self.failure = error
            # Python flushes the stream again as it exits, and would turn a second failure into exit 120.
            with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())


@contextmanager
def console() -> Iterator[SafeStream]:
    """Send the log to standard error and make both streams safe, for one command. Yields standard output."""
    streams, level = (sys.stdout, sys.stderr), logger.level
    output, errors, handler = SafeStream(sys.stdout), SafeStream(sys.stderr), _LogLines()
    sys.stdout, sys.stderr = output, errors
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield output
    finally:
        output.flush()
        errors.flush()
        logger.removeHandler(handler)
        logger.setLevel(level)
        sys.stdout, sys.stderr = streams
