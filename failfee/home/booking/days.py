"""Booking a day, and revising booked days when something that they rest on has changed."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from hashlib import sha256

import polars as pl

from failfee.assess.day import TERMS_USED
from failfee.domain.money import dollars
from failfee.domain.schemas import EXCEPTIONS, FAILS
from failfee.home.booking.calculator import Calculator, Day
from failfee.home.intake.resolve import Chooser
from failfee.home.output.folders import manifest_of
from failfee.home.reference import Reference, stored_rules
from failfee.home.results import DayChange, TradeChange, amounts, pct
from failfee.publish.changes import changes
from failfee.publish.daily import day_files
from failfee.publish.text import plain_csv
from failfee.store.history import month_of
from failfee.store.records import Body, Revision, Source, figures_body
from failfee.store.store import Ledger


def book(
    ledger: Ledger,
    reference: Reference,
    worked: Day,
    cause: str,
    reason: str | None,
    changed: pl.DataFrame | None = None,
) -> dict[str, bytes]:
    """Record a revision of a day, and return its files."""
    with ThreadPoolExecutor(1) as pool:
        rendering = pool.submit(day_files, worked.day, worked.fails, worked.exceptions, worked.directory)
        body = {
            "rules": ledger.add_document(reference.rules.text),
            "directory": ledger.add_document(worked.directory.listed),
            "figures": figures_body(worked.figures),
            "warnings": worked.warnings,
            "fails": ledger.add_rows("fails", worked.fails),
            "exceptions": ledger.add_rows("exceptions", worked.exceptions),
        }
    files = rendering.result()
    body["files"] = ledger.add_manifest(manifest_of(files))
    _append(ledger, worked.day, cause, body, reason, changed)
    return files


def revise_booked_days(
    ledger: Ledger, reference: Reference, days: list[date], reason: str | None, *, new_directory: bool
) -> list[DayChange]:
    """Record a new revision of each day that no longer follows from the home's inputs and reference data.

    `days` are the business days from the first to the last that the home has seen. A revision that moves no
    trade, fee, ledger or fail rate is not among the changes.
    """
    history = ledger.history
    found = [
        _withdraw(ledger, history.days()[day], reason) for day in sorted(history.days().keys() - set(days))
    ]
    if not days:
        return found
    rebilled = _billed_to_other_ledgers(ledger, reference) if new_directory else set()
    # The controls look back at earlier days, so once a day's trades change, every later one is done again.
    disturbed_from = min((change.business_date for change in found), default=date.max)
    calculator = Calculator(reference, days[0])
    for day in days:
        revision = history.current(day)
        undisturbed = revision and day < disturbed_from and revision.entry.seq not in rebilled
        if undisturbed and revision and revision.figures and _stands(ledger, calculator, revision):
            calculator.advance(revision.figures, partial(ledger.fails, revision))
            continue
        worked = calculator.work_out_archived(ledger, day)
        if not revision or not same_assessment(ledger, reference, revision):
            disturbed_from = min(disturbed_from, day)
        found += _revise(ledger, reference, worked, reason)
        calculator.advance(worked.figures, worked.fails.clone)
    return sorted(found, key=lambda change: change.business_date)


def rebook(ledger: Ledger, reference: Reference, worked: Day, cause: str, reason: str) -> DayChange:
    """Record a revision that is known to move money."""
    before = ledger.history.revisions[worked.day][-1]
    changed = changes(ledger.fails(before), worked.fails)
    book(ledger, reference, worked, cause, reason, changed)
    return _change(ledger, before, worked.day, changed)


def _stands(ledger: Ledger, calculator: Calculator, revision: Revision) -> bool:
    """Whether a day would come out as booked, judged without opening its trades."""
    figures, day = revision.figures, revision.day
    return (
        figures is not None
        and same_assessment(ledger, calculator.reference, revision)
        and stored_rules(ledger, revision.rules).on(day).day_count
        == calculator.reference.rules.on(day).day_count
        and calculator.figures(day, figures.outcomes, figures.volume, figures.fees_cents) == figures
    )


def same_assessment(ledger: Ledger, reference: Reference, revision: Revision) -> bool:
    then, now = stored_rules(ledger, revision.rules).on(revision.day), reference.rules.on(revision.day)
    return (
        revision.figures is not None
        and all(getattr(then, key) == getattr(now, key) for key in TERMS_USED)
        and _same_input(ledger, revision, "trades")
        and _same_input(ledger, revision, "positions")
    )


def _same_input(ledger: Ledger, revision: Revision, kind: str) -> bool:
    then, now = getattr(revision, kind), ledger.history.current_inputs.get((kind, revision.day))
    return bool(then == now or _sources(ledger, then) == _sources(ledger, now))


def _sources(ledger: Ledger, seq: int | None) -> tuple[Source, ...]:
    return ledger.history.inputs[seq].sources if seq else ()


def _billed_to_other_ledgers(ledger: Ledger, reference: Reference) -> set[int]:
    now = pl.col("cuid").replace_strict(reference.directory.ledgers, default=None, return_dtype=pl.String)
    return set(ledger.database.ledgers_billed().filter(now != pl.col("ledger"))["seq"])


def _revise(ledger: Ledger, reference: Reference, worked: Day, reason: str | None) -> Iterator[DayChange]:
    before = ledger.history.current(worked.day)
    booked = ledger.fails(before)
    changed = changes(booked, worked.fails)
    if (
        not (before and before.figures)
        or not _same_input(ledger, before, "trades")
        or before.figures.reading.fail_rate != worked.figures.reading.fail_rate
        or (changed["difference_cents"] != 0).any()
    ):
        book(ledger, reference, worked, "restated" if before else "booked", reason, changed)
        yield _change(ledger, before, worked.day, changed)
    elif not (
        before.figures == worked.figures
        and same_assessment(ledger, reference, before)
        and stored_rules(ledger, before.rules).on(worked.day) == reference.rules.on(worked.day)
        and booked.equals(worked.fails)
        and ledger.exceptions(before).equals(worked.exceptions)
    ):
        book(ledger, reference, worked, "refreshed", reason)


def _withdraw(ledger: Ledger, before: Revision, reason: str | None) -> DayChange:
    changed = changes(ledger.fails(before), FAILS.to_frame())
    body: Body = {
        "rules": ledger.add_document(Reference.of(ledger).rules.text),
        "directory": before.directory,
        "figures": None,
        "warnings": [],
        "fails": ledger.add_rows("fails", FAILS.to_frame()),
        "exceptions": ledger.add_rows("exceptions", EXCEPTIONS.to_frame()),
        "files": ledger.add_manifest({}),
    }
    _append(ledger, before.day, "withdrawn", body, reason, changed)
    return _change(ledger, before, before.day, changed)


def _append(
    ledger: Ledger, day: date, cause: str, body: Body, reason: str | None, changed: pl.DataFrame | None
) -> None:
    history = ledger.history
    heading = {
        "day": day,
        "number": len(history.revisions.get(day, ())) + 1,
        "cause": cause,
        "trades": history.current_inputs["trades", day],
        "positions": history.current_inputs.get(("positions", day)),
        "changes": None if changed is None else sha256(plain_csv(changed)).hexdigest(),
    }
    ledger.append("day", heading | body, reason)


def _change(ledger: Ledger, before: Revision | None, day: date, changed: pl.DataFrame) -> DayChange:
    after = ledger.history.revisions[day][-1]
    then, now = before.figures if before else None, after.figures
    old, new = _sources(ledger, before.trades if before else None), _sources(ledger, after.trades)
    columns = (
        "transaction_id",
        "seller_ledger",
        "buyer_ledger",
        "currency",
        "outcome_before",
        "outcome_after",
    )
    rows = changed.select(*columns, "fee_before_cents", "fee_after_cents", "difference_cents").iter_rows()
    return DayChange(
        business_date=day,
        revision=after.number,
        cause=after.cause,
        month_closed=month_of(day) <= (ledger.history.closed_through or ""),
        rows_changed=[] if old == new else Chooser(ledger.archive, "trades", day).rows_changed(old, new),
        fail_rate_pct_before=pct(then.reading.fail_rate) if then else None,
        fail_rate_pct_after=pct(now.reading.fail_rate) if now else None,
        fees_before=amounts(then.fees_cents if then else {}),
        fees_after=amounts(now.fees_cents if now else {}),
        trades=[TradeChange(*row[:6], *map(dollars, row[6:])) for row in rows],
    )
