"""`reconcile`: explaining every difference between the fees that we were sent and our own."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from failfee.domain.errors import InputRefused, WrongUsage
from failfee.domain.log import Warnings
from failfee.domain.participants import Participants
from failfee.domain.settings import WAIT_SECONDS, ReadSettings
from failfee.home.rules_in_force import rules_in_force
from failfee.price.fee import hundredths
from failfee.read import PARTICIPANTS, Kind, read_table
from failfee.read.layouts.books import BLOTTER, NETS
from failfee.read.sources.files import PathLike
from failfee.review.accrue.blotter import Blotter
from failfee.review.breaks.results import Reconciliation, Scope
from failfee.review.fees.finding import Paths, as_paths, month_in_path
from failfee.review.fees.rates import Rates
from failfee.review.fees.rows import ADJUSTED, Period, Side, all_rows, counted, first_few
from failfee.review.fees.sources import (
    FEES,
    TRADES_AND_RATES,
    Sources,
    one_account,
    read_paths,
    refuse_unread,
)
from failfee.review.reconcile.adjustments import reconcile_adjustments, without_their_postings
from failfee.review.reconcile.alignment.sides import NotComparable
from failfee.review.reconcile.compare import compare
from failfee.review.reconcile.months import by_month, merged
from failfee.review.reconcile.nets import reconcile_nets
from failfee.review.reconcile.ours import OurBlotter, OurFiles, OurHome, Ours, Request, of_ledger
from failfee.store.output_guard import check_output

c = pl.col

_NEEDED = ("Transaction ID", "Fail Fee", "CUR", "Ledger")


def reconcile(
    theirs: Paths,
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
    through: str | date | None = None,
    fail_rates: PathLike | None = None,
    target_rates: PathLike | None = None,
    reverse_signs: bool | None = None,
    track: bool = False,
) -> Reconciliation:
    """Compare fee files, folders of them or a `net.csv` with our files or, given none, with a home.

    Ours may be a blotter, books, daily or month-end files, or another ledger's files, which are taken as the
    mirror of theirs. `ledger` picks one of several. `period` is their day or month, if the name does not
    give it. A matched fee that is out by no more than `tolerance` is no break. `output` is a `.csv` or an
    `.xlsx` to write the breaks to. `through`, `fail_rates` and `target_rates` are as in `accrue`.
    `reverse_signs` says whether the books write a debit as positive; by default that is worked out.
    `track` records the result in the home's register.

    Raises InputRefused for a file whose fees cannot all be read, and for two sides that cannot be compared.
    """
    sent, ours, warnings, tolerance_cents = as_paths(theirs), as_paths(against), Warnings(), _cents(tolerance)
    in_force = rules_in_force(rules, home, wait_seconds=wait_seconds)
    others = [in_force.path, participants, fail_rates, target_rates]
    if output:
        check_output(output, [*sent, *ours, *others], home=home, suffixes=(".csv", ".xlsx"))
    rates = Rates.known(in_force.rules, home, wait_seconds).with_files(
        in_force.settings, fail_rates, target_rates
    )
    directory = _directory(participants, in_force.settings)
    request = Request(
        rates, ledger and ledger.strip().upper(), tolerance_cents, reverse_signs, directory, warnings
    )
    given, last = (Period.parse(each) if each else None for each in (period, through))
    task = _Task(sent, ours, others, given, last, in_force.settings, request, [])
    result = task.run(home, wait_seconds)
    if output:
        from failfee.review.reconcile.export import write_breaks

        write_breaks(replace(result, notes=warnings.as_list()), Path(output), warnings)
    result = replace(result, notes=warnings.as_list(), passed_over=task.passed_over)
    if track:
        from failfee.review.register.tracking import track as record

        result = replace(result, tracked=record(result, in_force.rules, home=home, wait_seconds=wait_seconds))
    return result


def _cents(tolerance: Decimal | int | str) -> int:
    if isinstance(tolerance, str):
        tolerance = re.sub(r",(?=[0-9]{1,2}$)", ".", tolerance)  # French writes a decimal comma.
    if (cents := hundredths("tolerance", tolerance, "0.01")) < 0:
        raise WrongUsage(f"tolerance {tolerance} cannot be negative")
    return cents


def _directory(path: PathLike | None, settings: ReadSettings) -> Participants:
    rows = read_table(path, PARTICIPANTS, settings).select("cuid", "ledger", "name").rows() if path else []
    return Participants({cuid: (ledger, name) for cuid, ledger, name in rows})


@dataclass
class _Task:
    """Reads both sides, and reconciles each month and each month's adjustments."""

    their_paths: list[Path]
    our_paths: list[Path]
    other_paths: Sequence[PathLike | None]
    period: Period | None
    through: Period | None
    settings: ReadSettings
    request: Request
    passed_over: list[str]

    def run(self, home: PathLike | None, wait_seconds: int) -> Reconciliation:
        ledger = self.request.ledger
        sent = self._read(self.their_paths, FEES, [ledger or ""], self.our_paths)
        if ledger and any(ledger in file.ledgers for file in sent.fees):
            sent.fees = of_ledger(sent.fees, ledger)
        if not sent.fees and sent.nets:
            return self._nets(sent, home, wait_seconds)
        if not sent.fees and sent.adjusted_sides() is None:
            raise InputRefused(
                f"{first_few(self.their_paths)} holds no fees; give a daily or month-end file, or a net.csv"
            )
        with self._ours(sent, home, wait_seconds) as ours:
            return self._compare(sent, ours)

    def _read(
        self,
        paths: list[Path],
        kinds: Sequence[Kind],
        ledgers: Sequence[str] = (),
        apart_from: Sequence[Path] = (),
    ) -> Sources:
        rules, elsewhere = self.request.rates.rules, [*apart_from, *self.other_paths]
        sources = read_paths(paths, rules, self.settings, kinds=kinds, ledgers=ledgers, apart_from=elsewhere)
        self.request.warnings.extend(sources.notes)
        self.passed_over += map(str, sources.passed_over)
        refuse_unread(sources.fees, *_NEEDED)
        return sources

    @contextmanager
    def _ours(self, sent: Sources, home: PathLike | None, wait_seconds: int) -> Iterator[Ours]:
        if not self.our_paths:
            from failfee.review.fees.booked import opened

            with opened(home, wait_seconds) as booked:
                yield OurHome(booked, self.request)
            return
        wanted = [self.request.ledger] if self.request.ledger else sorted(Side.of(sent.fees).ledgers)
        theirs = [*self.their_paths, *(file.path for file in sent.fees if file.path and file.kind != "books")]
        held = self._read(self.our_paths, (*FEES, *TRADES_AND_RATES), wanted, theirs)
        self.request = replace(self.request, rates=self.request.rates.with_tables(held.tables))
        if blotters := held.of_kind(BLOTTER):
            if held.fees:
                raise WrongUsage(
                    f"ours holds both a blotter, {blotters[0].name}, and fees, in"
                    f" {first_few(file.name for file in held.fees)}; give one or the other after --against"
                )
            yield OurBlotter(Blotter.of(blotters, self.request.warnings), self.through, self.request)
        elif held.fees or (held.adjusted_sides() is not None and not sent.fees):
            yield OurFiles(held, self.request)
        else:
            raise InputRefused(
                "ours has no blotter, books or fee file, so nothing can be compared; a net.csv"
                " or an adjustments file goes before --against"
            )

    def _compare(self, sent: Sources, ours: Ours) -> Reconciliation:
        request, warnings = self.request, self.request.warnings
        adjusted = self._adjustments(sent).with_columns(posted=False)
        if (
            isinstance(ours, OurFiles)
            and adjusted.height
            and {file.kind for file in ours.held.fees} == {"books"}
        ):
            ours.held.fees, adjusted = without_their_postings(ours.held.fees, adjusted)
        months = list(by_month(sent.fees, self.period, request.rates.rules, warnings)) if sent.fees else []
        parts, left_out = [], {}
        for theirs, period in months:
            try:
                sides = ours.sides(theirs, period)
            except NotComparable as refused:
                left_out[str(period)] = refused
                continue
            corrects = c.business_date.is_between(*sides.period) if sides.period else pl.lit(False)
            result, mended = compare(sides, request, adjusted.filter(corrects, ~c.posted))
            adjusted = adjusted.with_columns(c.posted | (corrects & c.transaction_id.is_in(mended.implode())))
            parts.append(result)
        if left_out and not parts:
            raise next(iter(left_out.values()))
        warnings.extend(f"{month} is left out: {refused}" for month, refused in left_out.items())
        carried = adjusted.filter((c.month == str(self.period)).fill_null(True)) if self.period else adjusted
        if not any(part.scope.against == "mirror" for part in parts):
            paths = {table.name: table.path for table in sent.tables}
            parts += reconcile_adjustments(carried, ours, request.rates, paths, warnings)
        if parts and not any(part.fields_compared for part in parts):
            raise NotComparable(
                "ours does not cover the days that these adjustments correct, so they cannot be compared;"
                " give the blotter, books or daily files for those days"
            )
        if not parts:
            raise InputRefused(f"{first_few(self.their_paths)} holds no fee and no adjustment to compare")
        whole = merged([replace(part, adjustments=adjusted.drop("posted")) for part in parts])
        return replace(
            whole,
            adjustments=adjusted.drop("posted"),
            unchecked=[*whole.unchecked, *left_out],
            assumptions=ours.assumptions if isinstance(ours, OurBlotter) else [],
        )

    def _adjustments(self, sent: Sources) -> pl.DataFrame:
        """Return their adjustments for the ledgers being compared."""
        if (adjusted := sent.adjusted_sides()) is None:
            return ADJUSTED.to_frame()
        ledgers = {ledger for file in sent.fees for ledger in file.ledgers} or {self.request.ledger} - {None}
        return adjusted.filter(c.ledger.is_in(list(ledgers))) if ledgers else adjusted

    def _nets(self, sent: Sources, home: PathLike | None, wait_seconds: int) -> Reconciliation:
        nets, warnings, path = pl.concat(sent.nets), self.request.warnings, sent.of_kind(NETS)[0].path
        month = self.period or month_in_path(path)
        ledgers = {self.request.ledger} if self.request.ledger else None
        if self.our_paths:
            result = self._nets_against_files(nets, path, month, ledgers)
        else:
            from failfee.review.fees.booked import opened

            with opened(home, wait_seconds) as booked:
                month = month or booked.latest_month()
                rows, adjusted = booked.billed(month), booked.adjustments(month)
            result = reconcile_nets(nets, rows, adjusted, ledgers, f"{month} in {booked.name}", warnings)
        codes = dict.fromkeys(sorted(ledgers or set(nets["ledger"])))
        against = "month_end" if self.our_paths else "home"
        return replace(
            result,
            scope=Scope(codes, month, "net", against, [path], names=[nets["file"][0]] if nets.height else []),
        )

    def _nets_against_files(
        self, nets: pl.DataFrame, path: Path, month: Period | None, ledgers: set[str] | None
    ) -> Reconciliation:
        held, warnings, notes = (
            self._read(self.our_paths, FEES, apart_from=[path]),
            self.request.warnings,
            list[str](),
        )
        files = [file for file in held.fees if not (month and file.period) or month.holds(file.period.first)]
        files, adjusted = one_account(files, prefer="month_end", notes=notes), held.adjusted_sides()
        warnings.extend(notes)
        if not any(file.ledgers for file in files) and adjusted is None:
            raise InputRefused(f"ours has no month-end file to check {path} against")
        whole_folder, beside = (
            any(each.is_dir() for each in self.our_paths),
            path.with_name("adjustments.csv"),
        )
        if beside.is_file() and (adjusted is None or whole_folder):
            if adjusted is None and (nets["adjustments_cents"] != 0).any():
                warnings.add(f"the adjustments are taken from {beside}")
            adjusted = self._read([beside], FEES).adjusted_sides()
        elif adjusted is not None and month:
            adjusted = adjusted.filter((c.month == str(month)).fill_null(True))
        if ledgers is None and not whole_folder:
            given = {ledger for file in files for ledger in file.ledgers}
            # A participant holds only its own file. Anyone who gives several is checking the market's.
            ledgers = given if len(given) == 1 else None
        rows = all_rows(files).with_columns(c.currency.fill_null("CAD"))
        return reconcile_nets(nets, rows, adjusted, ledgers, counted(len(files), "file"), warnings, files)
