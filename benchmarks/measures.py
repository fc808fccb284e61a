"""What is measured, and the target for each."""

import math
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.data import BUSY_CUID, STANDARD_DAY
from benchmarks.timing import Contender, race
from benchmarks.workspace import FAILFEE, LAST_MONTH, NIGHT_ROWS, Workspace, emptied

LARGE_ROWS, WORKBOOK_ROWS = 10_000_000, 100_000
OLD_DAYS, OLD_MONTHS = 1_250, 24

READ_AS_TEXT = "import sys, polars; polars.read_csv(sys.argv[1], infer_schema=False)"
READ_WORKBOOK = "import sys, fastexcel; fastexcel.read_excel(sys.argv[1]).load_sheet(0).to_polars()"
READ_CDS = """
import pathlib, sys
from failfee.domain.settings import ReadSettings
from failfee.read import read_cds
sides = [read_cds(pathlib.Path(name), ReadSettings()) for name in sys.argv[1:]]
"""


class Result(NamedTuple):
    measure: str
    rounds: Sequence[float]
    at_most: float = math.inf
    """The target, if there is one."""
    unit: str = "×"

    @property
    def value(self) -> float:
        return max(self.rounds) if self.unit == "MB" else median(self.rounds)


def run_command(home: Path, *inputs: Path) -> list[object]:
    return [FAILFEE, "run", "--home", home, "--expect", STANDARD_DAY, *inputs]


def fresh_run(space: Workspace, name: str, *inputs: Path) -> Contender:
    """Return the whole run on one day, into a home that does not exist yet."""
    scratch = space.folder / "scratch"
    return Contender(name, run_command(scratch / "home", *inputs), lambda: emptied(scratch))


def script(space: Workspace, name: str, file: str, day: Path) -> Contender:
    scratch = space.folder / "scratch"
    command = [sys.executable, Path(__file__).with_name(file), day / "trades.csv", scratch]
    return Contender(name, command, lambda: emptied(scratch))


def standard(space: Workspace, rounds: int) -> Iterator[Result]:
    """The standard day, against the fee-only scripts and a bare read."""
    day = space.day()
    ours = fresh_run(space, "failfee run", day)
    duckdb = script(space, "DuckDB script", "with_duckdb.py", day)
    pandas = script(space, "pandas script", "with_pandas.py", day)
    bare = Contender("polars.read_csv as text", [sys.executable, "-c", READ_AS_TEXT, day / "trades.csv"])
    race([ours, duckdb, pandas, bare], rounds)
    yield Result("standard day", ours.seconds, unit="s")
    yield Result("standard day / DuckDB script", ours.against(duckdb), 1.0)
    yield Result("standard day / pandas script", ours.against(pandas), 0.7)
    yield Result("standard day / bare polars.read_csv", ours.against(bare))
    yield Result("standard day, peak memory", ours.peaks_mb, 450, "MB")


def night(space: Workspace, rounds: int) -> Iterator[Result]:
    """A day of 50,000 rows, the likely real size, against the DuckDB script."""
    day = space.day(rows=NIGHT_ROWS)
    ours, duckdb = fresh_run(space, "failfee run", day), script(space, "DuckDB script", "with_duckdb.py", day)
    race([ours, duckdb], rounds * 3)
    yield Result("50,000-row day", ours.seconds, unit="s")
    yield Result("50,000-row day / DuckDB script", ours.against(duckdb), 1.0)


def workbook(space: Workspace, rounds: int) -> Iterator[Result]:
    """A day of 100,000 rows in a workbook, against only loading its cells."""
    day = space.workbook(WORKBOOK_ROWS)
    ours = fresh_run(space, "failfee run", day)
    bare = Contender("fastexcel", [sys.executable, "-c", READ_WORKBOOK, day / "trades.xlsx"])
    race([ours, bare], rounds)
    yield Result("100,000-row workbook / bare fastexcel read", ours.against(bare), 2)


def beside_standard(space: Workspace, name: str, day: Path, rounds: int) -> tuple[list[float], list[float]]:
    """Return another day's time over the standard day's, and its peak MB, in each round."""
    other, usual = fresh_run(space, name, day), fresh_run(space, "standard day", space.day())
    race([other, usual], rounds)
    return other.against(usual), other.peaks_mb


def large(space: Workspace, rounds: int) -> Iterator[Result]:
    """Ten times the rows."""
    ratio, peak_mb = beside_standard(space, "ten times the rows", space.day(rows=LARGE_ROWS), min(rounds, 2))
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
    """The same night in an empty home and in one of 1,250 days, whose inbox holds every file it was sent."""
    day, empty, days = space.day(rows=NIGHT_ROWS), space.folder / "scratch", space.scaled(OLD_DAYS)
    past = space.history(days)
    shutil.copyfile(day / "trades.csv", past.home / "inbox" / f"trades_{STANDARD_DAY:%Y%m%d}.csv")
    first = Contender(
        "a first night", run_command(empty), lambda: shutil.copytree(day, emptied(empty) / "inbox")
    )
    later = Contender(f"a night after {days:,} days", run_command(past.home), past.restore)
    race([first, later], rounds * 2)
    yield Result(f"{later.name} / {first.name}", later.against(first), 1.15)


def months(space: Workspace, rounds: int) -> Iterator[Result]:
    """`sql` and `report` for one month, in a home of 24 months against a home of one."""
    query = f"SELECT seller_ledger, sum(fee) FROM fees WHERE month = '{LAST_MONTH}' GROUP BY ALL"
    page = emptied(space.folder / "scratch") / "report.html"
    homes = {count: space.home_of_months(count) for count in (space.scaled(OLD_MONTHS), 1)}
    for name, *arguments in (("sql", query), ("report", LAST_MONTH, "--output", page)):
        old, new = (
            Contender(f"{name}, {count} month(s)", [FAILFEE, name, *arguments, "--home", home])
            for count, home in homes.items()
        )
        race([old, new], rounds)
        yield Result(f"{name} among {max(homes)} months / among one", old.against(new), 1.5)
        yield Result(
            f"{name} among {max(homes)} months / among one, peak memory", old.memory_against(new), 1.5
        )


def backfill(space: Workspace, _: int) -> Iterator[Result]:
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
    race([long, short], 1, warm_up=False)  # A round takes a minute, and memory hardly varies.
    # "Does not grow" is taken as a fifth more at most, for five times the days.
    yield Result(f"backfill, peak memory of {long.name} / {short.name}", long.memory_against(short), 1.2)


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
    """A month-end file of 200,000 rows against its dailies, and against books with and without IDs."""
    home, name = space.billed_month(200_000), f"{BUSY_CUID}1_*.csv"
    month_end, dailies = next(home.glob(f"out/monthly/*/{name}")), sorted(home.glob(f"out/daily/*/{name}"))
    ours, with_ids, without_ids = (
        Contender(f"reconcile against {what}", [FAILFEE, "reconcile", month_end, "--against", *files])
        for what, files in {
            "the dailies": dailies,
            "books with IDs": [home / "with_ids.csv"],
            "books without IDs": [home / "without_ids.csv"],
        }.items()
    )
    reading = Contender("reading both sides", [sys.executable, "-c", READ_CDS, month_end, *dailies])
    race([ours, reading, with_ids, without_ids], rounds)
    yield Result("reconcile / reading both sides", ours.against(reading), 3)
    yield Result("reconcile without IDs / with them", without_ids.against(with_ids), 3)


def route(space: Workspace, rounds: int) -> Iterator[Result]:
    """`market route` on 100,000 trades, against `run` on the same file."""
    day, scratch = space.day_to_route(100_000), space.folder / "scratch"
    command = [FAILFEE, "market", "route", day / "trades.csv", "--net", "--out", scratch / "routed.csv"]
    command += ["--eligible", day / "eligible.csv", "--profiles", day / "profiles.csv"]
    routing = Contender("failfee market route", command, lambda: emptied(scratch))
    running = fresh_run(space, "failfee run", day / "trades.csv", day / "participants.csv")
    race([routing, running], rounds)
    yield Result("market route / run", routing.against(running), 5)


MEASURES: dict[str, Callable[[Workspace, int], Iterator[Result]]] = {
    measure.__name__: measure
    for measure in (
        *(standard, night, large, stressed, windows, workbook),
        *(history, backfill, months, reconcile, route, startup),
    )
}

SLOW_TO_MAKE: dict[str, Callable[[Workspace], object]] = {
    "history": lambda space: space.history(space.scaled(OLD_DAYS)),
    "months": lambda space: space.home_of_months(space.scaled(OLD_MONTHS)),
    "large": lambda space: space.day(rows=LARGE_ROWS),
    "workbook": lambda space: space.workbook(WORKBOOK_ROWS),
}
"""The data of these measures takes minutes to make, so it is made side by side before anything is timed."""
