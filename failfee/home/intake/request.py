"""What a run was asked to do, and the command line that asks for it."""

import os
import shlex
import subprocess
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from failfee.home.intake.deciding.decisions import Mode
from failfee.read import spooled
from failfee.store.home import Home, PathLike


@dataclass(frozen=True)
class Request:
    inputs: list[Path]
    """With none, the inbox is read."""
    home_given: PathLike | None = None
    rules: PathLike | None = None
    business_date: date | None = None
    restate: bool = False
    mode: Mode = None
    reason: str | None = None
    cleanup: ExitStack = field(default_factory=ExitStack)
    """Closing this removes the copies that were made of pipes."""
    _copies: dict[Path, Path] = field(default_factory=dict)

    @property
    def home(self) -> Home:
        return Home(self.home_given)

    def regular_file(self, path: Path) -> Path:
        """Return the file itself, or a copy of a pipe that can be read more than once."""
        if path not in self._copies:
            self._copies[path] = self.cleanup.enter_context(spooled(path))
        return self._copies[path]

    def restating_command(self, mode: Mode) -> str:
        """Write the command that does the same with --restate, quoted for the shell."""
        words = ["failfee", "run", *map(_as_argument, self.inputs), "--restate"]
        if mode:
            words.append(f"--{mode}")
        words += ["--reason", self.reason or "TEXT"]
        # Whoever pastes the command may not have the scheduler's environment.
        home = self.home_given or os.environ.get("FAILFEE_HOME")
        options = {"--date": self.business_date, "--rules": self.rules, "--home": home}
        for option, value in options.items():
            if value:
                words += [option, str(value)]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def paths_of(inputs: PathLike | Iterable[PathLike]) -> list[Path]:
    return [Path(path) for path in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]


def _as_argument(path: Path) -> str:
    text = str(path)
    return os.path.join(os.curdir, text) if text.startswith("-") and text != "-" else text
