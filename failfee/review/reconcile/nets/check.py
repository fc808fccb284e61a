"""Finding the fees and adjustments that a `net.csv` should add up, in our files or in a home."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from failfee.domain.errors import InputRefused
from failfee.read.layouts.books import NETS
from failfee.review.breaks.results import Reconciliation, Scope
from failfee.review.fees.finding import month_in_path
from failfee.review.fees.rows import Period, all_rows, counted
from failfee.review.fees.sources import (
    Sources,
    one_account,
)
from failfee.review.reconcile.nets.figures import reconcile_nets
from failfee.review.reconcile.request import Request

c = pl.col


def check_nets(sent: Sources, request: Request) -> Reconciliation:
    """Reconcile the `net.csv` among their files."""
    nets, table = pl.concat(sent.nets), sent.of_kind(NETS)[0]
    month = request.period or month_in_path(table.path)
    ledgers = {request.ledger} if request.ledger else None
    if request.our_paths:
        result = _against_files(nets, table.path, month, ledgers, request)
    else:
        from failfee.review.fees.booked import opened

        with opened(request.home, request.wait_seconds) as booked:
            month = month or booked.latest_month()
            rows, adjusted = booked.billed(month), booked.adjustments(month)
        result = reconcile_nets(nets, rows, adjusted, ledgers, f"{month} in {booked.name}", request.warnings)
    codes = dict.fromkeys(sorted(ledgers or set(nets["ledger"])))
    against = "month_end" if request.our_paths else "home"
    return replace(result, scope=Scope(codes, month, "net", against, [table.path], names=[table.name]))


def _against_files(
    nets: pl.DataFrame, path: Path, month: Period | None, ledgers: set[str] | None, request: Request
) -> Reconciliation:
    held, notes = request.read(request.our_paths, apart_from=[path]), list[str]()
    files = [file for file in held.fees if not (month and file.period) or month.holds(file.period.first)]
    files, adjusted = one_account(files, prefer="month_end", notes=notes), held.adjusted_sides()
    request.warnings.extend(notes)
    if not any(file.ledgers for file in files) and adjusted is None:
        raise InputRefused(f"ours has no month-end file to check {path} against")
    whole_folder = any(each.is_dir() for each in request.our_paths)
    if (beside := path.with_name("adjustments.csv")).is_file() and (adjusted is None or whole_folder):
        if adjusted is None and (nets["adjustments_cents"] != 0).any():
            request.warnings.add(f"the adjustments are taken from {beside}")
        adjusted = request.read([beside]).adjusted_sides()
    elif adjusted is not None and month:
        adjusted = adjusted.filter((c.month == str(month)).fill_null(True))
    if ledgers is None and not whole_folder:
        given = {ledger for file in files for ledger in file.ledgers}
        # A participant holds only its own file. Anyone who gives several is checking the market's.
        ledgers = given if len(given) == 1 else None
    rows = all_rows(files).with_columns(c.currency.fill_null("CAD"))
    return reconcile_nets(nets, rows, adjusted, ledgers, counted(len(files), "file"), request.warnings, files)
