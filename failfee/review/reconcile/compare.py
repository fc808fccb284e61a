"""Two aligned sets of fees, down to their breaks and their bridge."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from failfee.domain.schemas import summed
from failfee.review.breaks.causes import pair_breaks
from failfee.review.breaks.model import BREAKS, Breaks, bridges, found, joined, layout_breaks
from failfee.review.breaks.results import Reconciliation, Scope, paths_of
from failfee.review.breaks.subtotals import subtotal_breaks
from failfee.review.fees.rows import Fees, Side, counted, totals
from failfee.review.reconcile.leftovers import days_in_theirs, our_leftovers, their_leftovers
from failfee.review.reconcile.matching import disputed, match
from failfee.review.reconcile.sides import Sides
from failfee.rules.calendar import Calendar

c = pl.col


def compare(sides: Sides, calendar: Calendar, tolerance_cents: int = 0) -> Reconciliation:
    """A side's total is what it bills: its rows, and whatever its subtotals add to them or take off."""
    theirs, ours = sides.theirs, sides.ours
    their_slips = _subtotals(theirs, ours, sides.notes)
    our_slips = _subtotals(*(sides.reversed or (ours, theirs)), sides.notes)
    if sides.reversed:
        our_slips = our_slips.with_columns(-c.difference_cents, ledger=_ledger_of(theirs))
    breaks = joined(
        [
            *_row_breaks(sides, calendar, tolerance_cents),
            *(layout_breaks(file) for side in (theirs, ours) for file in side.files if file.problems),
            *_misnamed_in_ours(sides),
            their_slips,
            our_slips.with_columns(-c.difference_cents, message="in ours, " + c.message),
        ]
    )
    made = bridges(_billed(ours, our_slips), breaks, _billed(theirs, their_slips))
    their_rows, our_rows = (counted(side.rows.height, "row") for side in (theirs, ours))
    compared = f"{_described(theirs.files)}, {their_rows}, against {_described(ours.files)}, {our_rows}"
    if ours.mirrored:
        compared += ", as mirrors: the signs are those of theirs"
        breaks = breaks.with_columns(counterparty=c.ledger)
    listed = Breaks([breaks.filter(c.kind != "within_tolerance")])
    scope = replace(
        Scope.of(theirs.files, sides.period),
        against="mirror" if ours.mirrored else ours.files[0].kind,
        our_files=paths_of(ours.files),
    )
    heights = theirs.rows.height, ours.rows.height
    return Reconciliation(
        listed, made, compared, *heights, sides.notes, scope, theirs=theirs.rows, ours=ours.rows
    )


def _row_breaks(sides: Sides, calendar: Calendar, tolerance_cents: int) -> Iterator[pl.DataFrame]:
    theirs, ours = sides.theirs.rows, sides.ours.rows
    days = list(calendar.business_days(*sides.period)) if sides.period else []
    filed = {file.period for file in sides.ours.files if file.kind == "daily"}
    unseen = [day for day in days if (day, day) not in filed] if filed and None not in filed else []
    theirs, ours = disputed(theirs, ours)
    if theirs.is_empty() and ours.is_empty():
        return
    pairs, their_left, our_left = match(theirs, ours)
    named = (
        pl.when(c.other_cuid.is_in(sorted(sides.our_cuids))).then(c.other_cuid).otherwise(c.our_other_cuid)
    )
    day = pl.coalesce("business_date", "our_business_date")
    charged = {each: calendar.days_charged(each) for each in days}
    due = day.replace_strict(charged, default=None, return_dtype=pl.Int64) if days else pl.lit(None, pl.Int64)
    yield pair_breaks(pairs.with_columns(our_other_cuid=named, days_due=due), tolerance_cents)
    seen = sorted(period.first for period in filed if period) or sorted(
        sides.ours.rows["business_date"].drop_nulls().unique()
    )
    if unseen or [file.kind for file in sides.ours.files] == ["home"]:
        days = days_in_theirs(days, seen, their_left, sides.ours.rows)
    yield (extra := their_leftovers(their_left, pairs, ours, days, unseen))
    yield our_leftovers(our_left, pairs)
    if unseen and not extra.is_empty():
        listed = ", ".join(map(str, unseen[:5])) + (", ..." if len(unseen) > 5 else "")
        sides.notes.append(f"we have no daily file for {counted(len(unseen), 'business day')}: {listed}")


def _misnamed_in_ours(sides: Sides) -> Iterator[pl.DataFrame]:
    """Between mirrors, our rows that give another counterparty for a trade that is theirs."""
    if sides.reversed and sides.their_cuids:
        rows = sides.reversed[0].rows.filter(~c.other_cuid.is_in(sorted(sides.their_cuids)))
        message = pl.format(
            "ours gives counterparty {}, and not {}", c.other_cuid, pl.lit(min(sides.their_cuids))
        )
        named = rows.with_columns(ledger=_ledger_of(sides.theirs), our_file=c.file, our_line=c.line)
        yield found(named, "counterparty", message)


def _subtotals(side: Side, other: Side, notes: list[str]) -> pl.DataFrame:
    """The subtotals that disagree with their own rows, for the ledgers and counterparties being compared."""
    slips = joined(subtotal_breaks(file) for file in side.files)
    if slips.is_empty():
        return BREAKS.to_frame()
    if ledgers := side.ledgers:
        slips = slips.filter(c.ledger.is_in(sorted(ledgers)).fill_null(True))
    if other.mirrored:
        slips = slips.filter(c.counterparty.is_in(other.rows["other_cuid"].implode()))
    # A subtotal that agrees with the other side is right. Its rows are wrong, and are breaks already.
    group = ["ledger", "counterparty", "currency"]
    sums = other.rows.rename({"other_cuid": "counterparty"}).group_by(group).agg(agreed=summed(c.fee_cents))
    slips = slips.join(sums, on=group, how="left")
    right = (c.their_fee_cents.fill_null(0) == c.agreed.fill_null(0)) & (
        c.their_fee_cents.fill_null(0) - c.our_fee_cents == c.difference_cents
    )
    right |= c.their_fee_cents.is_null() & c.agreed.is_null()
    notes += [
        f"{file}, line {line}: {message}. It is the rows that differ from the other side"
        for file, line, message in slips.filter(right)
        .select("file", "line", "message")
        .sort("file", "line")
        .rows()
    ]
    return slips.filter(~right).drop("agreed")


def _ledger_of(side: Side) -> pl.Expr:
    ledgers = side.ledgers or Side.of(side.files).ledgers
    return pl.lit(min(ledgers, default=None), pl.String)


def _billed(side: Side, slips: pl.DataFrame) -> dict[str, int]:
    rows, extra = totals(side.rows), totals(slips.drop_nulls("currency"), "difference_cents")
    return {currency: rows.get(currency, 0) + extra.get(currency, 0) for currency in {*rows, *extra}}


def _described(files: Sequence[Fees]) -> str:
    return files[0].name if len(files) == 1 else counted(len(files), "file")
