"""The files, members and sheets that a run does not read. Each is named on every run."""

from dataclasses import astuple
from hashlib import sha256
from pathlib import Path

from failfee.domain.log import Warnings
from failfee.domain.settings import ReadSettings
from failfee.domain.version import __version__
from failfee.home.cache import Cache
from failfee.home.intake.scanning.known_files import Stamp
from failfee.read.sources.passed_over import PassedOver
from failfee.store.home import Home


class PassedOverFiles:
    """Remembers each judgement, so that years of control files need not be opened every night."""

    def __init__(self, home: Home, settings: ReadSettings, warnings: Warnings) -> None:
        self.all: list[PassedOver] = []
        self.new: set[PassedOver] = set()
        """Those that the last run did not meet."""
        self._warnings = warnings
        self._judge = sha256(f"{__version__} {settings}".encode()).hexdigest()[:12]
        self._cache = Cache(home.cache / "passed-over.json")
        self._before = dict(self._cache)
        self._cache.clear()

    def add(self, passed: PassedOver, path: Path | None = None, stamp: Stamp | None = None) -> None:
        """Note what was passed over. `path` and `stamp` are those of the file that it is, or lies in."""
        self.all.append(passed)
        if passed.name not in self._before:
            self.new.add(passed)
        if passed.doubtful:
            self._warnings.add(str(passed))
        lasting = stamp and passed.name == str(path) and stamp.shows_any_change()
        self._cache[passed.name] = [[self._judge, *stamp] if stamp and lasting else None, astuple(passed)]

    def recall(self, path: Path, stamp: Stamp) -> bool:
        """Pass a file over again, if neither it nor the settings have changed."""
        match self._before.get(str(path)):
            case [list(then), [name, taken_for, reason, doubtful]] if then == [self._judge, *stamp]:
                self.add(PassedOver(name, taken_for, reason, doubtful), path, stamp)
                return True
        return False

    def save(self) -> None:
        self._cache.save()
