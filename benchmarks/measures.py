"""What is measured, and the target for each."""

import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.data import STANDARD_DAY
from benchmarks.timing import Contender, race
from benchmarks.workspace import FAILFEE, NIGHT_ROWS, Workspace, emptied

READ_AS_TEXT = "import sys, polars; polars.read_csv(sys.argv[1], infer_schema=False)"
READ_CDS = """
import pathlib, sys
from failfee.domain.settings import ReadSettings
from failfee.read import read_cds
sides = [read_cds(pathlib.Path(name), ReadSettings()) for name in sys.argv[1:]]
"""


class Result(NamedTuple):
    measure: str
    value: float
    at_most: float
    unit: str = "x"
    binding: bool = True
    """False for an aim, which is reported and not required."""


def run_command(home: Path, *inputs: Path) -> list[object]:
    return [FAILFEE, "run", "--home", home, "--expect", STANDARD_DAY, *inputs]


def fresh_run(space: Workspace, name: str, day: Path) -> Contender:
    """The whole run on one day's folder, into a home that does not exist yet."""
    scratch = space.folder / "scratch"
    return Contender(name, run_command(scratch / "home", day), lambda: emptied(scratch))


def script(space: Workspace, name: str, file: str) -> Contender:
    scratch = space.folder / "scratch"
    command = [sys.executable, Path(__file__).with_name(file), space.day() / "trades.csv", scratch]
    return Contender(name, command, lambda: emptied(scratch))


def standard(space: Workspace, rounds: int) -> Iterator[Result]:
    """The standard day, against the fee-only scripts and a bare read."""
    ours = fresh_run(space, "failfee run", space.day())
    duckdb, pandas = (
        script(space, "DuckDB script", "with_duckdb.py"),
        script(space, "pandas script", "with_pandas.py"),
    )
    bare = Contender(
        "polars.read_csv as text", [sys.executable, "-c", READ_AS_TEXT, space.day() / "trades.csv"]
    )
    race([ours, duckdb, pandas, bare], rounds)
    yield Result("standard day / DuckDB script", ours.against(duckdb), 1.0)
    yield Result("standard day / pandas script", ours.against(pandas), 0.7)
    yield Result("standard day, peak memory", ours.peak_mb, 600, "MB")
    yield Result("standard day / bare polars.read_csv", ours.against(bare), 2, binding=False)


def beside_standard(space: Workspace, name: str, day: Path, rounds: int) -> tuple[float, float]:
    """Another day's time over the standard day's, and its peak MB."""
    other, usual = fresh_run(space, name, day), fresh_run(space, "standard day", space.day())
    race([other, usual], rounds)
    return other.against(usual), other.peak_mb


def large(space: Workspace, rounds: int) -> Iterator[Result]:
    """Ten times the rows."""
    ratio, peak_mb = beside_standard(space, "ten times the rows", space.day(rows=10_000_000), rounds)
    yield Result("ten times the rows / standard day", ratio, 11)
    yield Result("ten times the rows, peak memory", peak_mb, 2000, "MB")


def stressed(space: Workspace, rounds: int) -> Iterator[Result]:
    """30% fails with blank reasons, and positions for every seller."""
    ratio, _ = beside_standard(space, "stressed day", space.day("stressed"), rounds)
    yield Result("stressed day / standard day", ratio, 3)


def windows(space: Workspace, rounds: int) -> Iterator[Result]:
    """The standard day as Windows-1252, with semicolons and decimal commas."""
    ratio, _ = beside_standard(space, "Windows-1252", space.day("windows-1252"), rounds)
    yield Result("Windows-1252 / standard day", ratio, 2)


def history(space: Workspace, rounds: int) -> Iterator[Result]:
    """The same night in an empty home and in old ones, whose inboxes hold every file they were ever sent."""
    day, empty = space.day(rows=NIGHT_ROWS), space.folder / "scratch"

    def empty_home() -> None:
        shutil.copytree(day, emptied(empty) / "inbox")

    first = Contender("in an empty home", run_command(empty), empty_home)
    later = []
    for days in map(space.scaled, (250, 1250)):
        rows = space.rows_that_fit(days)
        past = space.history(days, rows)
        shutil.copyfile(day / "trades.csv", past.home / "inbox" / f"trades_{STANDARD_DAY:%Y%m%d}.csv")
        later.append(Contender(f"after {days:,} days of {rows:,} rows", run_command(past.home), past.restore))
    race([first, *later], rounds)
    for night in later:
        yield Result(f"a night {night.name} / in an empty home", night.against(first), 1.25)


def backfill(space: Workspace, rounds: int) -> Iterator[Result]:
    """Peak memory of a long backfill against a short one, which also publishes a whole month."""
    participants, *days = space.old_days(space.scaled(250))
    scratch = space.folder / "scratch"
    long, short = (
        Contender(
            f"{len(files)} days",
            [FAILFEE, "run", "--home", scratch, participants, *files],
            lambda: emptied(scratch),
        )
        for files in (days, days[-space.scaled(50) :])
    )
    # Minutes a round, and memory varies far less than time does.
    race([long, short], min(rounds, 2), warm_up=False)
    # "Does not grow" is taken as a fifth more at most, for five times the days.
    yield Result(f"backfill, peak memory of {long.name} / {short.name}", long.peak_mb / short.peak_mb, 1.2)


def startup(_: Workspace, rounds: int) -> Iterator[Result]:
    """The commands that should feel instant."""
    click = Contender("import click", [sys.executable, "-c", "import click"])
    commands = [
        Contender("failfee --help", [FAILFEE, "--help"]),
        Contender("failfee fee", [FAILFEE, "fee", "--proceeds", "49800000", "--days", "3"]),
    ]
    race([*commands, click], rounds * 4)
    for command in commands:
        yield Result(f"{command.name} / import click", command.against(click), 3)


def reconcile(space: Workspace, rounds: int) -> Iterator[Result]:
    """A ledger's month-end file against its dailies, beside only reading them all."""
    month_end, dailies = space.billed_month(200_000)
    rows = month_end.read_bytes().count(b"\n") - 1
    ours = Contender(
        f"failfee reconcile, {rows:,} rows", [FAILFEE, "reconcile", month_end, "--against", *dailies]
    )
    reading = Contender("reading both sides", [sys.executable, "-c", READ_CDS, month_end, *dailies])
    race([ours, reading], rounds)
    yield Result("reconcile / reading both sides", ours.against(reading), 3)


MEASURES: dict[str, Callable[[Workspace, int], Iterator[Result]]] = {
    measure.__name__: measure
    for measure in (standard, large, history, backfill, stressed, windows, startup, reconcile)
}
