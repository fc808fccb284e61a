"""A ledger's bill, from the files that it was sent. A file with an unreadable cell is refused."""

import json
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import polars as pl

from failfee.domain.errors import InputRefused, Problem, WrongUsage
from failfee.domain.log import Warnings
from failfee.home.rules_in_force import RulesInForce
from failfee.review.breaks.results import paths_of
from failfee.review.breaks.subtotals import subtotal_breaks
from failfee.review.fees.finding import month_in_path
from failfee.review.fees.rows import ADJUSTED, ROWS, Fees, Period, all_rows
from failfee.review.fees.sources import one_account, read_paths, refuse_unread
from failfee.review.received.adjustments import carried, with_accounts
from failfee.review.received.bill import Bill, entries_of
from failfee.review.received.coverage import Coverage
from failfee.review.received.terms import with_dates, with_rate_and_days, with_stage
from failfee.rules.calendar import Calendar

c = pl.col


def received(
    paths: Sequence[Path],
    ledger: str | None,
    period: Period | None,
    in_force: RulesInForce,
    warnings: Warnings,
    *,
    prefer: str,
    adjustments_alone: bool = False,
) -> Bill:
    """Read one ledger's fees and adjustments, for `period` or for whatever the files cover.

    `prefer` is the layout to take if the same fees come in several. With `adjustments_alone`, a month's
    adjustments are taken even if its fee file is not given.
    """
    rules, ledger = in_force.rules, ledger and ledger.strip().upper()
    sources = read_paths(paths, rules, in_force.settings, ledgers=[ledger or ""])
    files = [*paths_of(sources.fees), *(table.path for table in sources.tables)]
    adjusted = sources.adjusted_sides()
    adjusted = ADJUSTED.to_frame() if adjusted is None else adjusted
    fees = [file for file in sources.fees if not (period and file.period) or period.overlaps(file.period)]
    fees = one_account(fees, prefer=prefer, notes=sources.notes)
    ledger = _choose_ledger(ledger, fees, adjusted)
    own = (c.ledger == pl.lit(ledger, pl.String)).fill_null(True)
    fees = [file for file in fees if ledger in file.ledgers or not file.ledgers]
    _check(fees, period)
    rows = _rows(fees, sources.fees, period, in_force).filter(own)
    coverage = _coverage(fees, period, rules.calendar)
    warnings.extend([*sources.notes, *_doubts(fees, own)])
    months = period if adjustments_alone else coverage.wanted
    adjusted = carried(adjusted.filter(own), months, coverage.month, rules, warnings)
    if not fees and not (adjustments_alone and adjusted.height):
        raise InputRefused(f"no fee file{f' for {period}' if period else ''} is among those given")
    entries = entries_of(rows, with_accounts(adjusted, all_rows(sources.fees).filter(own)))
    name = next(iter(entries["name"].drop_nulls().head(1)), None)
    return Bill(ledger, name, entries, coverage, files)


def _choose_ledger(ledger: str | None, fees: Sequence[Fees], adjusted: pl.DataFrame) -> str | None:
    held = {name for file in fees for name in file.ledgers} if fees else set(adjusted["ledger"])
    if held and (ledger not in held if ledger else len(held) > 1):
        raise WrongUsage(f"say which ledger with --ledger; the files hold {', '.join(sorted(held)[:20])}")
    return ledger or next(iter(held), None)


def _check(fees: Sequence[Fees], period: Period | None) -> None:
    """Refuse a cell that cannot be read, a day that is given twice, and one day of a month-end file."""
    refuse_unread(fees, *{problem.column or "" for file in fees for problem in file.problems})
    first: dict[Period, Fees] = {}
    problems = []
    for file in fees:
        if period and period.day and file.kind == "month_end":
            message = f"is a month-end file, which does not show the fees of {period}; give that daily file"
            problems.append(Problem.about(file.name, message))
        for span in _stated_spans(file) if file.kind != "books" else ():
            if (earlier := first.setdefault(span, file)) is not file:
                problems.append(
                    Problem.about(file.name, f"is for {span}, as {earlier.name} is; give only one of them")
                )
    if problems:
        raise InputRefused(problems)


def _stated_spans(file: Fees) -> list[Period]:
    """Return the days that a file says it covers, by its title, its name or its rows."""
    if file.period:
        return [file.period]
    days = file.rows["business_date"].drop_nulls().unique().sort()
    month = month_in_path(file.name) if file.kind == "books" else None
    if month and all(map(month.holds, days)):
        return [month]
    return [Period(day, day) for day in days]


def _rows(
    fees: Sequence[Fees], given: Sequence[Fees], period: Period | None, in_force: RulesInForce
) -> pl.DataFrame:
    """Return the files' rows, each with its month and stage, and its rate and days where they show."""
    parts = []
    dated = [(with_dates(file, given), _only_span(file) or period) for file in fees]
    for rows, span in [(ROWS.to_frame(), None), *dated]:
        month = pl.lit(span and span.first, pl.Date)
        rows = rows.with_columns(month=c.business_date.fill_null(month).dt.strftime("%Y-%m"))
        parts.append(with_stage(rows, span, in_force.rules))
    rows = pl.concat(parts).with_columns(c.currency.fill_null("CAD"))
    if period:
        rows = rows.filter(c.business_date.is_between(*period).fill_null(True))
    return with_rate_and_days(rows, in_force.rules.calendar)


def _only_span(file: Fees) -> Period | None:
    spans = _stated_spans(file)
    return spans[0] if len(spans) == 1 else None


def _coverage(fees: Sequence[Fees], period: Period | None, calendar: Calendar) -> Coverage:
    spans = [span for file in fees for span in _covered(file)]
    if period and any(file.kind != "daily" and not _stated_spans(file) for file in fees):
        spans.append(period)  # The user has said which month an undated file is for.
    if spans and not period:
        period = Period(Period.month_of(min(spans).first).first, Period.month_of(max(spans).last).last)
    held = frozenset(day for span in spans for day in calendar.business_days(*span))
    return Coverage(period, held, calendar)


def _covered(file: Fees) -> list[Period]:
    """Return the days that a file covers. A home's summary beside it shows a month in progress."""
    if file.path and file.kind == "month_end":
        with suppress(OSError, ValueError, LookupError, TypeError):  # There is none, or it is someone else's.
            summary = json.loads(file.path.with_name("summary.json").read_bytes())
            digest = sha256(file.path.read_bytes()).hexdigest()
            if not summary["complete"] and summary["files"][file.path.name] == digest:
                return [Period.parse(day) for day in summary["day_revisions"]]
    return _stated_spans(file)


def _doubts(fees: Sequence[Fees], own: pl.Expr) -> list[str]:
    """Return a warning for each file whose rows are used although they may be wrong."""
    doubts = []
    for file in fees:
        if subtotal_breaks(file).filter(own, c.difference_cents != 0).height:
            doubts.append(
                f"the subtotals of {file.name} differ from its rows, which are used;"
                " run failfee validate on it"
            )
        if file.kind == "daily" and not _stated_spans(file):
            doubts.append(f"{file.name} does not say which day it is for; put the date in its name")
        if file.kind == "books" and file.rows["role"].has_nulls():
            doubts.append(f"{file.name} is not a fee file; its negative amounts are taken as the debits")
    return doubts
