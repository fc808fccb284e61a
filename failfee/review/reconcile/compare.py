"""Comparing two aligned sides, to give their breaks and their bridge."""

from collections.abc import Iterator

import polars as pl

from failfee.domain.schemas import summed
from failfee.review.breaks.causes import pair_breaks
from failfee.review.breaks.model import BREAKS, EXPLAINED, Breaks, bridges, found, joined, layout_breaks
from failfee.review.breaks.results import MATCHES, Reconciliation
from failfee.review.breaks.subtotals import subtotal_breaks
from failfee.review.fees.rates import Rates
from failfee.review.fees.rows import Side, all_rows, bps_days, counted, first_few, shaped, totals
from failfee.review.reconcile import coverage
from failfee.review.reconcile.alignment.sides import Sides
from failfee.review.reconcile.mending import mended
from failfee.review.reconcile.pairing.identify import NO_ID
from failfee.review.reconcile.pairing.leftovers import (
    days_in_theirs,
    our_leftovers,
    their_leftovers,
    with_possible_days,
)
from failfee.review.reconcile.pairing.matching import disputed, match
from failfee.review.reconcile.request import Request

c = pl.col

_WITHOUT_STAND_IN = pl.when(~c.transaction_id.str.starts_with(NO_ID)).then(c.transaction_id)


def compare(sides: Sides, request: Request, adjusted: pl.DataFrame) -> tuple[Reconciliation, pl.Series]:
    """Return the result, and the IDs of the trades that `adjusted` mends.

    A side's total is what it bills: its rows, and whatever its subtotals add to them or take off.
    """
    theirs, ours, matches = sides.theirs, sides.ours, _matches(sides)
    their_slips = _subtotals(theirs, ours, sides)
    our_slips = _subtotals(*(sides.reversed or (ours, theirs)), sides)
    if sides.reversed:
        our_slips = our_slips.with_columns(-c.difference_cents, ledger=_ledger_of(theirs))
    of_rows = _annotated(joined(_row_breaks(sides, matches, request.tolerance_cents)), matches)
    breaks = joined(
        [
            mended(of_rows, adjusted),
            *_impossible_rates(sides, request.rates, of_rows),
            *(layout_breaks(file) for side in (theirs, ours) for file in side.files if file.problems),
            *_misnamed_in_ours(sides),
            their_slips,
            our_slips.with_columns(-c.difference_cents, message="in ours, " + c.message),
        ]
    )
    made = bridges(_billed(ours, our_slips), breaks, _billed(theirs, their_slips))
    if ours.mirrored:
        breaks = breaks.with_columns(counterparty=c.ledger)
    fields = coverage.fields_compared(sides, matches)
    result = Reconciliation(
        Breaks([breaks.filter(~c.kind.is_in(EXPLAINED))]),
        made,
        coverage.in_words(sides),
        theirs.rows.height,
        ours.rows.height,
        [],
        coverage.scope_of(sides, fields, request.tolerance_cents),
        fields_compared=fields,
        columns_not_compared=coverage.columns_not_compared(sides),
        unchecked=sides.unchecked,
        matched=shaped(matches, MATCHES),
        theirs=shaped(theirs.rows),
        ours=shaped(ours.rows.with_columns(_WITHOUT_STAND_IN)),
    )
    return result, breaks.filter(c.kind == "adjusted_later")["transaction_id"]


def _matches(sides: Sides) -> pl.DataFrame:
    """Return each trade that both sides have, with what our side says of it as a whole."""
    ours = sides.ours.rows if sides.trades is None else sides.trades
    if sides.links is None:
        trades = ours.unique("transaction_id", keep="first", maintain_order=True)
        trades = trades.filter(c.transaction_id.is_in(sides.theirs.rows["transaction_id"].implode()))
        trades = trades.with_columns(matched_by=pl.lit("transaction_id"))
    else:
        own = ours.rename({"transaction_id": "own_id"}).unique("trade", keep="first")
        trades = sides.links.join(own, on="trade", maintain_order="left")
        _warn_of_other_ids(sides, trades)
    return trades.select(
        "transaction_id",
        "matched_by",
        c("reference", "file", "line", "value_date").name.prefix("our_"),
        story=pl.lit(None, pl.String) if sides.trades is None else c.story,
    )


def _warn_of_other_ids(sides: Sides, trades: pl.DataFrame) -> None:
    """Name the trades that were matched by their details although we hold CDS's IDs."""
    by_id = c.matched_by == "transaction_id"
    if trades.filter(by_id, c.own_id == c.transaction_id).height:
        other = trades.filter(~by_id.any().over("trade"), c.own_id != c.transaction_id)
        if pairs := [
            f"{ours} as {theirs}" for ours, theirs in other.select("own_id", "transaction_id").iter_rows()
        ]:
            sides.warnings.add(f"matched by its details, though theirs has another ID: {first_few(pairs)}")


def _annotated(breaks: pl.DataFrame, matches: pl.DataFrame) -> pl.DataFrame:
    """Say how each break's trade was matched and, where we have no row, what our blotter says of it."""
    trades = matches.unique("transaction_id", keep="first")
    both = breaks.drop("matched_by").join(trades, on="transaction_id", how="left", suffix="_of_trade")
    told = c.story.is_not_null() & c.our_line.is_null()
    story = pl.format("{}; we have {} as {}", c.message, c.our_reference_of_trade, c.story)
    return both.with_columns(
        _WITHOUT_STAND_IN,
        c.our_reference.fill_null(c.our_reference_of_trade),
        message=pl.when(told).then(story).otherwise(c.message),
        our_file=pl.when(told).then(c.our_file_of_trade).otherwise(c.our_file),
        our_line=pl.when(told).then(c.our_line_of_trade).otherwise(c.our_line),
    ).select(BREAKS.names())


def _row_breaks(sides: Sides, matches: pl.DataFrame, tolerance_cents: int) -> Iterator[pl.DataFrame]:
    calendar, our_kind = sides.calendar, sides.ours.files[0].kind
    days = list(calendar.business_days(*sides.period)) if sides.period else []
    filed = {file.period for file in sides.ours.files if file.kind == "daily"}
    unseen = [day for day in days if (day, day) not in filed] if filed and None not in filed else []
    if unseen:
        sides.warnings.add(
            f"we have no daily file for {counted(len(unseen), 'business day')}: {first_few(unseen, 23)}"
        )
    theirs, ours = disputed(sides.theirs.rows, sides.ours.rows)
    if theirs.is_empty() and ours.is_empty():
        return
    pairs, their_left, our_left = match(theirs, ours)
    their_left = their_left.with_columns(possible=True)
    named = (
        pl.when(c.other_cuid.is_in(sorted(sides.our_cuids))).then(c.other_cuid).otherwise(c.our_other_cuid)
    )
    day = pl.coalesce("business_date", "our_business_date")
    charged = {each: calendar.days_charged(each) for each in days}
    due = day.replace_strict(charged, default=None, return_dtype=pl.Int64) if days else pl.lit(None, pl.Int64)
    yield pair_breaks(pairs.with_columns(our_other_cuid=named, days_due=due), tolerance_cents)
    seen = sorted(period.first for period in filed if period)
    if unseen or our_kind == "home":
        seen = seen or sorted(sides.ours.rows["business_date"].drop_nulls().unique())
        days = days_in_theirs(days, seen, their_left, sides.ours.rows)
    # A blotter's settlement date is our own record, so the trade may have failed on any later day too.
    open_days = days if our_kind == "blotter" else unseen
    due_dates = matches.unique("transaction_id", keep="first").select("transaction_id", "our_value_date")
    if our_kind == "blotter":
        their_left = with_possible_days(their_left, pairs, calendar, days)
    yield their_leftovers(
        their_left.join(due_dates, on="transaction_id", how="left", maintain_order="left"),
        pairs,
        ours,
        days,
        open_days,
    )
    yield our_leftovers(our_left, pairs)


def _impossible_rates(sides: Sides, rates: Rates, breaks: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Find their rates that no rule could give, since books that copy their fees would agree with them."""
    if not (sides.ours.is_books and sides.period) or sides.theirs.is_books:
        return
    rows = (
        all_rows(sides.theirs.files)
        .with_columns(bp_days=bps_days(c.rate_e7, c.day_count))
        .drop_nulls("bp_days")
    )
    month = list(sides.calendar.business_days(*sides.period))
    wrong = [
        (day, bp_days)
        for day, bp_days in rows.select("business_date", "bp_days").unique().iter_rows()
        if not rates.could_give(bp_days, [day] if day else month, one_day_printed=True)
    ]
    keys = pl.DataFrame(wrong, {"business_date": pl.Date, "bp_days": pl.Int64}, orient="row")
    rows = rows.join(keys, on=keys.columns, how="semi", nulls_equal=True).join(
        breaks, on="transaction_id", how="anti"
    )
    message = pl.format(
        "ours agrees, but no rule gives {} basis-point-days here; run failfee validate", c.bp_days
    )
    yield found(
        rows.with_columns(counterparty=c.other_cuid, their_fee_cents=c.fee_cents), "rate_or_days", message
    )


def _misnamed_in_ours(sides: Sides) -> Iterator[pl.DataFrame]:
    """Between mirrors, find our rows that give another counterparty for a trade that is theirs."""
    if sides.reversed and sides.their_cuids:
        rows = sides.reversed[0].rows.filter(~c.other_cuid.is_in(sorted(sides.their_cuids)))
        message = pl.format(
            "ours gives counterparty {}, and not {}", c.other_cuid, pl.lit(min(sides.their_cuids))
        )
        named = rows.with_columns(ledger=_ledger_of(sides.theirs), our_file=c.file, our_line=c.line)
        yield found(named, "counterparty", message)


def _subtotals(side: Side, other: Side, sides: Sides) -> pl.DataFrame:
    """Find the subtotals that disagree with their own rows, among the ledgers being compared."""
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
    sides.warnings.extend(
        f"{file}, line {line}: {message}. It is the rows that differ from the other side"
        for file, line, message in slips.filter(right)
        .select("file", "line", "message")
        .sort("file", "line")
        .rows()
    )
    return slips.filter(~right).drop("agreed")


def _ledger_of(side: Side) -> pl.Expr:
    ledgers = side.ledgers or Side.of(side.files).ledgers
    return pl.lit(min(ledgers, default=None), pl.String)


def _billed(side: Side, slips: pl.DataFrame) -> dict[str, int]:
    rows, extra = totals(side.rows), totals(slips.drop_nulls("currency"), "difference_cents")
    return {currency: rows.get(currency, 0) + extra.get(currency, 0) for currency in {*rows, *extra}}
