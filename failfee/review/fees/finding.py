"""Choosing the files to read among those that a user names, and naming the ones that are passed over."""

import os
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path, PurePath

from failfee.domain.errors import InputRefused
from failfee.domain.log import logger
from failfee.domain.settings import ReadSettings
from failfee.read.sources.files import Input, PathLike, find_inputs
from failfee.read.sources.passed_over import Passed, PassedOver
from failfee.review.fees.rows import Period, first_few

Paths = PathLike | Iterable[PathLike]

_WRITTEN_BY_RUN = {
    "bilateral.csv",
    "changes.csv",
    "exceptions.csv",
    "fail_rates.csv",
    "fails.csv",
    "summary.json",
}
_LEDGER_FILE = re.compile(r"([A-Z0-9]+)_20[0-9]{4}(?:[0-9]{2})?\.csv")
_MONTH = re.compile(r"(?<![0-9A-Za-z])(20[0-9]{2})[-_]?(0[1-9]|1[0-2])(?![-_]?[0-9])")
_MOST_LOGGED = 10


def as_paths(given: Paths) -> list[Path]:
    return [Path(path) for path in ([given] if isinstance(given, str | os.PathLike) else given)]


def choose_inputs(
    given: Paths,
    settings: ReadSettings,
    passed: Passed,
    ledgers: Collection[str] = (),
    apart_from: Iterable[PathLike | None] = (),
) -> list[Input]:
    """List the files to read, each once. A home stands for its daily and monthly folders.

    If some files are named after one of `ledgers`, those named after other ledgers are passed over.
    `apart_from` are files that the command reads for another purpose, or writes.
    """
    paths = [each for path in as_paths(given) for each in _fee_folders(path)]
    unique: dict[str, Input] = {}
    for each in find_inputs(paths, settings, passed):
        unique.setdefault(os.path.realpath(each.path), each)
    elsewhere = {os.path.realpath(path) for path in apart_from if path}
    by_name = any(ledger_in_name(each.path.name) in ledgers for each in unique.values())
    chosen = []
    for real, each in unique.items():
        if each.alone:
            chosen.append(each)
        elif real in elsewhere:
            continue
        elif _is_written_by_run(each.path):
            passed(PassedOver(str(each.path), "document", "is written by failfee run, and is no fee file"))
        elif by_name and ledger_in_name(each.path.name) not in (None, *ledgers):
            passed(PassedOver(str(each.path), "document", "is named after another ledger"))
        else:
            chosen.append(each)
    if not chosen:
        raise InputRefused(
            f"there is no file to read in {first_few(paths) or 'what was given'}; check the path"
        )
    return chosen


def log_passed_over(files: Iterable[PassedOver]) -> None:
    """Name each file in the log. Many that share a reason share one line."""
    by_reason: dict[str, list[PassedOver]] = {}
    for file in files:
        by_reason.setdefault(file.reason, []).append(file)
    for reason, alike in by_reason.items():
        if len(alike) > _MOST_LOGGED:
            names = first_few(file.name for file in alike)
            logger.info("%s: passed over: each %s; --json lists them all", names, reason)
        else:
            for file in alike:
                logger.info("%s", file)


def ledger_in_name(name: str) -> str | None:
    match = _LEDGER_FILE.fullmatch(PurePath(name).name)
    return match[1] if match else None


def month_in_path(name: str | Path) -> Period | None:
    """Return the month in a name such as `PTM20_202106.csv`, or that of a folder such as `2021-06/`."""
    path = Path(os.path.abspath(name))
    folder = path.parent.parent if path.parent.name == "adjustments" else path.parent
    match = _MONTH.search(path.name) or _MONTH.fullmatch(folder.name)
    return Period.parse(f"{match[1]}-{match[2]}") if match else None


def _fee_folders(path: Path) -> list[Path]:
    """Return the folders of fee files in a home or its `out/` folder, and any other path as it is."""
    out = path / "out" if (path / "archive").is_dir() else path
    folders = [folder for name in ("daily", "monthly") if (folder := out / name).is_dir()]
    return folders if folders and (out.parent / "archive").is_dir() else [path]


def _is_written_by_run(path: Path) -> bool:
    """Tell whether `run` wrote a file. A user's own `fail_rates.csv` has no moving average."""
    if path.name == "fail_rates.csv":
        with suppress(OSError), path.open("rb") as file:
            return b"moving_average_pct" in file.readline()
        return False
    return path.name in _WRITTEN_BY_RUN
