"""Bringing two sets of fees onto the same footing: the same ledger, days, point of view and signs."""

from dataclasses import dataclass, field

import polars as pl

from failfee.domain.participants import Participants
from failfee.domain.schemas import summed
from failfee.review.fees.rows import Period, Side, best_fitting, borrowed, counted, shaped
from failfee.review.reconcile.mirrors import cuids_of, mutual, reflected

c = pl.col


@dataclass
class Sides:
    theirs: Side
    ours: Side
    period: Period | None
    notes: list[str] = field(default_factory=list)
    our_cuids: set[str] = field(default_factory=set)
    """Between mirrors, their rows may name any of these."""
    their_cuids: set[str] = field(default_factory=set)
    reversed: tuple[Side, Side] | None = None
    """Between mirrors, our rows as our file has them, and theirs restated to suit."""

    def align(self, directory: Participants, *, mirror: bool) -> None:
        for side, other in ((self.ours, self.theirs), (self.theirs, self.ours)):
            side.rows = _unspaced(side.rows, other.rows)
        self._keep_period()
        if mirror:
            self._mirror(directory)
        else:
            self._keep_ledgers()
        for side, other in ((self.ours, self.theirs), (self.theirs, self.ours)):
            if side.is_books:
                self._read_as_books(side, other)
        for side, other in ((self.ours, self.theirs), (self.theirs, self.ours)):
            for column in ("currency", "other_cuid"):
                side.rows = borrowed(side.rows, other.rows, column)
            side.rows = side.rows.with_columns(c.currency.fill_null("CAD"))

    def _keep_period(self) -> None:
        """A folder or a ledger of the user's holds more than the one day or month that they were sent."""
        ours, span = self.ours, self.ours.span
        if [f.kind for f in (*self.theirs.files, *ours.files)] == ["daily", "month_end"]:
            self.notes.append("theirs is one day and ours a whole month, whose other days show as missing")
        if self.period is None and span and [file.kind for file in self.theirs.files] == ["month_end"]:
            if (month := Period.month_of(span.first)).holds(span.last):
                self.period = month
            elif fitting := best_fitting(self.theirs.rows, ours.rows, month=True):
                self.period = fitting
                self.notes.append(f"theirs does not say what it is for, and is taken to be for {fitting}")
        if (period := self.period) is None:
            return
        files = [
            f
            for f in ours.files
            if not f.period or (f.period.first <= period.last and period.first <= f.period.last)
        ]
        if not files:
            self.notes.append(
                f"theirs is for {period} and ours is for another time; they are compared all the same"
            )
            for side in (self.theirs, ours):
                side.rows = side.rows.with_columns(business_date=pl.lit(None, pl.Date))
            return
        others = {file.name for file in ours.files} - {file.name for file in files}
        rows = ours.rows.filter(~c.file.is_in(sorted(others))) if others else ours.rows
        rows = rows.filter(c.business_date.is_between(*period).fill_null(True))
        if left_out := ours.rows.height - rows.height:
            self.notes.append(f"{counted(left_out, 'row')} of ours, outside {period}, left out")
        ours.files, ours.rows = files, rows

    def _keep_ledgers(self) -> None:
        theirs, ours = self.theirs, self.ours
        if ours.ledgers and (lacking := theirs.ledgers - ours.ledgers):
            self.notes.append(f"ours has nothing for {', '.join(sorted(lacking))}; --ledger picks one ledger")
        if (wanted := theirs.ledgers) and ours.ledgers - wanted:
            ours.rows = ours.rows.filter(c.ledger.is_in(sorted(wanted)).fill_null(True))
        for side, other in ((ours, theirs), (theirs, ours)):
            if len(ledgers := other.ledgers) == 1:
                side.rows = side.rows.with_columns(c.ledger.fill_null(ledgers.pop()))
            else:
                side.rows = borrowed(side.rows, other.rows, "ledger")

    def _mirror(self, directory: Participants) -> None:
        """Keep the trades between the two, and restate ours as their file should show them."""
        theirs, ours = self.theirs, self.ours
        our_cuids = self.our_cuids = cuids_of(ours, theirs, directory, self.notes)
        their_cuids = self.their_cuids = cuids_of(theirs, ours, directory, self.notes)
        if not our_cuids and not their_cuids and (theirs.rows.height or ours.rows.height):
            self.notes.append(
                "the two ledgers' files share no trade, so nothing was compared. A file does not give its own"
                " CUIDs: add --participants to find trades that only one of them lists"
            )
        their_rows = mutual(theirs.rows, our_cuids, ours.rows, their_cuids)
        our_rows = mutual(ours.rows, their_cuids, theirs.rows, our_cuids)
        self.reversed = (
            Side(ours.files, our_rows),
            Side(theirs.files, reflected(their_rows, their_cuids, our_rows, ours.ledgers), mirrored=True),
        )
        ours.rows, ours.mirrored = reflected(our_rows, our_cuids, their_rows, theirs.ledgers), True
        theirs.rows = their_rows

    def _read_as_books(self, books: Side, other: Side) -> None:
        """Books may leave out the signs, list trades that had no fee, or give one total for each trade."""
        known = c.transaction_id.is_in(other.rows["transaction_id"].implode())
        rows = books.rows.filter((c.fee_cents != 0) | known)
        totals = ~known & c.transaction_id.str.contains(r"(?i)^(grand )?total( g[ée]n[ée]ral)? ?:?$")
        totals &= 2 * c.fee_cents.cast(pl.Int128) == summed(c.fee_cents).over("file")
        self.notes += [
            f"{file}, line {line} is the total of the other lines, and no trade"
            for file, line in rows.filter(totals).select("file", "line").iter_rows()
        ]
        rows = rows.filter(~totals)
        if not (rows["fee_cents"] < 0).any():
            rows = rows.with_columns(
                pl.when(c.role == "S").then(-c.fee_cents).otherwise(c.fee_cents).name.keep()
            )
            rows = self._signed_like(rows, other.rows)
        books.rows = rows
        if self.period and self.period.day:
            books.rows = rows.with_columns(c.business_date.fill_null(self.period.day))
        elif not books.is_dated and not other.is_books:
            other.rows = _totalled(other.rows, rows)

    def _signed_like(self, rows: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
        unsigned = rows.filter(c.role.is_null())["transaction_id"].implode()
        debits = other.filter(c.fee_cents < 0, c.transaction_id.is_in(unsigned))
        # One debit against a credit is more likely a wrong role than a way of keeping books.
        if debits["transaction_id"].n_unique() < 2:
            return rows
        self.notes.append("the books have no negative fee and no role, so signs and roles are not checked")
        credits = other.filter(c.fee_cents > 0).group_by("transaction_id").agg(credits=pl.len())
        rows = rows.join(credits, on="transaction_id", how="left", maintain_order="left")
        # A ledger that is on both sides of a trade has as many credits for it as debits.
        turn = pl.int_range(pl.len()).over("transaction_id", "business_date", "fee_cents")
        owing = c.transaction_id.is_in(debits["transaction_id"].implode()) & c.role.is_null()
        debited = owing & (c.credits.is_null() | (turn % 2 == 1))
        return shaped(
            rows.with_columns(pl.when(debited).then(-c.fee_cents).otherwise(c.fee_cents).name.keep())
        )


def _totalled(rows: pl.DataFrame, books: pl.DataFrame) -> pl.DataFrame:
    """Where undated books have one row for a trade of several days, nearer their sum, add those days up."""
    trade = ["ledger", "transaction_id"]
    single = books.filter(pl.len().over(trade) == 1).select(*trade, booked=c.fee_cents)
    rows = rows.join(single, on=trade, how="left", nulls_equal=True, maintain_order="left")
    nearer_the_sum = (summed(c.fee_cents) - c.booked.first()).abs() < (c.fee_cents - c.booked).abs().min()
    whole = (nearer_the_sum & (c.currency.n_unique() == 1)).over(trade).fill_null(False)
    sums = (
        rows.filter(whole)
        .group_by(trade, maintain_order=True)
        .agg(summed(c.fee_cents), c("file", "line", "other_cuid", "currency", "isin").first())
    )
    return pl.concat([shaped(rows.filter(~whole)), shaped(sums)])


def _unspaced(rows: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """Appendix 1 prints `T202114 04521U`. Such an ID loses its space if only then the other side has it."""
    if not rows["transaction_id"].str.contains(" ", literal=True).any():
        return rows
    known, joined = other["transaction_id"].implode(), c.transaction_id.str.replace_all(" ", "", literal=True)
    found = joined.is_in(known) & ~c.transaction_id.is_in(known)
    return rows.with_columns(transaction_id=pl.when(found).then(joined).otherwise(c.transaction_id))
