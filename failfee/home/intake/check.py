"""Trying files against a home's rules, without touching its ledger."""

import os
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from failfee.domain.disk import write_file
from failfee.read import ReadSettings, problems_csv, read_settings
from failfee.read.check import CheckResult, check_files
from failfee.rules.file import load_rules
from failfee.store.home import Home, PathLike


def check(
    files: PathLike | Iterable[PathLike],
    *,
    home: PathLike | None = None,
    rules: PathLike | None = None,
    business_date: date | None = None,
    problems_file: PathLike | None = None,
) -> CheckResult:
    """Say what each file is taken to be, and what is wrong with it. Nothing is booked.

    `files` may hold folders, and `-` for standard input. The settings are those of `rules`, else of the
    home's `failfee.toml` if it has one. `business_date` is for rows that have none. A file's faults are
    returned, and written to `problems_file` if one is named; only a missing path or bad rules raise
    `InputRefused`.
    """
    rules_file = Path(rules) if rules else Home(home).rules_file
    settings = ReadSettings()
    if rules or rules_file.exists():
        settings = read_settings(load_rules(rules_file), str(rules_file))
    result = check_files([files] if isinstance(files, str | os.PathLike) else files, settings, business_date)
    if problems_file:
        write_file(Path(problems_file), problems_csv(result.problems))
    return result
