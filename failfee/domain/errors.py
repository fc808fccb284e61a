"""What can go wrong, and the exit code that each kind gets."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from types import MappingProxyType

SHOWN_PROBLEMS = 20


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input: where it is, what is there, and what to do about it."""

    file: str | None
    line: int | None
    column: str | None
    value: str | None
    message: str
    business_date: date | None = None
    """The day that the faulty row belongs to, when that much could be read."""

    @classmethod
    def about(
        cls,
        file: str | Path | None,
        message: str,
        *,
        line: int | None = None,
        column: str | None = None,
        value: str | None = None,
        business_date: date | None = None,
    ) -> "Problem":
        """Make a problem from only the parts that are known."""
        return cls(None if file is None else str(file), line, column, value, message, business_date)

    def __str__(self) -> str:
        where = [self.file, self.line and f"line {self.line}", self.column and f"column {self.column}"]
        parts = [", ".join(str(part) for part in where if part)]
        if self.value is not None:
            parts.append(repr(self.value if len(self.value) <= 80 else self.value[:77] + "..."))
        return ": ".join(part for part in (*parts, self.message) if part)


class FailfeeError(Exception):
    """The base of every error that failfee raises on purpose."""

    exit_code = 4
    report: Mapping[str, object] = MappingProxyType({})
    """What the command did before it stopped. `--json` prints these keys beside the error."""


class WrongUsage(FailfeeError):
    """The arguments make no sense together."""

    exit_code = 2


class InputRefused(FailfeeError):
    """Input or rules were refused. Nothing of that day or a later one is booked."""

    exit_code = 3

    def __init__(self, problems: Iterable[Problem] | str, *, unlisted: int = 0) -> None:
        super().__init__()
        self.problems = [Problem.about(None, problems)] if isinstance(problems, str) else [*problems]
        self.unlisted = unlisted
        """Problems that were counted but not kept, to bound memory."""
        self.problems_file: Path | None = None
        """Where the whole list was written, if it was."""
        self.note: str | None = None
        """Where this leaves the home."""

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:SHOWN_PROBLEMS]]
        if more := len(self.problems) + self.unlisted - len(lines):
            lines.append(f"... and {more} more ({len(lines) + more} problems in all)")
        if self.problems_file:
            lines.append(f"The problems are listed in {self.problems_file}")
        return "\n".join([*lines, self.note] if self.note else lines)


class StorageFailed(FailfeeError):
    """The home is busy or damaged, or storage failed. Nothing is lost, and running again is safe."""


class Damaged(StorageFailed):
    """Something stored is not what was written."""

    def __init__(self, file: Path, fault: str) -> None:
        super().__init__(f"{file}: {fault}. Restore the home from a back-up, then run failfee verify")
        self.file = file
        self.fault = fault


class InvariantBroken(FailfeeError):
    """Figures that must agree do not, so nothing was published from them."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return advice that names the nearest right word, or all of them when none is near."""
    from difflib import get_close_matches

    choices = list(choices)
    if near := get_close_matches(word, choices, n=1, cutoff=0.5):
        return f"did you mean {near[0]!r}?"
    return f"use one of {', '.join(choices)}"
