"""Tries files against a home's rules, without touching its store."""

import os
from collections.abc import Iterable
from datetime import date

from failfee.domain.disk import write_file
from failfee.domain.errors import WrongUsage, suggestion
from failfee.home.rules_in_force import rules_in_force
from failfee.read import problems_csv
from failfee.read.check import CheckResult, check_files
from failfee.read.layouts.registry import all_kinds
from failfee.store.home import PathLike
from failfee.store.output_guard import check_output


def check(
    files: PathLike | Iterable[PathLike],
    *,
    home: PathLike | None = None,
    rules: PathLike | None = None,
    business_date: date | None = None,
    problems_file: PathLike | None = None,
    kinds: Iterable[str] = (),
) -> CheckResult:
    """Say what each file is taken to be, and what is wrong with it. Nothing is booked.

    `files` may hold folders, and `-` for standard input. The settings are those that `run` would use.
    `business_date` is for rows that have none, and `kinds` names the only kinds of table to try. A file's
    faults are returned, and written to `problems_file` if one is named; only a missing path or bad rules
    raise `InputRefused`.
    """
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    in_force = rules_in_force(rules, home)
    output = check_output(problems_file, [*paths, in_force.path], home=home) if problems_file else None
    wanted, known = set(kinds), dict.fromkeys(kind.name for kind in all_kinds())
    if unknown := sorted(wanted - known.keys()):
        raise WrongUsage(f"no kind of table is called {unknown[0]!r}; {suggestion(unknown[0], known)}")
    tried = [kind for kind in all_kinds() if not wanted or kind.name in wanted]
    result = check_files(paths, tried, in_force.settings, business_date)
    if output:
        write_file(output, problems_csv(result.problems))
    return result
