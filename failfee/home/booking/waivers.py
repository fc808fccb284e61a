"""Removing a trade's fee, and putting it back."""

from datetime import date

import polars as pl

from failfee.domain.errors import InputRefused, WrongUsage
from failfee.home.booking.calculator import Calculator
from failfee.home.booking.days import rebook
from failfee.home.booking.months import publish_due_months
from failfee.home.output.publisher import Publisher
from failfee.home.reference import Reference
from failfee.home.results import RunResult, latest_summary
from failfee.price.fails import IS_CHARGED
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.overlay import overlay
from failfee.store.store import Store, storable, writing


def waive(
    transaction_id: str,
    *,
    reason: str,
    business_date: date | None = None,
    home: PathLike | None = None,
    dry_run: bool = False,
    wait_seconds: int = WAIT_SECONDS,
) -> RunResult:
    """Remove a trade's fee for one day, or for all the days booked so far. It still counts as a fail."""
    return _set_waived(True, transaction_id, reason, business_date, Home(home), dry_run, wait_seconds)


def reinstate(
    transaction_id: str,
    *,
    reason: str,
    business_date: date | None = None,
    home: PathLike | None = None,
    dry_run: bool = False,
    wait_seconds: int = WAIT_SECONDS,
) -> RunResult:
    """Put a waived fee back, for one day or for all."""
    return _set_waived(False, transaction_id, reason, business_date, Home(home), dry_run, wait_seconds)


def _set_waived(
    waived: bool, transaction_id: str, reason: str, only: date | None, home: Home, dry_run: bool, wait: int
) -> RunResult:
    if not reason.strip():
        raise WrongUsage("give a reason, for the audit trail: --reason TEXT")
    transaction_id = storable(transaction_id.strip())
    with (overlay if dry_run else writing)(home, wait) as store:
        history, reference, publisher = store.history, Reference.of(store), Publisher(store)
        span = [day for day in sorted(history.revisions) if only in (None, day)]
        charged = [day for day in _days_charged(store, transaction_id) if only in (None, day)]
        on_waiver = [day for day in span if transaction_id in history.waived(day)]
        if not charged and (waived or not on_waiver):
            when = f"on {only}" if only else "on any booked day"
            raise InputRefused(f"{transaction_id!r} has no fee {when}; `failfee explain` tells its story")
        days = [day for day in charged if (day in on_waiver) != waived]
        changes, warnings = [], []
        if days or (on_waiver and not waived):
            with store.transaction():
                body = {
                    "transaction_id": transaction_id,
                    "first": span[0],
                    "last": span[-1],
                    "waived": waived,
                }
                store.append("waiver", body, reason)
                for day in days:
                    worked = Calculator.after_booked_days(store, reference, day).work_out_archived(store, day)
                    changes.append(
                        rebook(store, reference, worked, "waived" if waived else "reinstated", reason)
                    )
        else:
            warnings.append(f"{transaction_id} is {'already' if waived else 'not'} waived; nothing changed")
        months = publish_due_months(store, reference, publisher)
        return RunResult(
            booked=[],
            changes=changes,
            months=months,
            files_written=publisher.files_written,
            latest=latest_summary(history, reference.rules),
            warnings=warnings,
            dry_run=dry_run,
            chain_head=store.committed_head,
            out=home.out,
        )


def _days_charged(store: Store, transaction_id: str) -> list[date]:
    seqs = store.database.seqs_failing(transaction_id)
    fails = store.fails(*(r for r in store.history.days().values() if r.entry.seq in seqs))
    return fails.filter(IS_CHARGED, pl.col("transaction_id") == transaction_id)["business_date"].to_list()
