"""What a check finds, and the bridge from our total to theirs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any, overload

import polars as pl

from failfee.domain.errors import InvariantBroken
from failfee.domain.money import dollars, pretty
from failfee.domain.schemas import summed
from failfee.review.fees.rows import Fees, shaped

c = pl.col

CAUSES = {
    "missing_in_theirs": "Missing from theirs",
    "missing_in_ours": "Missing from ours",
    "duplicate": "Duplicate",
    "wrong_role": "Wrong role",
    "sign": "Sign against role",
    "counterparty": "Counterparty",
    "currency": "Currency",
    "proceeds": "Proceeds",
    "rate_or_days": "Rate or days",
    "printed_rate": "Fee taken from the printed rate",
    "rounding": "Rounding",
    "fee": "Fee, for no cause that shows",
    "subtotal": "Subtotal",
    "net": "Net amount",
    "date": "Date",
    "isin": "ISIN",
    "layout": "Layout",
    "within_tolerance": "Within the tolerance",
}
"""Each kind of break in words, in the order of the bridge."""

BREAKS = pl.Schema(
    {
        "kind": pl.String(),
        "transaction_id": pl.String(),
        "difference_cents": pl.Int64(),
        "message": pl.String(),
        "file": pl.String(),
        "line": pl.Int64(),
        "currency": pl.String(),
        "business_date": pl.Date(),
        "ledger": pl.String(),
        "counterparty": pl.String(),
        "isin": pl.String(),
        "our_fee_cents": pl.Int64(),
        "their_fee_cents": pl.Int64(),
        "our_file": pl.String(),
        "our_line": pl.Int64(),
    }
)


@dataclass(frozen=True)
class Break:
    """One difference with one cause. A row that is wrong in two ways has two, and they add up."""

    kind: str
    transaction_id: str | None
    difference: Decimal
    """Theirs less ours; in `validate`, the file's figure less the right one."""
    message: str
    file: str | None
    line: int | None
    """Where their row is or, if they have none, where ours is."""
    currency: str | None
    business_date: date | None
    ledger: str | None
    counterparty: str | None
    isin: str | None
    our_fee: Decimal | None
    their_fee: Decimal | None
    our_file: str | None
    our_line: int | None


class Breaks(Sequence[Break]):
    """Breaks, largest first. Each is made when asked for, since every row of a month can have one."""

    def __init__(self, found: Iterable[pl.DataFrame]) -> None:
        self.frame = joined(found).sort(
            -c.difference_cents.abs(), "file", "line", "kind", "currency", "message", nulls_last=True
        )

    def __len__(self) -> int:
        return self.frame.height

    def __iter__(self) -> Iterator[Break]:
        return map(_break, self.frame.iter_rows())

    @overload
    def __getitem__(self, index: int) -> Break: ...
    @overload
    def __getitem__(self, index: slice) -> list[Break]: ...
    def __getitem__(self, index: int | slice) -> Break | list[Break]:
        if isinstance(index, slice):
            return [_break(row) for row in self.frame[index].iter_rows()]
        return _break(self.frame.row(range(len(self))[index]))

    def __repr__(self) -> str:
        return f"<{len(self)} breaks>"


@dataclass(frozen=True)
class Step:
    """The breaks of one cause."""

    kind: str
    count: int
    difference: Decimal


@dataclass(frozen=True)
class Bridge:
    """For one currency: `ours` plus the steps is `theirs`, to the cent."""

    currency: str
    ours: Decimal
    steps: list[Step]
    theirs: Decimal


@dataclass(frozen=True)
class Reconciliation:
    """Every difference between two sets of fees."""

    breaks: Breaks
    bridges: list[Bridge]
    compared: str
    """What was held against what, in words."""
    their_rows: int
    our_rows: int
    notes: list[str]


def found(
    rows: pl.DataFrame, kind: str | pl.Expr, message: pl.Expr, difference: pl.Expr | int = 0
) -> pl.DataFrame:
    """A break for each row. Its other fields are the columns of the same names, where there are any."""
    if rows.is_empty():
        return BREAKS.to_frame()
    named = pl.lit(kind) if isinstance(kind, str) else kind
    return shaped(rows.with_columns(kind=named, message=message, difference_cents=difference), BREAKS)


def layout_breaks(fees: Fees) -> pl.DataFrame:
    """The cells and rows of a file that could not be read."""
    faults = pl.DataFrame(
        [(problem.line, str(replace(problem, file=None, line=None))) for problem in fees.problems],
        {"line": pl.Int64, "fault": pl.String},
        orient="row",
    )
    rows = faults.join(fees.rows, on="line", how="left")
    return found(rows.with_columns(file=pl.lit(fees.name), counterparty=c.other_cuid), "layout", c.fault)


def joined(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([BREAKS.to_frame(), *frames])


def bridges(ours: Mapping[str, int], breaks: pl.DataFrame, theirs: Mapping[str, int]) -> list[Bridge]:
    """The totals are taken from the two sides and not from the breaks, so that this is a real check."""
    grouped = breaks.group_by("currency", "kind").agg(pl.len(), summed(c.difference_cents))
    by_cause = {(currency, kind): (count, cents) for currency, kind, count, cents in grouped.iter_rows()}
    made = []
    for currency in sorted({*ours, *theirs, *(currency for currency, _ in by_cause if currency)}):
        steps = [(kind, *by_cause[currency, kind]) for kind in CAUSES if (currency, kind) in by_cause]
        start, end = ours.get(currency, 0), theirs.get(currency, 0)
        if gap := end - start - sum(cents for _, _, cents in steps):
            raise InvariantBroken(f"the {currency} bridge is out by {pretty(gap)}, so no result is given")
        listed = [Step(kind, count, dollars(cents)) for kind, count, cents in steps]
        made.append(Bridge(currency, dollars(start), listed, dollars(end)))
    return made


_AMOUNTS = [number for number, name in enumerate(BREAKS) if name.endswith("_cents")]


def _break(row: tuple[Any, ...]) -> Break:
    cells = list(row)
    for number in _AMOUNTS:
        cells[number] = None if cells[number] is None else dollars(cells[number])
    return Break(*cells)
