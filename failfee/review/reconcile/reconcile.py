"""Explaining every difference between a set of fees that we were sent and our own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from failfee.domain.errors import InputRefused, WrongUsage
from failfee.domain.participants import Participants
from failfee.domain.settings import WAIT_SECONDS, ReadSettings
from failfee.home.rules_in_force import rules_in_force
from failfee.price.fee import hundredths
from failfee.read import PARTICIPANTS, read_table
from failfee.read.sources.files import PathLike
from failfee.review.breaks.results import Reconciliation
from failfee.review.fees.rows import Fees, Period, Side, all_rows, counted
from failfee.review.fees.sources import (
    Paths,
    Sources,
    as_paths,
    fee_files,
    one_account,
    read_sources,
    refuse_unread,
)
from failfee.review.reconcile.compare import compare
from failfee.review.reconcile.nets import reconcile_nets
from failfee.review.reconcile.sides import Sides
from failfee.rules.file import Rules

c = pl.col

_NEEDED = ("Transaction ID", "Fail Fee", "CUR", "Ledger")


def reconcile(
    theirs: PathLike,
    against: Paths = (),
    *,
    home: PathLike | None = None,
    ledger: str | None = None,
    period: str | date | None = None,
    tolerance: Decimal | int | str = 0,
    participants: PathLike | None = None,
    rules: PathLike | None = None,
    output: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> Reconciliation:
    """Compare a fee file, or a `net.csv`, with our files and folders or, given none, with a home.

    Ours may be dailies, a month-end file, our own books, or another ledger's files, which are taken as the
    mirror of theirs. `ledger` picks one of several. `period` is their day or month, if the name does not
    give it. A matched fee that is out by no more than `tolerance` is no break. `output` is a `.csv` or an
    `.xlsx` to write the breaks to.

    Raises InputRefused for a file whose fees cannot all be read.
    """
    ours = as_paths(against)
    if isinstance(tolerance, str):
        tolerance = re.sub(r",(?=[0-9]{1,2}$)", ".", tolerance)  # as French writes it
    if (tolerance_cents := hundredths("tolerance", tolerance, "0.01")) < 0:
        raise WrongUsage(f"tolerance {tolerance} cannot be negative")
    if output:
        from failfee.store.output_guard import check_output

        check_output(output, [theirs, *ours, rules, participants], home=home, suffixes=(".csv", ".xlsx"))
    in_force = rules_in_force(rules, home, wait_seconds=wait_seconds)
    settings = in_force.settings
    given = Period.parse(period) if period else None
    task = _Task(
        Path(theirs), ledger and ledger.strip().upper(), given, tolerance_cents, in_force.rules, settings
    )
    if ours:
        result = task.against_files(ours, _directory(participants, settings))
    else:
        result = task.against_home(home, wait_seconds, own_rules=rules is None)
    if output:
        from failfee.review.reconcile.export import write_breaks

        write_breaks(result, Path(output))
    return result


def _directory(path: PathLike | None, settings: ReadSettings) -> Participants:
    rows = read_table(path, PARTICIPANTS, settings).select("cuid", "ledger", "name").rows() if path else []
    return Participants({cuid: (ledger, name) for cuid, ledger, name in rows})


@dataclass
class _Task:
    path: Path
    ledger: str | None
    period: Period | None
    tolerance_cents: int
    rules: Rules
    settings: ReadSettings

    def against_files(self, paths: list[Path], directory: Participants) -> Reconciliation:
        sent = self._read_theirs()
        if sent.nets:
            return self._nets_against_files(pl.concat(sent.nets), paths)
        theirs = self._their_side(sent)
        wanted = {self.ledger} if self.ledger else theirs.ledgers
        held = self._read(fee_files(paths, wanted, apart_from=[self.path]), paths)
        if not held.fees:
            raise InputRefused(
                "ours has no fees. To check a net.csv, give it first and the month-end files after"
            )
        ours = Side.of(one_account(held.fees, prefer="daily", notes=held.notes))
        if self.ledger and self.ledger not in theirs.ledgers | ours.ledgers and theirs.ledgers:
            raise WrongUsage(
                f"neither side has a ledger {self.ledger}; theirs has {', '.join(sorted(theirs.ledgers))}"
            )
        if self.ledger in ours.ledgers:
            ours = Side.of(_of_ledger(ours.files, self.ledger))
        mirror = (
            bool(theirs.ledgers and ours.ledgers and not theirs.ledgers & ours.ledgers) and not ours.is_books
        )
        if ours.is_books and not theirs.ledgers & ours.ledgers:
            ours.rows = ours.rows.with_columns(ledger=pl.lit(None, pl.String))  # the user's own name for it
            ours.files = [
                replace(f, rows=f.rows.with_columns(ledger=pl.lit(None, pl.String))) for f in ours.files
            ]
        sides = Sides(theirs, ours, self.period or theirs.span, sent.notes + held.notes)
        sides.align(directory, mirror=mirror)
        return compare(sides, self.rules.calendar, self.tolerance_cents)

    def against_home(self, home: PathLike | None, wait_seconds: int, *, own_rules: bool) -> Reconciliation:
        from failfee.review.fees.booked import opened

        with opened(home, wait_seconds) as booked:
            if own_rules:
                self.rules = booked.rules
            sent = self._read_theirs()
            if sent.nets:
                month = self.period or _month_of_folder(self.path) or booked.latest_month()
                ledgers = {self.ledger} if self.ledger else None
                rows, adjusted = booked.billed(month), booked.adjustments(month)
                return reconcile_nets(
                    pl.concat(sent.nets), rows, adjusted, ledgers, f"{month} in {booked.name}", []
                )
            theirs = self._their_side(sent)
            period = self.period or theirs.span or _span_of_dates(theirs.rows)
            if period is None:
                period = booked.likeliest_period(theirs.rows, month=sent.fees[0].kind != "daily")
                sent.notes.append(f"theirs does not say what it is for, and is taken to be for {period}")
            billed = booked.billed(period)
            known = {*booked.directory.names, *billed["ledger"].unique()}
            ledgers = theirs.ledgers
            if self.ledger or not ledgers or (theirs.rows.height and not ledgers & known):
                ledgers = {booked.known_ledger(self.ledger, billed)}
            sent.notes += booked.gaps(period)
        ours = replace(
            booked.fees(billed.filter(c.ledger.is_in(sorted(ledgers))), period), named_ledger=min(ledgers)
        )
        mirror = bool(theirs.ledgers & known) and not theirs.ledgers & ledgers
        if not mirror and len(theirs.ledgers) == 1 and theirs.ledgers != ledgers:
            # A home with no list of participants knows a ledger only by its CUID.
            ours = replace(ours, rows=ours.rows.with_columns(ledger=pl.lit(min(theirs.ledgers))))
        sides = Sides(theirs, Side.of([ours]), period, sent.notes)
        sides.align(booked.directory, mirror=mirror)
        return compare(sides, self.rules.calendar, self.tolerance_cents)

    def _read(self, files: list[Path], named: list[Path]) -> Sources:
        sources = read_sources(files, named, self.rules, self.settings)
        refuse_unread(sources.fees, *_NEEDED)
        return sources

    def _read_theirs(self) -> Sources:
        sent = self._read(fee_files(self.path, [self.ledger or ""]), [self.path])
        if sent.fees:
            sent.nets.clear()
        elif not sent.nets:
            raise InputRefused(f"{self.path} holds no fees; give a daily or month-end file, or a net.csv")
        return sent

    def _their_side(self, sent: Sources) -> Side:
        files = one_account(sent.fees, prefer="month_end", notes=sent.notes)
        if self.ledger and any(self.ledger in file.ledgers for file in files):
            files = _of_ledger(files, self.ledger)
        if (period := self.period) and len(files) > 1:
            files = [f for f in files if not f.period or period.holds(f.period.first)] or files
        side = Side.of(files)
        if period and period.day and files[0].kind == "daily":
            side.rows = side.rows.with_columns(business_date=period.day)
        return side

    def _nets_against_files(self, nets: pl.DataFrame, paths: list[Path]) -> Reconciliation:
        held = self._read(fee_files(paths, apart_from=[self.path]), paths)
        files = one_account(held.fees, prefer="month_end", notes=held.notes)
        if month := self.period or _month_of_folder(self.path):
            files = [file for file in files if not file.period or month.holds(file.period.first)]
        if not files and held.adjusted_sides() is None:
            raise InputRefused(f"ours has no month-end file to check {self.path} against")
        beside = self.path.with_name("adjustments.csv")
        adjusted = held.adjusted_sides()
        if beside.is_file() and (adjusted is None or any(path.is_dir() for path in paths)):
            if adjusted is None and (nets["adjustments_cents"] != 0).any():
                held.notes.append(f"the adjustments are taken from {beside}")
            adjusted = self._read([beside], [beside]).adjusted_sides()
        ledgers: set[str] | None = {self.ledger} if self.ledger else None
        if ledgers is None and not any(path.is_dir() for path in paths):
            given = {ledger for file in files for ledger in file.ledgers}
            # A participant holds only its own file. Anyone who gives several is checking the market's.
            ledgers = given if len(given) == 1 else None
        rows = all_rows(files).with_columns(c.currency.fill_null("CAD"))
        return reconcile_nets(nets, rows, adjusted, ledgers, counted(len(files), "file"), held.notes, files)


def _of_ledger(files: Sequence[Fees], ledger: str | None) -> list[Fees]:
    own = (c.ledger == ledger).fill_null(True)
    return [
        replace(file, rows=file.rows.filter(own), subtotals=file.subtotals.filter(own), named_ledger=ledger)
        for file in files
        if ledger in file.ledgers or not file.ledgers
    ]


def _span_of_dates(rows: pl.DataFrame) -> Period | None:
    """The whole months that dated books reach into."""
    days = rows["business_date"].drop_nulls().unique().to_list()
    return Period(Period.month_of(min(days)).first, Period.month_of(max(days)).last) if days else None


def _month_of_folder(path: Path) -> Period | None:
    name = path.resolve().parent.name
    return Period.parse(name) if re.fullmatch(r"20[0-9]{2}-(0[1-9]|1[0-2])", name) else None
