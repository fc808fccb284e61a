"""Bringing two sets of fees onto the same footing: the same ledger, days, point of view and signs."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from failfee.domain.directory import Directory
from failfee.domain.schemas import summed
from failfee.review.rows import Fees, Period, all_rows, best_fitting, counted, shaped

c = pl.col


@dataclass
class Side:
    files: Sequence[Fees]
    rows: pl.DataFrame
    mirrored: bool = False

    @classmethod
    def of(cls, files: Sequence[Fees]) -> "Side":
        return cls(files, all_rows(files))

    @property
    def ledgers(self) -> set[str]:
        held = set(self.rows["ledger"].drop_nulls().unique())
        return held or {ledger for file in self.files if file.rows.is_empty() for ledger in file.ledgers}

    @property
    def is_books(self) -> bool:
        return bool(self.files) and all(file.kind == "books" for file in self.files)

    @property
    def is_dated(self) -> bool:
        return self.rows["business_date"].null_count() < self.rows.height

    @property
    def span(self) -> Period | None:
        """From the first to the last day that the files say they cover."""
        periods = [file.period for file in self.files if file.period]
        if not periods or len(periods) < len(self.files):
            return None
        return Period(min(first for first, _ in periods), max(last for _, last in periods))


@dataclass
class Sides:
    theirs: Side
    ours: Side
    period: Period | None
    notes: list[str] = field(default_factory=list)
    our_cuids: set[str] = field(default_factory=set)
    """Between mirrors, their rows may name any of these."""

    def align(self, directory: Directory, *, mirror: bool) -> None:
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
                side.rows = _borrowed(side.rows, other.rows, column)
            side.rows = side.rows.with_columns(c.currency.fill_null("CAD"))

    def _keep_period(self) -> None:
        """A folder or a ledger of the user's holds more than the one day or month that they were sent."""
        ours, span = self.ours, self.ours.span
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
        if (wanted := theirs.ledgers) and ours.ledgers - wanted:
            ours.rows = ours.rows.filter(c.ledger.is_in(sorted(wanted)).fill_null(True))
        for side, other in ((ours, theirs), (theirs, ours)):
            if len(ledgers := other.ledgers) == 1:
                side.rows = side.rows.with_columns(c.ledger.fill_null(ledgers.pop()))
            else:
                side.rows = _borrowed(side.rows, other.rows, "ledger")

    def _mirror(self, directory: Directory) -> None:
        """Keep the trades between the two, and restate ours as their file should show them."""
        theirs, ours = self.theirs, self.ours
        our_cuids = self.our_cuids = _cuids_of(ours, theirs, directory)
        their_cuids = _cuids_of(theirs, ours, directory)
        if not our_cuids and not their_cuids and (theirs.rows.height or ours.rows.height):
            self.notes.append(
                "the two ledgers' files share no trade, so nothing was compared. A file does not give its own"
                " CUIDs: add --participants to find trades that only one of them lists"
            )
        theirs.rows, our_rows = (
            _mutual(theirs.rows, our_cuids, ours.rows, their_cuids),
            _mutual(ours.rows, their_cuids, theirs.rows, our_cuids),
        )
        # Their row should name one of our CUIDs. Which one, our own file cannot say.
        named = theirs.rows.filter(c.other_cuid.is_in(sorted(our_cuids)))
        ours.rows = _borrowed(
            our_rows.with_columns(
                c.role.replace({"S": "B", "B": "S"}),
                -c.fee_cents,
                ledger=pl.lit(None, pl.String),
                other_cuid=pl.lit(None, pl.String),
            ),
            named,
            "other_cuid",
        ).with_columns(c.other_cuid.fill_null(pl.lit(min(our_cuids, default=None), pl.String)))
        ours.rows = _borrowed(ours.rows, theirs.rows, "ledger").with_columns(
            c.ledger.fill_null(pl.lit(min(theirs.ledgers, default=None), pl.String))
        )
        ours.mirrored = True

    def _read_as_books(self, books: Side, other: Side) -> None:
        """Books may leave out the signs, list trades that had no fee, or give one total for each trade."""
        known = c.transaction_id.is_in(other.rows["transaction_id"].implode())
        rows = books.rows.filter((c.fee_cents != 0) | known)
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


def _borrowed(rows: pl.DataFrame, lender: pl.DataFrame, column: str) -> pl.DataFrame:
    """Fill a column's blanks from the other side's rows for the same trade, debit for debit where it can."""
    for keys in (["transaction_id", "debit"], ["transaction_id"]):
        if not rows[column].has_nulls():
            break
        debit = (c.fee_cents < 0).alias("debit")
        lent = lender.drop_nulls(column).with_columns(debit).group_by(keys).agg(lent=c(column).first())
        rows = rows.with_columns(debit).join(lent, on=keys, how="left", maintain_order="left")
        rows = rows.with_columns(c(column).fill_null(c.lent)).drop("debit", "lent")
    return rows


def _mutual(rows: pl.DataFrame, cuids: set[str], other: pl.DataFrame, other_cuids: set[str]) -> pl.DataFrame:
    """The rows with one of `cuids`, and those of a trade that only the other file says is between the two."""
    named = c.other_cuid.is_in(sorted(cuids))
    claimed = other.filter(c.other_cuid.is_in(sorted(other_cuids))).group_by("transaction_id").len("claimed")
    rows = rows.join(claimed, on="transaction_id", how="left", maintain_order="left")
    return rows.filter(named | (c.claimed > named.sum().over("transaction_id"))).drop("claimed")


def _cuids_of(side: Side, other: Side, directory: Directory) -> set[str]:
    """A ledger's CUIDs: those listed or, with no list, those that the other file gives for shared trades."""
    ledgers = side.ledgers
    if listed := {cuid for cuid, ledger in directory.ledgers.items() if ledger in ledgers}:
        return listed
    # An ID is unique only within a day, so it takes more than the ID to say that a trade is the same.
    mirrored = side.rows.with_columns(c.role.replace({"S": "B", "B": "S"}))
    clues = (["transaction_id", "role", "isin", "proceeds_cents"], ["transaction_id", "isin", "value_date"])
    shared = pl.concat(other.rows.join(mirrored, on=keys, how="semi") for keys in clues)
    named = shared.group_by("other_cuid").agg(trades=c.transaction_id.n_unique())
    ranked = named.drop_nulls().sort(-c.trades.cast(pl.Int64), "other_cuid")["other_cuid"].to_list()
    # One that the ledger trades with is a wrong counterparty in the other file, and not its own.
    strangers = set(side.rows.filter(c.role.n_unique().over("transaction_id") == 1)["other_cuid"].unique())
    own = {cuid for cuid in ranked if cuid not in strangers} or set(ranked[:1])
    return own | (ledgers & set(other.rows["other_cuid"].unique()))
