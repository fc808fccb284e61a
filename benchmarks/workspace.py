"""The benchmark's data folder: each day and each home is made when first asked for, and then kept."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from benchmarks import data
from failfee.rules.calendar import Calendar

FAILFEE = Path(sys.executable).with_name("failfee")
NIGHT_ROWS = 50_000
OLD_DAY_SIZES = (NIGHT_ROWS, 10_000, 2_000)
HISTORY_SECONDS = 300
"""How long it may take to make one home's past, before its days are made smaller."""
PROBE_DAYS = 8


def emptied(folder: Path) -> Path:
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    return folder


def book(home: Path, *inputs: Path) -> None:
    """An untimed run."""
    done = subprocess.run([FAILFEE, "run", "--home", home, *inputs], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"failfee run failed on {home}: {done.stderr[-2000:]}")


def days_before(day: date, count: int) -> list[date]:
    days = [day]
    for _ in range(count):
        days.append(Calendar().previous_business_day(days[-1]))
    return days[:0:-1]


def stamps(home: Path) -> dict[Path, tuple[int, int]]:
    """The size and time of every file of a home, but for its inbox."""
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
    old_day_rows: int | None = None

    def scaled(self, count: int) -> int:
        return max(2, round(count * self.scale))

    def made(self, name: str, make: Callable[[Path], object]) -> Path:
        """A folder that `make` has filled, now or in an earlier run that was not cut short."""
        folder, marker = self.folder / name, self.folder / f"{name}.done"
        if not marker.exists():
            print(f"  making {name}", file=sys.stderr, flush=True)
            make(emptied(folder))
            marker.touch()
        return folder

    def day(self, kind: str = "standard", rows: int = data.STANDARD_ROWS) -> Path:
        """A folder with trades.csv, the participants and any positions."""

        def make(folder: Path) -> None:
            data.write_day(folder / "trades.csv", kind, self.scaled(rows))
            data.write_participants(folder / "participants.csv")

        return self.made(f"{kind}-{self.scaled(rows)}", make)

    def history(self, days: int, rows: int) -> History:
        """A home booked up to the eve of the standard day, with every old file still in its inbox."""

        def make(folder: Path) -> None:
            history = History(folder)
            write_days(history.home / "inbox", days, rows)
            book(history.home)
            # A home in service has had a run since its old files arrived.
            book(history.home)
            history.save()

        return History(self.made(f"history-{days}x{rows}", make))

    def rows_that_fit(self, days: int) -> int:
        """The largest size of old day at which a home of that age fits the time allowed and the disk."""
        if self.old_day_rows:
            return self.old_day_rows
        sizes = [self.scaled(size) for size in OLD_DAY_SIZES]
        for rows in sizes:
            if (self.folder / f"history-{days}x{rows}.done").exists():
                return rows
        for rows in sizes[:-1]:
            probe, start = emptied(self.folder / "probe"), time.perf_counter()
            write_days(probe / "inbox", PROBE_DAYS, rows)
            book(probe)
            seconds = (time.perf_counter() - start) * days / PROBE_DAYS
            size = sum(path.stat().st_size for path in probe.rglob("*")) * days / PROBE_DAYS
            if seconds <= HISTORY_SECONDS and 2 * size <= shutil.disk_usage(self.folder).free:
                return rows
        return sizes[-1]

    def old_days(self, days: int) -> list[Path]:
        """The participants, and then that many nights' extracts in date order."""
        rows = self.old_day_rows or self.scaled(NIGHT_ROWS)
        return sorted(
            self.made(f"days-{days}x{rows}", lambda folder: write_days(folder, days, rows)).iterdir()
        )

    def billed_month(self, rows: int) -> tuple[Path, list[Path]]:
        """One ledger's month-end file of about that many rows, and its daily files."""

        def make(folder: Path) -> None:
            days = list(Calendar().business_days(date(2021, 6, 1), date(2021, 6, 30)))
            data.write_busy_ledger(emptied(folder / "inbox"), days, self.scaled(rows))
            data.write_participants(folder / "inbox/participants.csv")
            book(folder)

        out, name = self.made(f"month-{self.scaled(rows)}", make) / "out", f"{data.BUSY_CUID}1_*.csv"
        return next(out.glob(f"monthly/*/{name}")), sorted(out.glob(f"daily/*/{name}"))


def write_days(folder: Path, days: int, rows: int) -> None:
    for day in days_before(data.STANDARD_DAY, days):
        data.write_day(folder / f"trades_{day:%Y%m%d}.csv", rows=rows, day=day)
    data.write_participants(folder / "participants.csv")
