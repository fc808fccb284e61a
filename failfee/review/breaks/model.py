"""The breaks that a check finds, and the bridge from our total to theirs."""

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
    "fee": "Fee, with no evident cause",
    "subtotal": "Subtotal",
    "net": "Net amount",
    "date": "Date",
    "isin": "ISIN",
    "layout": "Layout",
    "adjustment": "Adjustment",
    "adjusted_later": "Mended by a later adjustment",
    "daily_rounding": "Rounding of each calendar day",
    "within_tolerance": "Within the tolerance",
}
"""Each kind of difference in words, in the order of the bridge."""

EXPLAINED = ("adjusted_later", "daily_rounding", "within_tolerance")
"""The differences that need no action. They are steps of the bridge, and are not listed as breaks."""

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
        "our_reference": pl.String(),
        "role": pl.String(),
        "matched_by": pl.String(),
        "field": pl.String(),
        "our_value": pl.String(),
        "their_value": pl.String(),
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
    """The line of their row or, if they have none, of ours."""
    currency: str | None
    business_date: date | None
    ledger: str | None
    counterparty: str | None
    isin: str | None
    our_fee: Decimal | None
    their_fee: Decimal | None
    our_file: str | None
    our_line: int | None
    our_reference: str | None = None
    """Our own name for the trade, from the blotter or the books."""
    role: str | None = None
    """S for the seller, or B for the buyer."""
    matched_by: str | None = None
    """How the trade was found on both sides. See `Match`."""
    field: str | None = None
    """Which field differs, where the kind leaves that open: `value_date`, for example."""
    our_value: str | None = None
    their_value: str | None = None
    """The two sides' proceeds, basis-point-days, date, CUID, ISIN or currency, whichever differs."""


class Breaks(Sequence[Break]):
    """Breaks, largest first. They are held in a frame, since every row of a month can have one."""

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

    def keys(self) -> list[str]:
        """Return what identifies each break in any file that shows it. A trade's days share one key."""
        subject = pl.coalesce("transaction_id", "our_reference", "counterparty")
        parts = (c.ledger, subject, c.role, c.currency, c.kind, c.field)
        key = pl.concat_str([part.fill_null("") for part in parts], separator="|")
        return self.frame.select(key).to_series().to_list()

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


def found(
    rows: pl.DataFrame, kind: str | pl.Expr, message: pl.Expr, difference: pl.Expr | int = 0
) -> pl.DataFrame:
    """Make a break of each row. Its other fields come from the row's columns of the same names."""
    if rows.is_empty():
        return BREAKS.to_frame()
    named = pl.lit(kind) if isinstance(kind, str) else kind
    return shaped(rows.with_columns(kind=named, message=message, difference_cents=difference), BREAKS)


def differing(field: str | None, theirs: pl.Expr, ours: pl.Expr) -> list[pl.Expr]:
    """Return the columns that say which field differs, and each side's value."""
    values = (theirs.cast(pl.String).alias("their_value"), ours.cast(pl.String).alias("our_value"))
    return [pl.lit(field, pl.String).alias("field"), *values]


def layout_breaks(fees: Fees) -> pl.DataFrame:
    """Make a break of each cell or row of a file that could not be read."""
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
    """Make each currency's bridge. The totals come from the two sides, so they check the breaks."""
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
