"""The benchmark's data folder: each day and each home is made when first asked for, and then kept."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from benchmarks import data, special_days
from failfee.domain.version import __version__
from failfee.rules.calendar import Calendar

FAILFEE = Path(sys.executable).with_name("failfee")
NIGHT_ROWS = 50_000
OLD_DAY_ROWS = 2_000
"""What an old home adds to a night depends on its days and files, and hardly on their rows."""
LAST_MONTH = "2021-04"


def emptied(folder: Path) -> Path:
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    return folder


def book(home: Path, *inputs: Path) -> None:
    """Run failfee without timing it."""
    done = subprocess.run([FAILFEE, "run", "--home", home, *inputs], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"failfee run failed on {home}: {done.stderr[-2000:]}")


def days_before(day: date, count: int) -> list[date]:
    days = [day]
    for _ in range(count):
        days.append(Calendar().previous_business_day(days[-1]))
    return days[:0:-1]


def stamps(home: Path) -> dict[Path, tuple[int, int]]:
    """Return the size and time of every file of a home, apart from its inbox."""
    files = (path for path in home.rglob("*") if path.is_file() and path.parent.name != "inbox")
    return {path.relative_to(home): (path.stat().st_size, path.stat().st_mtime_ns) for path in files}


@dataclass(frozen=True)
class History:
    """A home with a past, and a copy by which to put it back to the eve of the standard day."""

    folder: Path

    @property
    def home(self) -> Path:
        return self.folder / "home"

    def save(self) -> None:
        shutil.copytree(self.home, self.folder / "saved", ignore=shutil.ignore_patterns("inbox"))

    def restore(self) -> None:
        """Undo a night. Whatever it did not touch stays the very same file, as it would in real life."""
        saved = self.folder / "saved"
        was, now = stamps(saved), stamps(self.home)
        for name in now.keys() - was.keys():
            (self.home / name).unlink()
        for name in was:
            if now.get(name) != was[name]:
                shutil.copy2(saved / name, self.home / name)
        for folder, _, _ in os.walk(self.home, topdown=False):
            if not os.listdir(folder) and not (saved / Path(folder).relative_to(self.home)).exists():
                os.rmdir(folder)


@dataclass(frozen=True)
class Workspace:
    """`scale` shrinks every count of rows and of days, to try the harness out."""

    folder: Path
    scale: float = 1.0
    old_day_rows: int = OLD_DAY_ROWS

    def scaled(self, count: int) -> int:
        return max(2, round(count * self.scale))

    def made(self, name: str, make: Callable[[Path], object]) -> Path:
        """Return a folder that `make` has filled, now or in an earlier run that was not cut short."""
        folder, marker = self.folder / name, self.folder / f"{name}.done"
        if not marker.exists():
            print(f"  making {name}", file=sys.stderr, flush=True)
            make(emptied(folder))
            marker.touch()
        return folder

    def day(self, kind: str = "standard", rows: int = data.STANDARD_ROWS) -> Path:
        """Return a folder with trades.csv, the participants and any positions."""

        def make(folder: Path) -> None:
            data.write_day(folder / "trades.csv", kind, self.scaled(rows))
            data.write_participants(folder / "participants.csv")

        return self.made(f"{kind}-{self.scaled(rows)}", make)

    def workbook(self, rows: int) -> Path:
        """Return a folder with trades.xlsx and the participants."""

        def make(folder: Path) -> None:
            special_days.write_workbook(folder / "trades.xlsx", self.scaled(rows))
            data.write_participants(folder / "participants.csv")

        return self.made(f"workbook-{self.scaled(rows)}", make)

    def day_to_route(self, rows: int) -> Path:
        def make(folder: Path) -> None:
            special_days.write_day_to_route(folder, self.scaled(rows))
            data.write_participants(folder / "participants.csv")

        return self.made(f"route-{self.scaled(rows)}", make)

    def old_days(self, days: int) -> list[Path]:
        """Return the participants, and then that many nights' extracts, up to the eve of the standard day."""
        past = days_before(data.STANDARD_DAY, days)
        folder = self.made(
            f"days-{days}x{self.old_day_rows}", lambda at: write_days(at, past, self.old_day_rows)
        )
        return sorted(folder.iterdir())

    def history(self, days: int) -> History:
        """Return a home that is booked up to that eve, with every old file still in its inbox."""

        def make(folder: Path) -> None:
            history = History(folder)
            write_days(history.home / "inbox", days_before(data.STANDARD_DAY, days), self.old_day_rows)
            book(history.home)
            # A home in service has had a run since its old files arrived.
            book(history.home)
            history.save()

        return History(self.made(f"history-{days}x{self.old_day_rows}-{__version__}", make))

    def home_of_months(self, months: int) -> Path:
        """Return a home of whole months that ends with `LAST_MONTH`. Each day has about 600 fails."""

        def make(folder: Path) -> None:
            year, month = divmod(2021 * 12 + 4 - months, 12)
            days = list(Calendar().business_days(date(year, month + 1, 1), date(2021, 4, 30)))
            write_days(folder / "inbox", days, OLD_DAY_ROWS, "failing")
            book(folder)

        return self.made(f"months-{months}-{__version__}", make)

    def billed_month(self, rows: int) -> Path:
        """Return a home in which one ledger has about that many fees in a month, with its books beside."""

        def make(folder: Path) -> None:
            days = list(Calendar().business_days(date(2021, 6, 1), date(2021, 6, 30)))
            data.write_busy_ledger(emptied(folder / "inbox"), days, self.scaled(rows))
            data.write_participants(folder / "inbox/participants.csv")
            book(folder)
            special_days.write_books(folder, folder, data.BUSY_CUID)

        return self.made(f"month-{self.scaled(rows)}-{__version__}", make)


def write_days(folder: Path, days: list[date], rows: int, kind: str = "standard") -> None:
    for day in days:
        data.write_day(folder / f"trades_{day:%Y%m%d}.csv", kind, rows, day)
    data.write_participants(folder / "participants.csv")
