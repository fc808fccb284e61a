"""Collects what is wrong with a file, in bounded memory."""

from collections.abc import Iterable, Mapping
from datetime import date

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.publish.text import plain_csv
from failfee.read import limits

c = pl.col


class NotATable(InputRefused):
    """The file is no table at all, such as a PDF or a README. Inside a folder it is passed over."""


class Unreadable(ValueError):
    """One cell cannot be read. The message says what to do about it."""


def refusal(file: str, message: str, line: int | None = None) -> InputRefused:
    """Return the refusal of a whole file."""
    return InputRefused([Problem.about(file, message, line=line)])


class Problems:
    """The first problems found, and a count of the rest."""

    def __init__(self) -> None:
        self.kept: list[Problem] = []
        self.unlisted = 0
        self._days: set[date | None] = set()

    @property
    def room(self) -> int:
        return max(limits.KEPT_PROBLEMS - len(self.kept), 0)

    def add(self, problems: Iterable[Problem], unlisted: int = 0) -> None:
        self.unlisted += unlisted
        for problem in problems:
            if self.room:
                self.kept.append(problem)
            else:
                self.unlisted += 1
                if problem.business_date not in self._days:
                    self._keep_instead(problem)
            self._days.add(problem.business_date)

    def _keep_instead(self, problem: Problem) -> None:
        """Make room for a day's first problem, since a day that has none listed would look fit to book."""
        seen = set()
        for place, other in reversed(list(enumerate(self.kept))):
            if other.business_date in seen:
                del self.kept[place]
                self.kept.append(problem)
                return
            seen.add(other.business_date)

    def add_frame(self, file: str, found: pl.DataFrame) -> None:
        """Add rows of `line, column, value, message, business_date`."""
        listed = found.filter((pl.int_range(pl.len()) < self.room) | c.business_date.is_first_distinct())
        self.add((Problem(file, *row) for row in listed.iter_rows()), found.height - listed.height)

    def in_order(self) -> list[Problem]:
        return sorted(self.kept, key=lambda problem: problem.line or 0)

    def raise_any(self) -> None:
        if self.kept:
            raise InputRefused(self.in_order(), unlisted=self.unlisted)


def duplicate_problems(tables: Mapping[str, pl.DataFrame]) -> list[Problem]:
    """Return a problem for each trade whose ID stood earlier in its day, naming both places.

    `tables` maps a table's name to its `business_date`, `transaction_id` and `line`.
    """
    if not tables:
        return []
    rows = pl.concat(
        frame.select("business_date", "transaction_id", "line", file=pl.lit(name))
        for name, frame in tables.items()
    )
    key = ("business_date", "transaction_id")
    repeats = (
        rows.filter(pl.struct(key).is_duplicated())
        .with_columns(first_line=c.line.first().over(key), first_file=c.file.first().over(key))
        .filter(~pl.struct(key).is_first_distinct())
        .filter((pl.int_range(pl.len()) < limits.KEPT_PROBLEMS) | c.business_date.is_first_distinct())
    )
    problems = []
    for day, transaction_id, line, file, first_line, first_file in repeats.iter_rows():
        place = f"line {first_line}" if first_file == file else f"{first_file}, line {first_line}"
        message = f"duplicate: this ID is also at {place}, for {day}; keep one row for each trade and day"
        problems.append(Problem(file, line, "transaction_id", transaction_id, message, day))
    return problems


def problems_csv(problems: Iterable[Problem]) -> bytes:
    """Return the problems as a plain CSV file, safe to open in a spreadsheet."""

    def text(value: str | None) -> str | None:
        # A file's name need not be valid Unicode.
        return value and value[: limits.FIELD_CHARACTERS].encode(errors="backslashreplace").decode()

    rows = [(text(p.file), p.line, text(p.column), text(p.value), text(p.message)) for p in problems]
    schema = {"file": str, "line": int, "column": str, "value": str, "message": str}
    return plain_csv(pl.DataFrame(rows, schema, orient="row"))
