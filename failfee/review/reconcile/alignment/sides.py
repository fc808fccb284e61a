"""The two sides of a reconciliation, and the steps that make their rows comparable."""

from dataclasses import dataclass, field

import polars as pl

from failfee.domain.errors import InputRefused
from failfee.domain.log import Warnings
from failfee.domain.participants import Participants
from failfee.review.fees.rows import Period, Side, best_fitting, borrowed, counted, first_few
from failfee.review.reconcile.alignment import dates, ids, signs, totals
from failfee.review.reconcile.alignment.mirrors import cuids_of, mutual, reflected
from failfee.review.reconcile.pairing.identify import identify
from failfee.review.reconcile.pairing.matching import stated_by_both
from failfee.review.reconcile.pairing.tranches import with_our_shares
from failfee.rules.calendar import Calendar

c = pl.col

_ALLOWANCES = {"slack_cents": pl.lit(0, pl.Int64), "once": pl.lit(False)}
"""How far daily rounding can have moved a row's fee, and whether its books post each trade only once."""
_ENOUGH_TRADES = 4
"""With this many trades on each side and none in common, the sides are not about the same firm or days."""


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
    """Where ours is a blotter, one row for each of its trades, with `trade`, `story` and `in_parts`."""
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
        self, participants: Participants, *, mirror: bool = False, reverse_signs: bool | None = None
    ) -> None:
        """Cut ours to their ledger and days, and restate it as their file should show it."""
        both_ways = ((self.ours, self.theirs), (self.theirs, self.ours))
        for side, other in both_ways:
            side.rows = ids.spelt_alike(side.rows, other.rows).with_columns(**_ALLOWANCES)
        self._guess_month()
        if self.ours.is_books and not self.theirs.is_books:
            self._prepare_books()
        self._keep_period()
        if mirror:
            self._mirror(participants)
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
            if (
                side.is_books
                and side.rows["currency"].has_nulls()
                and (other.rows["currency"] != "CAD").any()
            ):
                self.unchecked.append("currency")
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
        rows = totals.without_totals(ids.named_as_cds_does(ours.rows, theirs), theirs, self.warnings)
        if ids.are_strangers(rows["transaction_id"], theirs["transaction_id"]):
            if not self._has_details():
                raise NotComparable(
                    f"{ours.files[0].name} cannot be compared with theirs: it names trades as"
                    f" {rows['transaction_id'][0]}, and theirs as {theirs['transaction_id'][0]}."
                    " Add CDS's ID as transaction_id, or add isin, side, counterparty, value_date and"
                    " net_amount, or give a blotter"
                )
            rows = rows.with_columns(c.reference.fill_null(c.transaction_id))
        ours.rows = dates.on_business_days(rows, self.calendar)
        if self.period and ours.is_dated:
            posted = all(file.posting_dates for file in ours.files)
            rows = dates.with_reversals_brought_in(ours.rows, theirs, self.period)
            ours.rows = dates.without_posting_dates(
                rows, theirs, self.period, headed_so=posted, warnings=self.warnings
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
            if ours.is_books:
                self.warnings.add(
                    f"our rows for {first_few(sorted(ours.ledgers - wanted))} are left out, as other ledgers'"
                )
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
            theirs.rows = with_our_shares(
                theirs.rows, ours.rows, self.trades.filter("in_parts"), self.warnings
            )
            ours.rows, self.links = identify(theirs.rows, ours.rows, idle)
        elif (
            ours.is_books
            and self._has_details()
            and not theirs.is_books
            and ours.rows["reference"].is_not_null().any()
        ):
            rows = ours.rows.with_columns(trade=c.transaction_id)
            ours.rows, self.links = identify(theirs.rows, rows, rows.clear())
        counts = [side.rows["transaction_id"].n_unique() for side in (theirs, ours)]
        if self.links is not None and self.links.is_empty() and min(counts) >= _ENOUGH_TRADES:
            raise NotComparable(
                f"none of their {counts[0]:,} trades is like any in {ours.files[0].name}, so they cannot be"
                " compared; check that both are for the same firm and days, and that counterparties are CUIDs"
            )
        if not ours.mirrored:
            for side, other in ((ours, theirs), (theirs, ours)):
                side.rows = borrowed(side.rows, other.rows, "ledger")

    def _mirror(self, participants: Participants) -> None:
        """Keep the trades between the two, and restate ours as their file should show them."""
        theirs, ours = self.theirs, self.ours
        our_cuids = self.our_cuids = cuids_of(ours, theirs, participants, self.warnings)
        their_cuids = self.their_cuids = cuids_of(theirs, ours, participants, self.warnings)
        if not our_cuids and not their_cuids and (theirs.rows.height or ours.rows.height):
            raise NotComparable(
                "the files are those of two ledgers and share no trade, so they cannot be compared. A file"
                " does not give its own CUIDs: add --participants to find trades that only one of them lists"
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
        """Make the books show one signed row for each of the other side's rows, as far as they can."""
        if side is self.theirs or other.is_books:
            rows = totals.without_totals(side.rows, other.rows, self.warnings)
            side.rows = dates.on_business_days(rows, self.calendar)
        rows = self._signed(self._without_reversals(side, other), other, reverse_signs)
        side.rows = totals.with_weekends_added(rows, self.warnings)
        if self.period and self.period.day:
            side.rows = side.rows.with_columns(c.business_date.fill_null(self.period.day))
        if not other.is_books:
            side.rows, other.rows = totals.totalled(side.rows, other.rows, self.warnings)

    def _without_reversals(self, side: Side, other: Side) -> pl.DataFrame:
        if signs.all_cancel(side.rows) and not signs.all_cancel(other.rows):
            raise NotComparable(
                f"every trade in {side.files[0].name} nets to zero, as when both legs of each entry are"
                " listed, so it cannot be compared; keep only the fee income and expense accounts"
            )
        rows = signs.without_reversals(side.rows, other.rows)
        if cancelled := side.rows.height - rows.height:
            self.warnings.add(
                f"{cancelled:,} lines of the books are postings and their reversals, which cancel out"
            )
        return rows

    def _signed(self, rows: pl.DataFrame, other: Side, reverse_signs: bool | None) -> pl.DataFrame:
        """Make a debit negative. A sign that is inferred from the other side cannot also check the side."""
        inferred = reverse_signs is None
        if (
            inferred
            and not (rows["fee_cents"] < 0).any()
            and (signed := signs.signed_like(rows, other.rows)) is not None
        ):
            self.warnings.add(
                "the books have no negative fee and no side, so signs and sides are not checked"
            )
            self.unchecked.append("side")
            return signed
        if inferred and signs.signs_look_reversed(rows, other.rows):
            self.warnings.add(
                "the books write a debit as positive and a credit as negative, so every sign is reversed;"
                " --reverse-signs confirms that, and --keep-signs takes them as written"
            )
            if rows["role"].has_nulls():
                self.unchecked.append("side")
        elif not reverse_signs:
            return rows
        self.signs_reversed = True
        return rows.with_columns(-c.fee_cents)
