"""The two sides of a reconciliation, and the steps that make their rows comparable."""

from dataclasses import dataclass, field

import polars as pl

from failfee.domain.errors import InputRefused
from failfee.domain.log import Warnings
from failfee.domain.participants import Participants
from failfee.review.fees.rows import Period, Side, best_fitting, borrowed, counted, first_few
from failfee.review.reconcile.alignment import books
from failfee.review.reconcile.alignment.mirrors import cuids_of, mutual, reflected
from failfee.review.reconcile.pairing.identify import identify
from failfee.review.reconcile.pairing.matching import stated_by_both
from failfee.rules.calendar import Calendar

c = pl.col


class NotComparable(InputRefused):
    """The two sides are not about the same trades or days, so every row would be a false break."""


@dataclass
class Sides:
    """Theirs and ours, for one month or part of one."""

    theirs: Side
    ours: Side
    period: Period | None
    calendar: Calendar
    warnings: Warnings
    trades: pl.DataFrame | None = None
    """Where ours is a blotter, one row for each of its trades, with `trade` and `story`."""
    links: pl.DataFrame | None = None
    """Where trades were matched by their details, LINKS."""
    stated: list[str] = field(default_factory=list)
    """The compared columns that both sides give."""
    unchecked: list[str] = field(default_factory=list)
    signs_reversed: bool = False
    our_cuids: set[str] = field(default_factory=set)
    """Between mirrors, their rows may name any of these."""
    their_cuids: set[str] = field(default_factory=set)
    reversed: tuple[Side, Side] | None = None
    """Between mirrors, our rows as our file has them, and theirs restated to match."""

    def align(
        self, directory: Participants, *, mirror: bool = False, reverse_signs: bool | None = None
    ) -> None:
        """Cut ours to their ledger and days, and restate it as their file should show it."""
        both_ways = ((self.ours, self.theirs), (self.theirs, self.ours))
        for side, other in both_ways:
            side.rows = _unspaced(side.rows, other.rows).with_columns(slack_cents=pl.lit(0, pl.Int64))
        self._guess_month()
        if self.ours.is_books and not self.theirs.is_books:
            self._prepare_books()
        self._keep_period()
        if mirror:
            self._mirror(directory)
        else:
            self._keep_ledgers()
        self._identify()
        for side, other in both_ways:
            if side.is_books:
                self._restate_books(side, other, reverse_signs if side is self.ours else None)
        self.stated = stated_by_both(self.theirs.rows, self.ours.rows)
        for side, other in both_ways:
            if side.is_books and side.rows["other_cuid"].has_nulls() and "counterparty" not in self.unchecked:
                self.unchecked.append("counterparty")
            for column in ("currency", "other_cuid"):
                side.rows = borrowed(side.rows, other.rows, column)
            side.rows = side.rows.with_columns(c.currency.fill_null("CAD"))

    def _guess_month(self) -> None:
        """Find the month of a month-end file that does not state it, if our dated rows show it."""
        if self.period or [file.kind for file in self.theirs.files] != ["month_end"]:
            return
        span = self.ours.span
        if span and (month := Period.month_of(span.first)).holds(span.last):
            self.period = month
        elif span and (fitting := best_fitting(self.theirs.rows, self.ours.rows, month=True)):
            self.period = fitting
            self.warnings.add(f"theirs does not say what it is for, and is taken to be for {fitting}")

    def _prepare_books(self) -> None:
        """Do what needs all of our books, before they are cut to the period."""
        ours, theirs = self.ours, self.theirs.rows
        ours.rows = books.without_totals(_named_as_cds_does(ours.rows, theirs), theirs, self.warnings)
        if not self._has_details() and _are_strangers(ours.rows["transaction_id"], theirs["transaction_id"]):
            raise NotComparable(
                f"{ours.files[0].name} cannot be compared with theirs: it names trades as"
                f" {ours.rows['transaction_id'][0]}, and theirs as"
                f" {theirs['transaction_id'][0]}. Add CDS's ID as"
                " transaction_id, or add isin, side, counterparty, value_date and"
                " net_amount, or give a blotter"
            )
        ours.rows = books.on_business_days(ours.rows, self.calendar)
        if self.period and ours.is_dated:
            posted = all(file.posting_dates for file in ours.files)
            ours.rows = books.without_posting_dates(
                ours.rows, theirs, self.period, headed_so=posted, warnings=self.warnings
            )

    def _keep_period(self) -> None:
        """Leave out our rows for other days, since a folder or books hold more than one file's worth."""
        ours, theirs = self.ours, self.theirs
        kinds = [file.kind for file in (*theirs.files, *ours.files)]
        if kinds == ["daily", "month_end"] and ours.rows.height > theirs.rows.height:
            raise NotComparable(
                "theirs is one day, and ours is a whole month with no dates, so they cannot be compared;"
                " give the month-end file first and the daily files after --against"
            )
        if (period := self.period) is None:
            return
        files = [file for file in ours.files if not file.period or file.period.overlaps(period)]
        others = {file.name for file in ours.files} - {file.name for file in files}
        rows = ours.rows.filter(~c.file.is_in(sorted(others))) if others else ours.rows
        months = Period.month_of(period.first).first, Period.month_of(period.last).last
        elsewhen = (
            rows.height
            and theirs.rows.height
            and rows.filter(c.business_date.is_between(*months).fill_null(True)).is_empty()
        )
        if not files or elsewhen:
            days = ours.span or Period(
                *ours.rows.select(first=c.business_date.min(), last=c.business_date.max()).row(0)
            )
            raise NotComparable(
                f"theirs is for {period} and ours is for {days}, so they cannot be compared;"
                " give ours for the same days, or correct the period with --date or --month"
            )
        rows = rows.filter(c.business_date.is_between(*period).fill_null(True))
        if left_out := ours.rows.height - rows.height:
            self.warnings.add(f"{counted(left_out, 'row')} of ours, outside {period}, left out")
        ours.files, ours.rows = files, rows

    def _keep_ledgers(self) -> None:
        theirs, ours = self.theirs, self.ours
        held = ours.ledgers | {ledger for file in ours.files for ledger in file.ledgers}
        if held and ours.files[0].kind != "home" and (lacking := theirs.ledgers - held):
            raise NotComparable(
                f"ours has nothing for {first_few(sorted(lacking))}, so theirs cannot be compared whole;"
                " pick one ledger with --ledger"
            )
        if (wanted := theirs.ledgers) and ours.ledgers - wanted:
            ours.rows = ours.rows.filter(c.ledger.is_in(sorted(wanted)).fill_null(True))
        for side, other in ((ours, theirs), (theirs, ours)):
            if len(ledgers := other.ledgers) == 1:
                side.rows = side.rows.with_columns(c.ledger.fill_null(ledgers.pop()))

    def _has_details(self) -> bool:
        return {"isin", "proceeds_cents"} <= set(stated_by_both(self.theirs.rows, self.ours.rows))

    def _identify(self) -> None:
        """Put our trades under CDS's IDs, where we keep references of our own."""
        theirs, ours = self.theirs, self.ours
        if self.trades is not None:
            idle = self.trades.filter(~c.trade.is_in(ours.rows["trade"].implode()))
            ours.rows, self.links = identify(theirs.rows, ours.rows, idle)
        elif (
            ours.is_books
            and self._has_details()
            and not theirs.is_books
            and ours.rows["reference"].is_not_null().any()
        ):
            rows = ours.rows.with_columns(trade=c.transaction_id)
            ours.rows, self.links = identify(theirs.rows, rows, rows.clear())
        if not ours.mirrored:
            for side, other in ((ours, theirs), (theirs, ours)):
                side.rows = borrowed(side.rows, other.rows, "ledger")

    def _mirror(self, directory: Participants) -> None:
        """Keep the trades between the two, and restate ours as their file should show them."""
        theirs, ours = self.theirs, self.ours
        our_cuids = self.our_cuids = cuids_of(ours, theirs, directory, self.warnings)
        their_cuids = self.their_cuids = cuids_of(theirs, ours, directory, self.warnings)
        if not our_cuids and not their_cuids and (theirs.rows.height or ours.rows.height):
            raise NotComparable(
                "the files are those of two ledgers and share no trade, so they"
                " cannot be compared. A file does"
                " not give its own CUIDs: add --participants to find trades that only one of them lists"
            )
        their_rows = mutual(theirs.rows, our_cuids, ours.rows, their_cuids)
        our_rows = mutual(ours.rows, their_cuids, theirs.rows, our_cuids)
        self.reversed = (
            Side(ours.files, our_rows),
            Side(theirs.files, reflected(their_rows, their_cuids, our_rows, ours.ledgers), mirrored=True),
        )
        ours.rows, ours.mirrored = reflected(our_rows, our_cuids, their_rows, theirs.ledgers), True
        theirs.rows = their_rows

    def _restate_books(self, side: Side, other: Side, reverse_signs: bool | None) -> None:
        if "moved" not in side.rows.columns:
            side.rows = books.on_business_days(
                books.without_totals(side.rows, other.rows, self.warnings), self.calendar
            )
        rows = books.without_reversals(side.rows, other.rows)
        if cancelled := side.rows.height - rows.height:
            self.warnings.add(
                f"{cancelled:,} lines of the books are postings and their reversals, which cancel out"
            )
        unsigned = reverse_signs is None and not (rows["fee_cents"] < 0).any()
        if unsigned and (signed := books.signed_like(rows, other.rows)) is not None:
            self.warnings.add(
                "the books have no negative fee and no side, so signs and sides are not checked"
            )
            self.unchecked.append("side")
            rows = signed
        elif reverse_signs or (reverse_signs is None and books.signs_look_reversed(rows, other.rows)):
            if not reverse_signs:
                self.warnings.add(
                    "the books write a debit as positive and a credit as negative, so every sign is reversed;"
                    " --reverse-signs confirms that, and --keep-signs takes them as written"
                )
            rows, self.signs_reversed = rows.with_columns(-c.fee_cents), True
        side.rows = books.with_weekends_added(rows, self.warnings)
        if self.period and self.period.day:
            side.rows = side.rows.with_columns(c.business_date.fill_null(self.period.day))
        if not other.is_books:
            side.rows, other.rows = books.totalled(side.rows, other.rows, self.warnings)


def _named_as_cds_does(ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    """In books with two columns of IDs, take `reference` as CDS's if it is the only one that they know."""
    known = theirs["transaction_id"].implode()
    if ours["reference"].is_in(known).any() and not ours["transaction_id"].is_in(known).any():
        return ours.with_columns(
            transaction_id=pl.coalesce("reference", "transaction_id"), reference=c.transaction_id
        )
    return ours


def _are_strangers(ours: pl.Series, theirs: pl.Series) -> bool:
    """Tell whether two sets of IDs have none in common, and do not even have the same form."""

    def forms(ids: pl.Series) -> set[str]:
        ids = ids.drop_nulls().unique()
        rest = ids.str.replace("^[A-Za-z]*", "").str.replace_all("[0-9A-Za-z]", "9")
        return set((ids.str.extract("^([A-Za-z]*)") + rest).unique())

    return (
        bool(len(ours) and len(theirs))
        and not ours.is_in(theirs.implode()).any()
        and forms(ours).isdisjoint(forms(theirs))
    )


def _unspaced(rows: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """Appendix 1 prints an ID as `T202114 04521U`. Drop the space where that finds the other side's ID."""
    if not rows["transaction_id"].str.contains(" ", literal=True).any():
        return rows
    known, joined = other["transaction_id"].implode(), c.transaction_id.str.replace_all(" ", "", literal=True)
    found = joined.is_in(known) & ~c.transaction_id.is_in(known)
    return rows.with_columns(transaction_id=pl.when(found).then(joined).otherwise(c.transaction_id))
