"""`reconcile`: explaining every difference between the fees that we were sent and our own."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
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
from failfee.read.layouts.books import BLOTTER
from failfee.read.sources.files import PathLike
from failfee.review.accrue.blotter import Blotter
from failfee.review.breaks.results import Reconciliation
from failfee.review.fees.finding import Paths, as_paths
from failfee.review.fees.rates import Rates
from failfee.review.fees.rows import ADJUSTED, Period, Side, first_few
from failfee.review.fees.sources import (
    FEES,
    TRADES_AND_RATES,
    Sources,
)
from failfee.review.reconcile.adjustments import reconcile_adjustments, without_their_postings
from failfee.review.reconcile.alignment.sides import NotComparable
from failfee.review.reconcile.compare import compare
from failfee.review.reconcile.months import by_month, merged
from failfee.review.reconcile.nets.check import check_nets
from failfee.review.reconcile.ours import OurBlotter, OurFiles, OurHome, Ours, of_ledger
from failfee.review.reconcile.request import Request
from failfee.store.output_guard import check_output

c = pl.col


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
    in_force = rules_in_force(rules, home, wait_seconds=wait_seconds)
    known_rates = Rates.known(in_force.rules, home, wait_seconds)
    request = Request(
        their_paths=as_paths(theirs),
        our_paths=as_paths(against),
        other_paths=[in_force.path, participants, fail_rates, target_rates],
        home=home,
        wait_seconds=wait_seconds,
        settings=in_force.settings,
        rates=known_rates.with_files(in_force.settings, fail_rates, target_rates),
        participants=_participants(participants, in_force.settings),
        ledger=ledger and ledger.strip().upper(),
        period=Period.parse(period) if period else None,
        through=Period.parse(through) if through else None,
        tolerance_cents=_cents(tolerance),
        reverse_signs=reverse_signs,
    )
    result = _written(request, Path(output)) if output else _reconciled(request)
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


def _participants(path: PathLike | None, settings: ReadSettings) -> Participants:
    rows = read_table(path, PARTICIPANTS, settings).select("cuid", "ledger", "name").rows() if path else []
    return Participants({cuid: (ledger, name) for cuid, ledger, name in rows})


def _written(request: Request, output: Path) -> Reconciliation:
    from failfee.review.reconcile.export import write_breaks

    inputs = [*request.their_paths, *request.our_paths, *request.other_paths]
    check_output(output, inputs, home=request.home, suffixes=(".csv", ".xlsx"))
    request.other_paths = [*request.other_paths, output]
    write_breaks(result := _reconciled(request), output, request.warnings)
    return replace(result, notes=request.warnings.as_list())


def _reconciled(request: Request) -> Reconciliation:
    sent = request.read(request.their_paths, FEES, [request.ledger or ""], request.our_paths)
    if any(request.ledger in file.ledgers for file in sent.fees):
        sent.fees = of_ledger(sent.fees, request.ledger)
    if sent.fees or (not sent.nets and sent.adjusted_sides() is not None):
        with _our_side(sent, request) as ours:
            result = _compared(sent, ours, request)
    elif sent.nets:
        result = check_nets(sent, request)
    else:
        names = first_few(request.their_paths)
        raise InputRefused(f"{names} holds no fees; give a daily or month-end file, or a net.csv")
    return replace(result, notes=request.warnings.as_list(), passed_over=request.passed_over)


@contextmanager
def _our_side(sent: Sources, request: Request) -> Iterator[Ours]:
    """Give our blotter, our files or, if none were named, the home, which is held meanwhile."""
    if not request.our_paths:
        from failfee.review.fees.booked import opened

        with opened(request.home, request.wait_seconds) as booked:
            yield OurHome(booked, request)
        return
    wanted = [request.ledger] if request.ledger else sorted(Side.of(sent.fees).ledgers)
    theirs = [*request.their_paths, *(file.path for file in sent.fees if file.path and file.kind != "books")]
    held = request.read(request.our_paths, (*FEES, *TRADES_AND_RATES), wanted, theirs)
    request.rates = request.rates.with_tables(held.tables)
    if both := sorted(_real_paths(sent) & _real_paths(held)):
        request.warnings.add(
            f"the same file is on both sides, so its fees are compared with themselves: {first_few(both)}"
        )
    if blotters := held.of_kind(BLOTTER):
        if held.fees:
            raise WrongUsage(
                f"ours holds both a blotter, {blotters[0].name}, and fees, in"
                f" {first_few(file.name for file in held.fees)}; give one or the other after --against"
            )
        yield OurBlotter(Blotter.of(blotters, request.warnings), request)
    elif held.fees or (held.adjusted_sides() is not None and not sent.fees):
        yield OurFiles(held, request)
    else:
        raise InputRefused(
            "ours has no blotter, books or fee file, so nothing can be compared;"
            " a net.csv or an adjustments file goes before --against"
        )


def _real_paths(side: Sources) -> set[Path]:
    """Return where a side's fee files are. Books are left out, since they may share a workbook with them."""
    return {file.path.resolve() for file in side.fees if file.path and file.kind != "books"}


def _compared(sent: Sources, ours: Ours, request: Request) -> Reconciliation:
    """Reconcile each month, and then the adjustments. Our books have those that are `posted`."""
    adjusted = _their_adjustments(sent, request.ledger).with_columns(posted=False, mends=False)
    if isinstance(ours, OurFiles) and adjusted.height and Side.of(ours.held.fees).is_books:
        ours.held.fees, adjusted = without_their_postings(ours.held.fees, adjusted)
    parts, left_out = [], {}
    for theirs, period in by_month(sent.fees, request.period, request.rates.rules, request.warnings):
        try:
            sides = ours.sides(theirs, period)
        except NotComparable as refused:
            left_out[str(period)] = refused
            continue
        corrects = c.business_date.is_between(*sides.period) if sides.period else pl.lit(False)
        result, mended = compare(sides, request, adjusted.filter(corrects, ~c.posted))
        adjusted = adjusted.with_columns(c.mends | (corrects & c.transaction_id.is_in(mended.implode())))
        parts.append(result)
    if left_out and not parts:
        raise next(iter(left_out.values()))
    request.warnings.extend(f"{month} is left out: {refused}" for month, refused in left_out.items())
    if not any(part.scope.against == "mirror" for part in parts):
        carried = (c.month == str(request.period)).fill_null(True) if request.period else pl.lit(True)
        paths = {table.name: table.path for table in sent.tables}
        parts += reconcile_adjustments(adjusted.filter(carried), ours, request.rates, paths, request.warnings)
    if not parts:
        raise InputRefused(f"{first_few(request.their_paths)} holds no fee and no adjustment to compare")
    if not any(part.fields_compared for part in parts):
        raise NotComparable(
            "ours does not cover the days that these adjustments correct, so they cannot be compared;"
            " give the blotter, books or daily files for those days"
        )
    adjusted = adjusted.drop("posted", "mends")
    whole = merged([replace(part, adjustments=adjusted) for part in parts])
    return replace(
        whole,
        adjustments=adjusted,
        unchecked=[*whole.unchecked, *left_out],
        assumptions=ours.assumptions if isinstance(ours, OurBlotter) else [],
    )


def _their_adjustments(sent: Sources, ledger: str | None) -> pl.DataFrame:
    """Return their adjustments for the ledgers being compared."""
    if (adjusted := sent.adjusted_sides()) is None:
        return ADJUSTED.to_frame()
    ledgers = {each for file in sent.fees for each in file.ledgers} or {ledger} - {None}
    return adjusted.filter(c.ledger.is_in(list(ledgers))) if ledgers else adjusted
