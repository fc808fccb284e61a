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
from failfee.store.store import Store


def book(
    store: Store,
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
            "rules": store.add_document(reference.rules.text),
            "directory": store.add_document(worked.directory.listed),
            "figures": figures_body(worked.figures),
            "warnings": worked.warnings,
            "fails": store.add_rows("fails", worked.fails),
            "exceptions": store.add_rows("exceptions", worked.exceptions),
        }
    files = rendering.result()
    body["files"] = store.add_manifest(manifest_of(files))
    _append(store, worked.day, cause, body, reason, changed)
    return files


def revise_booked_days(
    store: Store, reference: Reference, days: list[date], reason: str | None, *, new_participants: bool
) -> list[DayChange]:
    """Record a new revision of each day that no longer follows from the home's inputs and reference data.

    `days` are the business days from the first to the last that the home has seen. A revision that moves no
    trade, fee, ledger or fail rate is not among the changes.
    """
    history = store.history
    found = [
        _withdraw(store, history.days()[day], reason) for day in sorted(history.days().keys() - set(days))
    ]
    if not days:
        return found
    rebilled = _billed_to_other_ledgers(store, reference) if new_participants else set()
    # The controls look back at earlier days, so once a day's trades change, every later one is done again.
    disturbed_from = min((change.business_date for change in found), default=date.max)
    calculator = Calculator(reference, days[0])
    for day in days:
        revision = history.current(day)
        undisturbed = revision and day < disturbed_from and revision.entry.seq not in rebilled
        if undisturbed and revision and revision.figures and _stands(store, calculator, revision):
            calculator.advance(revision.figures, partial(store.fails, revision))
            continue
        worked = calculator.work_out_archived(store, day)
        if not revision or not same_assessment(store, reference, revision):
            disturbed_from = min(disturbed_from, day)
        found += _revise(store, reference, worked, reason)
        calculator.advance(worked.figures, worked.fails.clone)
    return sorted(found, key=lambda change: change.business_date)


def rebook(store: Store, reference: Reference, worked: Day, cause: str, reason: str) -> DayChange:
    """Record a revision that is known to move money."""
    before = store.history.revisions[worked.day][-1]
    changed = changes(store.fails(before), worked.fails)
    book(store, reference, worked, cause, reason, changed)
    return _change(store, before, worked.day, changed)


def _stands(store: Store, calculator: Calculator, revision: Revision) -> bool:
    """Whether a day would come out as booked, judged without opening its trades."""
    figures, day = revision.figures, revision.day
    return (
        figures is not None
        and same_assessment(store, calculator.reference, revision)
        and stored_rules(store, revision.rules).on(day).day_count
        == calculator.reference.rules.on(day).day_count
        and calculator.figures(day, figures.outcomes, figures.volume, figures.fees_cents) == figures
    )


def same_assessment(store: Store, reference: Reference, revision: Revision) -> bool:
    then, now = stored_rules(store, revision.rules).on(revision.day), reference.rules.on(revision.day)
    return (
        revision.figures is not None
        and all(getattr(then, key) == getattr(now, key) for key in TERMS_USED)
        and _same_input(store, revision, "trades")
        and _same_input(store, revision, "positions")
    )


def _same_input(store: Store, revision: Revision, kind: str) -> bool:
    then, now = getattr(revision, kind), store.history.current_inputs.get((kind, revision.day))
    return bool(then == now or _sources(store, then) == _sources(store, now))


def _sources(store: Store, seq: int | None) -> tuple[Source, ...]:
    return store.history.inputs[seq].sources if seq else ()


def _billed_to_other_ledgers(store: Store, reference: Reference) -> set[int]:
    now = pl.col("cuid").replace_strict(reference.directory.ledgers, default=None, return_dtype=pl.String)
    return set(store.database.ledgers_billed().filter(now != pl.col("ledger"))["seq"])


def _revise(store: Store, reference: Reference, worked: Day, reason: str | None) -> Iterator[DayChange]:
    before = store.history.current(worked.day)
    booked = store.fails(before)
    changed = changes(booked, worked.fails)
    if (
        not (before and before.figures)
        or not _same_input(store, before, "trades")
        or before.figures.reading.fail_rate != worked.figures.reading.fail_rate
        or (changed["difference_cents"] != 0).any()
    ):
        book(store, reference, worked, "restated" if before else "booked", reason, changed)
        yield _change(store, before, worked.day, changed)
    elif not (
        before.figures == worked.figures
        and same_assessment(store, reference, before)
        and stored_rules(store, before.rules).on(worked.day) == reference.rules.on(worked.day)
        and booked.equals(worked.fails)
        and store.exceptions(before).equals(worked.exceptions)
    ):
        book(store, reference, worked, "refreshed", reason)


def _withdraw(store: Store, before: Revision, reason: str | None) -> DayChange:
    changed = changes(store.fails(before), FAILS.to_frame())
    body: Body = {
        "rules": store.add_document(Reference.of(store).rules.text),
        "directory": before.directory,
        "figures": None,
        "warnings": [],
        "fails": store.add_rows("fails", FAILS.to_frame()),
        "exceptions": store.add_rows("exceptions", EXCEPTIONS.to_frame()),
        "files": store.add_manifest({}),
    }
    _append(store, before.day, "withdrawn", body, reason, changed)
    return _change(store, before, before.day, changed)


def _append(
    store: Store, day: date, cause: str, body: Body, reason: str | None, changed: pl.DataFrame | None
) -> None:
    history = store.history
    heading = {
        "day": day,
        "number": len(history.revisions.get(day, ())) + 1,
        "cause": cause,
        "trades": history.current_inputs["trades", day],
        "positions": history.current_inputs.get(("positions", day)),
        "changes": None if changed is None else sha256(plain_csv(changed)).hexdigest(),
    }
    store.append("day", heading | body, reason)


def _change(store: Store, before: Revision | None, day: date, changed: pl.DataFrame) -> DayChange:
    after = store.history.revisions[day][-1]
    then, now = before.figures if before else None, after.figures
    old, new = _sources(store, before.trades if before else None), _sources(store, after.trades)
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
        month_closed=month_of(day) <= (store.history.closed_through or ""),
        rows_changed=[] if old == new else Chooser(store.archive, "trades", day).rows_changed(old, new),
        fail_rate_pct_before=pct(then.reading.fail_rate) if then else None,
        fail_rate_pct_after=pct(now.reading.fail_rate) if now else None,
        fees_before=amounts(then.fees_cents if then else {}),
        fees_after=amounts(now.fees_cents if now else {}),
        trades=[TradeChange(*row[:6], *map(dollars, row[6:])) for row in rows],
    )
