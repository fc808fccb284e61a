"""Our side of a reconciliation, which is fee files or books, a blotter, or a home."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import polars as pl

from failfee.domain.errors import WrongUsage
from failfee.review.accrue.assumptions import assumptions, doubts
from failfee.review.accrue.blotter import Blotter
from failfee.review.accrue.days import work_out
from failfee.review.fees.rows import Fees, Period, Side, first_few, shaped, with_printed_rate
from failfee.review.fees.sources import Sources, one_account
from failfee.review.reconcile.alignment.sides import NotComparable, Sides
from failfee.review.reconcile.request import Request

if TYPE_CHECKING:
    from failfee.review.fees.booked import Booked

c = pl.col


class OurFiles:
    """The same ledger's fee files, our books, or a counterparty's files."""

    def __init__(self, held: Sources, request: Request) -> None:
        self.held, self._request = held, request

    @cached_property
    def files(self) -> list[Fees]:
        notes: list[str] = []
        files = one_account(self.held.fees, prefer="daily", notes=notes)
        self._request.warnings.extend(f"in ours, {note}" for note in notes)
        return files

    def sides(self, theirs: Side, period: Period | None) -> Sides:
        request, ours = self._request, Side.of(self._files_for(period))
        if request.ledger and request.ledger not in theirs.ledgers | ours.ledgers and theirs.ledgers:
            raise WrongUsage(
                f"neither side has a ledger {request.ledger}; theirs has {', '.join(sorted(theirs.ledgers))}"
            )
        if request.ledger in ours.ledgers:
            ours = Side.of(of_ledger(ours.files, request.ledger))
        apart = not theirs.ledgers & ours.ledgers
        if ours.is_books and apart:  # The books' ledger is the user's own name for it.
            ours = Side.of(
                [replace(f, rows=f.rows.with_columns(ledger=pl.lit(None, pl.String))) for f in ours.files]
            )
        sides = Sides(theirs, ours, period, request.rates.rules.calendar, request.warnings)
        mirror = apart and bool(theirs.ledgers and ours.ledgers)
        sides.align(request.participants, mirror=mirror, reverse_signs=request.reverse_signs)
        return sides

    def _files_for(self, period: Period | None) -> list[Fees]:
        """Take our daily files, unless only a month-end file covers the period."""

        def cover(files: list[Fees]) -> bool:
            return period is None or any(not file.period or file.period.overlaps(period) for file in files)

        month_ends = [file for file in self.held.fees if file.kind == "month_end"]
        return month_ends if month_ends and not cover(self.files) and cover(month_ends) else self.files


class OurBlotter:
    """The fees that `accrue` works out from our trades."""

    def __init__(self, blotter: Blotter, request: Request) -> None:
        self.blotter, self._request = blotter, request
        self.assumptions: list[str] = []

    def sides(self, theirs: Side, period: Period | None) -> Sides:
        request, blotter = self._request, self.blotter
        if len(theirs.ledgers) > 1:
            raise WrongUsage(
                f"a blotter is one firm's, and theirs has {first_few(sorted(theirs.ledgers))};"
                " pick one with --ledger"
            )
        period = period or self._likely_period(theirs)
        days = Period(period.first, min(period.last, request.through.last)) if request.through else period
        month = Period(Period.month_of(period.first).first, Period.month_of(period.last).last)
        if days.last < days.first:
            raise NotComparable(f"theirs is for {period}, which is after --through, so it cannot be compared")
        if theirs.rows.height and blotter.live_in(month).is_empty():
            raise NotComparable(
                f"theirs is for {period}, and no trade in {blotter.tables[0].name} is"
                " due or open in that month,"
                " so they cannot be compared; give the blotter for that month"
            )
        if (
            days.last < period.last
            and theirs.rows.filter(pl.max_horizontal("business_date", "value_date") > days.last).height
        ):
            request.warnings.add(f"theirs has fees for days after --through {days.last}, and each is a break")
        request.warnings.extend(blotter.oddities(days, request.rates.rules.calendar))
        worked = work_out(blotter, days, request.rates)
        request.warnings.extend(doubts(worked, request.rates))
        self.assumptions += [
            s for s in assumptions(blotter, worked, days, request.rates) if s not in self.assumptions
        ]
        rows = with_printed_rate(worked.fails.filter(c.charged), c.fee_rate_bps * c.days, "rate_e7")
        files = [
            Fees(
                table.name,
                "blotter",
                shaped(rows.clear()),
                path=table.path,
                headers=dict.fromkeys(table.unread_columns),
            )
            for table in blotter.tables
        ]
        trades = _trades(blotter, worked.fails, period)
        sides = Sides(
            theirs,
            Side(files, _as_fee_rows(rows)),
            period,
            request.rates.rules.calendar,
            request.warnings,
            trades,
        )
        sides.align(request.participants)
        return sides

    def _likely_period(self, theirs: Side) -> Period:
        """Infer their period. A file's latest value date is nearly always its own day, or in its month."""
        if period := span_of_dates(theirs.rows):
            return period
        if not (days := theirs.rows["value_date"].drop_nulls().unique().to_list()):
            raise WrongUsage("theirs does not say which day or month it is for; give --date or --month")
        day = max(days)
        period = Period(day, day) if theirs.files[0].kind == "daily" else Period.month_of(day)
        self._request.warnings.add(
            f"theirs does not say what it is for, and its latest value date suggests {period};"
            " give --date or --month to be sure"
        )
        return period


def _as_fee_rows(rows: pl.DataFrame) -> pl.DataFrame:
    named = rows.with_columns(role=c.side, other_cuid=c.counterparty, reference=c.name, name=pl.lit(None))
    return shaped(named).with_columns(rows["trade"].cast(pl.String))


def _trades(blotter: Blotter, fails: pl.DataFrame, period: Period) -> pl.DataFrame:
    """Return a fee row of zero for each trade, the last to end first, with a `story` of what became of it."""
    excused = fails.filter(~c.charged).group_by("trade").agg(c.outcome.first())
    trades = (
        blotter.rows.sort("ended_on", descending=True, maintain_order=True)
        .with_columns(
            proceeds_cents=c.net_amount_cents.sum().over("trade"),
            fee_cents=0,
            in_parts=c.trade.is_duplicated(),
        )
        .unique("trade", keep="first", maintain_order=True)
        .join(excused, on="trade", how="left", maintain_order="left")
        .with_columns(business_date=pl.lit(None, pl.Date))
    )
    story = pl.coalesce(
        pl.format("not charged ({})", c.outcome),
        pl.when(c.value_date > period.last).then(pl.format("not due until {}", c.value_date)),
        pl.when(c.cancelled_on == c.ended_on).then(pl.format("cancelled on {}", c.cancelled_on)),
        pl.format("settled on {}", c.settled_on),
        pl.lit("open"),
    )
    return _as_fee_rows(trades).hstack(trades.select("in_parts", story=story))


class OurHome:
    """What a home billed."""

    def __init__(self, booked: "Booked", request: Request) -> None:
        self.booked, self._request = booked, request

    def sides(self, theirs: Side, period: Period | None) -> Sides:
        booked, request = self.booked, self._request
        period = period or span_of_dates(theirs.rows)
        if period is None:
            period = booked.likeliest_period(theirs.rows, month=theirs.files[0].kind != "daily")
            request.warnings.add(f"theirs does not say what it is for, and is taken to be for {period}")
        billed = booked.billed(period)
        known = {*booked.participants.names, *billed["ledger"].unique()}
        ledgers = theirs.ledgers
        if request.ledger or not ledgers or (theirs.rows.height and not ledgers & known):
            ledgers = {booked.known_ledger(request.ledger, billed)}
        request.warnings.extend(booked.gaps(period))
        ours = replace(
            booked.fees(billed.filter(c.ledger.is_in(sorted(ledgers))), period), named_ledger=min(ledgers)
        )
        mirror = bool(theirs.ledgers & known) and not theirs.ledgers & ledgers
        if not mirror and len(theirs.ledgers) == 1 and theirs.ledgers != ledgers:
            # A home with no list of participants knows a ledger only by its CUID.
            ours = replace(ours, rows=ours.rows.with_columns(ledger=pl.lit(min(theirs.ledgers))))
        sides = Sides(theirs, Side.of([ours]), period, request.rates.rules.calendar, request.warnings)
        sides.align(booked.participants, mirror=mirror)
        return sides


Ours = OurFiles | OurBlotter | OurHome


def of_ledger(files: Sequence[Fees], ledger: str | None) -> list[Fees]:
    """Keep one ledger's files, and only its rows in them."""
    own = (c.ledger == ledger).fill_null(True)
    return [
        replace(file, rows=file.rows.filter(own), subtotals=file.subtotals.filter(own), named_ledger=ledger)
        for file in files
        if ledger in file.ledgers or not file.ledgers
    ]


def span_of_dates(rows: pl.DataFrame) -> Period | None:
    """Return the whole months into which dated rows reach."""
    days = rows["business_date"].drop_nulls().unique().to_list()
    return Period(Period.month_of(min(days)).first, Period.month_of(max(days)).last) if days else None
