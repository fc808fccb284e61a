"""Recording a revision of a day, and saying what it changed."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from hashlib import sha256

import polars as pl

from failfee.domain.money import dollars
from failfee.domain.schemas import EXCEPTIONS, FAILS
from failfee.home.booking.calculator import Day, Release
from failfee.home.booking.edits import amended_cells, store_edits, stored_edits
from failfee.home.intake.deciding.slices import rows_changed
from failfee.home.output.folders import manifest_of
from failfee.home.output.resend import day_resend
from failfee.home.reference import Reference
from failfee.home.results import DayChange, TradeChange, amounts, pct
from failfee.publish.changes import changes
from failfee.publish.daily import day_files
from failfee.publish.text import plain_csv
from failfee.store.formats import FORMAT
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
        rendering = pool.submit(day_files, worked.day, worked.fails, worked.exceptions, worked.participants)
        body = {
            **_release_body(store, worked.release),
            "rules": store.add_document(reference.rules.text),
            "directory": store.add_document(worked.participants.listed),
            "figures": figures_body(worked.figures),
            "warnings": worked.warnings,
            "fails": store.add_rows("fails", worked.fails),
            "exceptions": store.add_rows("exceptions", worked.exceptions),
        }
        if worked.edits:
            body["amended"] = store_edits(store, worked.edits)
    files = rendering.result()
    body["files"] = store.add_manifest(manifest_of(files))
    _append(store, worked.day, cause, body, reason, changed)
    return files


def rebook(store: Store, reference: Reference, worked: Day, cause: str, reason: str | None) -> DayChange:
    """Record a revision with the list of what it changes."""
    before = store.history.current(worked.day)
    changed = changes(store.fails(before), worked.fails)
    book(store, reference, worked, cause, reason, changed)
    return _change(store, before, worked.day, changed)


def withdraw_day(store: Store, before: Revision, reason: str | None) -> DayChange:
    """Record a revision in which the day has no figures and no files."""
    changed = changes(store.fails(before), FAILS.to_frame())
    body: Body = {
        **_release_body(store, Release.of(store, before)),
        "rules": store.add_document(Reference.of(store).rules.text),
        "directory": before.participants_document,
        "figures": None,
        "warnings": [],
        "fails": store.add_rows("fails", FAILS.to_frame()),
        "exceptions": store.add_rows("exceptions", EXCEPTIONS.to_frame()),
        "files": store.add_manifest({}),
    }
    _append(store, before.day, "withdrawn", body, reason, changed)
    return _change(store, before, before.day, changed)


def sources_of(store: Store, input_seq: int | None) -> tuple[Source, ...]:
    return store.history.inputs[input_seq].sources if input_seq else ()


def _release_body(store: Store, release: Release) -> Body:
    packaged = store.add_document(release.packaged.text)
    return {"format": FORMAT, "calculation": release.calculation, "packaged": packaged}


def _append(
    store: Store, day: date, cause: str, body: Body, reason: str | None, changed: pl.DataFrame | None
) -> None:
    history = store.history
    heading = {
        "day": day,
        "number": len(history.every_revision.get(day, ())) + 1,
        "cause": cause,
        "trades": history.current_inputs["trades", day],
        "positions": history.current_inputs.get(("positions", day)),
        "changes": None if changed is None else sha256(plain_csv(changed)).hexdigest(),
    }
    store.append("day", heading | body, reason)


def _change(store: Store, before: Revision | None, day: date, changed: pl.DataFrame) -> DayChange:
    after = store.history.revisions[day][-1]
    then, now = before.figures if before else None, after.figures
    trade = ("transaction_id", "seller_ledger", "buyer_ledger", "currency", "outcome_before", "outcome_after")
    rows = changed.select(*trade, "fee_before_cents", "fee_after_cents", "difference_cents").iter_rows()
    to_send = day_resend(store, after)
    return DayChange(
        business_date=day,
        revision=after.number,
        cause=after.cause,
        month_closed=month_of(day) <= (store.history.closed_through or ""),
        rows_changed=_rows_changed(store, before, after),
        fail_rate_pct_before=pct(then.reading.fail_rate) if then else None,
        fail_rate_pct_after=pct(now.reading.fail_rate) if now else None,
        fees_before=amounts(then.fees_cents if then else {}),
        fees_after=amounts(now.fees_cents if now else {}),
        trades=[TradeChange(*row[:6], *map(dollars, row[6:])) for row in rows],
        resend=to_send.resend,
        removed=to_send.removed,
    )


def _rows_changed(store: Store, before: Revision | None, after: Revision) -> list[str]:
    old, new = sources_of(store, before.trades if before else None), sources_of(store, after.trades)
    ids = set() if old == new else set(rows_changed(store.archive, after.day, old, new))
    if after.figures:
        then, now = (amended_cells(stored_edits(store, revision)) for revision in (before, after))
        ids.update(key for key in {*then, *now} if then.get(key) != now.get(key))
    return sorted(ids)
