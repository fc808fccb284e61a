"""The results of `validate` and `reconcile`, and what each of them covered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from failfee.review.breaks.model import Breaks, Bridge
from failfee.review.breaks.tracked import Tracked
from failfee.review.fees.rows import ADJUSTED, ROWS, Fees, Period

c = pl.col

MATCHES = pl.Schema({"transaction_id": pl.String(), "our_reference": pl.String(), "matched_by": pl.String()})


@dataclass(frozen=True)
class Scope:
    """Whose fees a check covered, for which days, and from which files."""

    ledgers: Mapping[str, str | None] = field(default_factory=dict)
    """Each ledger's code, and its name if the files give one."""
    period: Period | None = None
    layout: str = "daily"
    """The layout of theirs: daily, month_end, books, adjustments or net."""
    against: str | None = None
    """What ours was: daily, month_end, books, blotter, home or mirror. It is None in `validate`."""
    files: Sequence[Path] = ()
    our_files: Sequence[Path] = ()
    names: Sequence[str] = ()
    """Their files, sheets and archive members, as the breaks name them."""
    counterparty: str | None = None
    """Between mirrors, the ledger whose files were ours."""
    days: Sequence[date] = ()
    """The dates of their daily files, which may leave gaps in `period`."""
    unchecked: frozenset[str] = frozenset()
    """The kinds of break that could not have been found, because a side does not state the field."""
    tolerance_cents: int = 0

    @classmethod
    def of(cls, files: Sequence[Fees], period: Period | None) -> "Scope":
        """Describe some files of theirs, all in one layout."""
        ledgers: dict[str, str | None] = {ledger: None for file in files for ledger in sorted(file.ledgers)}
        for file in files:
            ledgers.update(file.rows.select("ledger", "name").drop_nulls().unique("ledger").iter_rows())
        names = [file.name for file in files]
        daily = [file for file in files if file.kind == "daily"]
        days = {file.period.first for file in daily if file.period}
        days.update(*(file.rows["business_date"].drop_nulls().unique() for file in daily))
        return cls(ledgers, period, files[0].kind, files=paths_of(files), names=names, days=sorted(days))


@dataclass(frozen=True)
class Match:
    """A trade that both sides have."""

    transaction_id: str
    our_reference: str | None
    matched_by: str
    """`transaction_id`, `details`, `group`, `tranches`, or `all but` and the field that differs."""


@dataclass(frozen=True)
class Reconciliation:
    """Every difference between two sets of fees."""

    breaks: Breaks
    bridges: list[Bridge]
    compared: str
    """What was compared with what, in words."""
    their_rows: int
    our_rows: int
    notes: list[str]
    scope: Scope = field(default_factory=Scope)
    fields_compared: list[str] = field(default_factory=list)
    columns_not_compared: list[str] = field(default_factory=list)
    """The headers of our books or blotter that played no part."""
    unchecked: list[str] = field(default_factory=list)
    """What "no breaks" would not vouch for: `side`, `counterparty`, `adjustments`, or a month left out."""
    assumptions: list[str] = field(default_factory=list)
    """What was assumed in working out a blotter's fees."""
    passed_over: list[str] = field(default_factory=list)
    """The files in the folders given that were not read, each with the reason."""
    matched: pl.DataFrame = field(default_factory=MATCHES.to_frame, repr=False, compare=False)
    adjustments: pl.DataFrame = field(default_factory=ADJUSTED.to_frame, repr=False, compare=False)
    theirs: pl.DataFrame = field(default_factory=ROWS.to_frame, repr=False, compare=False)
    ours: pl.DataFrame = field(default_factory=ROWS.to_frame, repr=False, compare=False)
    parts: Sequence["Reconciliation"] = field(default=(), repr=False)
    tracked: Tracked | None = None
    """What `track` changed in the register."""

    @property
    def matches(self) -> list[Match]:
        """Each trade that both sides have, and how it was found."""
        return [Match(*row) for row in self.matched.iter_rows()]

    def match_counts(self) -> dict[str, int]:
        """Return how many trades were matched in each way, the commonest first."""
        counts = self.matched.group_by("matched_by").len().sort(-c.len.cast(pl.Int64), "matched_by")
        return dict(counts.rows())

    def coverage(self) -> list[str]:
        """Say, in sentences, how trades were matched, and what was and was not compared."""
        ways = ", ".join(f"{count:,} by {way}" for way, count in self.match_counts().items())
        said = {
            "Trades matched": ways,
            "Compared": ", ".join(self.fields_compared),
            "Columns not compared": ", ".join(self.columns_not_compared),
        }
        return [f"{label}: {text}." for label, text in said.items() if text]

    @property
    def caveat(self) -> str:
        """The words that must follow the verdict when something went unchecked."""
        return f" in what was compared; not checked: {', '.join(self.unchecked)}" if self.unchecked else ""

    def by_month(self) -> list["Reconciliation"]:
        """Return the result of each month by itself, and then that of each month's adjustments."""
        return list(self.parts) or [self]

    def rows_behind(self) -> pl.DataFrame:
        """Return the two rows of each break, in the breaks' order, as the structs `theirs` and `ours`."""
        return _rows_behind(self.breaks, self.theirs, self.ours)


@dataclass(frozen=True)
class CheckedFile:
    """One file that `validate` read."""

    file: str
    layout: str
    """daily, month_end or adjustments."""
    period: str | None
    ledgers: list[str]
    rows: int
    totals: dict[str, Decimal]


@dataclass(frozen=True)
class Validation:
    """What is wrong with some fee files, each taken by itself."""

    breaks: Breaks
    files: list[CheckedFile]
    notes: list[str]
    scopes: list[Scope] = field(default_factory=list)
    """One for each of `files`."""
    passed_over: list[str] = field(default_factory=list)
    """The files in the folders given that were not read, each with the reason."""
    adjustments: pl.DataFrame = field(default_factory=ADJUSTED.to_frame, repr=False, compare=False)
    theirs: pl.DataFrame = field(default_factory=ROWS.to_frame, repr=False, compare=False)
    tracked: Tracked | None = None
    """What `track` changed in the register."""

    def rows_behind(self) -> pl.DataFrame:
        """Return the row of each break, in the breaks' order, as the struct `theirs`. `ours` is null."""
        return _rows_behind(self.breaks, self.theirs, ROWS.to_frame())


def paths_of(files: Sequence[Fees]) -> list[Path]:
    return list(dict.fromkeys(file.path for file in files if file.path))


def _rows_behind(breaks: Breaks, theirs: pl.DataFrame, ours: pl.DataFrame) -> pl.DataFrame:
    def looked_up(rows: pl.DataFrame, name: str, source: pl.DataFrame, keys: dict[str, str]) -> pl.DataFrame:
        whole = source.select(*(c(own).alias(key) for key, own in keys.items()), pl.struct(*ROWS).alias(name))
        return rows.join(
            whole.unique(list(keys), keep="first"), on=list(keys), how="left", maintain_order="left"
        )

    # One line of a blotter, or of a home's extract, stands for several days or for both sides of a trade.
    line = {"our_file": "file", "our_line": "line"}
    day = line | {"business_date": "business_date"}
    rows = looked_up(breaks.frame, "theirs", theirs, {"file": "file", "line": "line"})
    rows = looked_up(rows, "same_side", ours, day | {"role": "role"})
    rows = looked_up(looked_up(rows, "same_day", ours, day), "same_line", ours, line)
    return rows.select("theirs", ours=pl.coalesce("same_side", "same_day", "same_line"))
