"""Their files, month by month. A folder may hold several months, and each is reconciled by itself."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.log import Warnings
from failfee.review.breaks.model import CAUSES, Breaks, Bridge, Step
from failfee.review.breaks.results import Reconciliation
from failfee.review.fees.rows import Fees, Period, Side, counted, first_few, missing_days
from failfee.review.fees.sources import for_period, one_account
from failfee.review.reconcile.pairing.matching import COMPARED, TRADE
from failfee.rules.file import Rules


def by_month(
    files: Sequence[Fees], period: Period | None, rules: Rules, warnings: Warnings
) -> Iterator[tuple[Side, Period | None]]:
    """Give each month's files, with the days that they cover: its month-end file, or else its daily ones."""
    if not files:
        return
    books = [file.name for file in files if file.kind == "books"]
    if 0 < len(books) < len(files):
        warnings.add(f"theirs is taken from the files in CDS's layouts, and not from {first_few(books)}")
        files = [file for file in files if file.kind != "books"]
    if period and len(files) > 1:
        inside = [
            f for f in files if not f.period or (period.holds(f.period.first) and period.holds(f.period.last))
        ]
        if not inside:
            raise InputRefused(f"none of their {len(files)} files is for {period}; check --date or --month")
        files = inside
    months: dict[Period | None, list[Fees]] = {}
    all_dated = all(file.period for file in files)
    for file in files:
        month = Period.month_of(file.period.first) if all_dated and file.period else None
        months.setdefault(month, []).append(file)
    for month in sorted(months, key=str):
        notes: list[str] = []
        chosen = _each_once(one_account(months[month], prefer="month_end", notes=notes), warnings)
        warnings.extend(notes)
        side = Side.of([for_period(file, period, rules) for file in chosen])
        covered = period or side.span
        if (
            covered
            and chosen[0].kind == "daily"
            and (gaps := missing_days(side.files, covered, rules.calendar))
        ):
            warnings.add(
                f"theirs has no daily file for {counted(len(gaps), 'business day')}: {first_few(gaps, 23)}"
            )
        yield side, covered


def _each_once(files: Sequence[Fees], warnings: Warnings) -> list[Fees]:
    """Take a file that was sent twice only once. Refuse two versions of one, since either could be meant."""
    kept: dict[tuple[Period | None, frozenset[str]], list[Fees]] = {}
    for file in files:
        alike = kept.setdefault((file.period, frozenset(file.ledgers)), [])
        shared = (
            each for each in alike if file.period and each.rows.join(file.rows, on=TRADE, how="semi").height
        )
        if (earlier := next(shared, None)) is None:
            alike.append(file)
        elif _content(earlier).equals(_content(file)):
            warnings.add(f"{file.name} repeats {earlier.name}, and is taken once")
        else:
            message = (
                f"is another version of {earlier.name}, for {file.period}; keep only the one that stands"
            )
            raise InputRefused([Problem.about(file.name, message)])
    return [file for alike in kept.values() for file in alike]


def _content(file: Fees) -> pl.DataFrame:
    return file.rows.select(*TRADE, *COMPARED).sort(pl.all())


def merged(parts: Sequence[Reconciliation]) -> Reconciliation:
    """Put the results of several months together."""
    if len(parts) == 1:
        return parts[0]
    scopes = [part.scope for part in parts]
    periods = [scope.period for scope in scopes if scope.period and scope.layout != "adjustments"]
    scope = replace(
        scopes[0],
        ledgers={code: name for each in reversed(scopes) for code, name in each.ledgers.items()},
        period=Period(min(p.first for p in periods), max(p.last for p in periods)) if periods else None,
        files=list(dict.fromkeys(path for each in scopes for path in each.files)),
        our_files=list(dict.fromkeys(path for each in scopes for path in each.our_files)),
        names=[name for each in scopes for name in each.names],
        days=[day for each in scopes for day in each.days],
    )
    return Reconciliation(
        Breaks(part.breaks.frame for part in parts),
        _added([bridge for part in parts for bridge in part.bridges]),
        "; ".join(part.compared for part in parts),
        sum(part.their_rows for part in parts),
        sum(part.our_rows for part in parts),
        [],
        scope,
        fields_compared=list(dict.fromkeys(name for part in parts for name in part.fields_compared)),
        columns_not_compared=list(
            dict.fromkeys(name for part in parts for name in part.columns_not_compared)
        ),
        unchecked=list(dict.fromkeys(name for part in parts for name in part.unchecked)),
        matched=pl.concat(part.matched for part in parts).unique(maintain_order=True),
        theirs=pl.concat(part.theirs for part in parts),
        ours=pl.concat(part.ours for part in parts),
        parts=parts,
    )


def _added(bridges: Sequence[Bridge]) -> list[Bridge]:
    made, zero = [], Decimal("0.00")
    for currency in sorted({bridge.currency for bridge in bridges}):
        own = [bridge for bridge in bridges if bridge.currency == currency]
        by_kind = {
            kind: [step for bridge in own for step in bridge.steps if step.kind == kind] for kind in CAUSES
        }
        steps = [
            Step(kind, sum(step.count for step in alike), sum((step.difference for step in alike), zero))
            for kind, alike in by_kind.items()
            if alike
        ]
        made.append(
            Bridge(currency, sum((b.ours for b in own), zero), steps, sum((b.theirs for b in own), zero))
        )
    return made
