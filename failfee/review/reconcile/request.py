"""What the user asked of a reconciliation, and the reading of the files that they named."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from failfee.domain.log import Warnings
from failfee.domain.participants import Participants
from failfee.domain.settings import ReadSettings
from failfee.read import Kind
from failfee.read.sources.files import PathLike
from failfee.review.fees.rates import Rates
from failfee.review.fees.rows import Period
from failfee.review.fees.sources import (
    FEES,
    Sources,
    read_paths,
    refuse_unread,
)

_NEEDED = ("Transaction ID", "Fail Fee", "CUR", "Ledger")
"""If a cell of one of these columns cannot be read, a total would be wrong."""


@dataclass
class Request:
    """The arguments of one reconciliation, and what has been said about it so far."""

    their_paths: list[Path]
    our_paths: list[Path]
    other_paths: Sequence[PathLike | None]
    """The rules, rates and participants, which may lie in the same folders."""
    home: PathLike | None
    wait_seconds: int
    settings: ReadSettings
    rates: Rates
    participants: Participants
    ledger: str | None
    period: Period | None
    through: Period | None
    tolerance_cents: int
    reverse_signs: bool | None
    warnings: Warnings = field(default_factory=Warnings)
    passed_over: list[str] = field(default_factory=list)

    def read(
        self,
        paths: list[Path],
        kinds: Sequence[Kind] = FEES,
        ledgers: Sequence[str] = (),
        apart_from: Sequence[Path] = (),
    ) -> Sources:
        """Read one side's files. Raises InputRefused if a fee cannot be read."""
        rules, elsewhere = self.rates.rules, [*apart_from, *self.other_paths]
        sources = read_paths(paths, rules, self.settings, kinds=kinds, ledgers=ledgers, apart_from=elsewhere)
        self.warnings.extend(sources.notes)
        self.passed_over += map(str, sources.passed_over)
        refuse_unread(sources.fees, *_NEEDED)
        return sources
