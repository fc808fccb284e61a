"""Naming the cause of each row that has no pair: it is missing, repeated, or due on another date."""

from collections.abc import Collection, Sequence
from datetime import date

import polars as pl

from failfee.publish.text import pretty_amount as money
from failfee.review.breaks.model import differing, found, joined
from failfee.review.reconcile.pairing.matching import BEFORE_THEIR_VALUE_DATE, COMPARED, TRADE
from failfee.rules.calendar import Calendar

c = pl.col

_SAME = [*TRADE, *COMPARED]


def days_in_theirs(
    days: Sequence[date], seen: Sequence[date], left: pl.DataFrame, ours: pl.DataFrame
) -> list[date]:
    """Return the days that their undated rows may be for, when ours has `seen` only part of the period.

    Theirs may cover only part of the month too. It is taken to cover days before or after ours only if its
    unmatched rows, `left`, have a value date there, or continue most trades of our first or last day.
    """
    if not seen or sum(not seen[0] <= day <= seen[-1] for day in days) <= 1:
        return list(days)
    first, last = seen[0], seen[-1]

    def most_run_on(edge: pl.Expr) -> bool:
        trades = ours.filter(edge)["transaction_id"].unique()
        return trades.is_in(left["transaction_id"].implode()).sum() >= max(2, len(trades) / 2)

    strange = left.filter(~c.transaction_id.is_in(ours["transaction_id"].implode()))["value_date"]
    earlier = (strange < first).any() or most_run_on((c.business_date == first) & (c.value_date < first))
    later = (strange > last).any() or most_run_on(c.business_date == last)
    return [day for day in days if (earlier or day >= first) and (later or day <= last)]


def with_possible_days(
    left: pl.DataFrame, pairs: pl.DataFrame, calendar: Calendar, days: Sequence[date]
) -> pl.DataFrame:
    """Set `possible` on their unpaired rows: whether the trade could have run on to a day like the row's.

    A second weekend's fee cannot be the next day's if the next day is a Monday, so it is a duplicate.
    """
    if not days or left.is_empty():
        return left
    weekends = pl.Series([0, *(calendar.days_charged(day) > 1 for day in days)], dtype=pl.Int64).cum_sum()
    place = pl.lit(pl.Series(days)).search_sorted(c.our_business_date, side="right").cast(pl.Int64)
    before = pl.lit(weekends).gather
    known = pairs.with_columns(place=place).select(
        *TRADE,
        "rate_e7",
        next=c.place.max().over(TRADE),
        weekend=before(c.place) > before((c.place - 1).clip(lower_bound=0)),
    )
    rows = left.join(
        known.unique([*TRADE, "rate_e7"]), on=[*TRADE, "rate_e7"], how="left", maintain_order="left"
    )
    end = (c.next + pl.len().over(TRADE)).clip(upper_bound=len(days))
    ahead = before(end) - before(c.next)
    room = pl.when(c.weekend).then(ahead).otherwise(end - c.next - ahead)
    possible = (pl.int_range(pl.len()).over(*TRADE, "weekend") < room).fill_null(True)
    return rows.with_columns(possible=possible).select(left.columns)


def their_leftovers(
    left: pl.DataFrame,
    pairs: pl.DataFrame,
    ours: pl.DataFrame,
    days: Collection[date],
    unseen: Collection[date],
) -> pl.DataFrame:
    """Make a break of each of their rows that has no pair. `left` has `our_value_date` and `possible`.

    `days` are the period's business days, and `unseen` those on which a trade may have failed unknown to us.
    """
    if left.is_empty():
        return joined([])
    left = _with_twin(left, pairs.select(*_SAME, "file", "line"))
    # An undated repeat is another day's fee if our own days for the trade leave room for one.
    room = _days_lacking(ours, days, unseen)
    left = left.join(room, on=[*TRADE, "role"], how="left", nulls_equal=True).with_columns(
        repeat=c.twin.is_not_null()
        & (
            c.business_date.is_not_null()
            | ~c.possible
            | (pl.int_range(pl.len()).over(*TRADE, "role") >= c.room.fill_null(0))
        )
    )
    calendar = pl.lit(pl.Series(sorted(days), dtype=pl.Date))
    days_between = calendar.search_sorted(c.our_value_date).cast(pl.Int64) - calendar.search_sorted(
        c.value_date
    )
    early = (c.value_date < c.our_value_date) & (c.business_date < c.our_value_date).fill_null(
        pl.int_range(pl.len()).over(*TRADE, "role") < days_between
    )
    left = left.with_columns(
        early=early.fill_null(False), counterparty=c.other_cuid, their_fee_cents=c.fee_cents
    )
    undated = pl.when(c.business_date.is_null()).then(pl.lit(", and we have no further day for it"))
    doubt = pl.format(" (or it repeats {})", c.twin).fill_null("")
    message = (
        pl.when(c.repeat)
        .then(pl.format("repeats {}{}", c.twin, undated.fill_null("")))
        .otherwise(pl.format("{} is in theirs and not in ours{}", _entry(), doubt))
    )
    kind = pl.when(c.repeat).then(pl.lit("duplicate")).otherwise(pl.lit("missing_in_ours"))
    return joined(
        [
            found(left.filter(~c.early), kind, message, c.fee_cents),
            _value_date_breaks(left.filter(c.early), c.value_date, c.our_value_date, "theirs", c.fee_cents),
        ]
    )


def _value_date_breaks(
    rows: pl.DataFrame, theirs: pl.Expr, ours: pl.Expr, whose: str, cents: pl.Expr
) -> pl.DataFrame:
    """Make a `date` break of each day that one side charges only because its value date is earlier."""
    message = pl.format(f"value date {{}} against our {{}}, so only {whose} has {{}}", theirs, ours, _entry())
    return found(rows.with_columns(differing("value_date", theirs, ours)), "date", message, cents)


def our_leftovers(left: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    """Make a break of each of our rows that has no pair."""
    if left.is_empty():
        return joined([])
    matched = pairs.select(
        *(c(f"our_{name}").alias(name) for name in (*_SAME, "file", "line")), their_date=c.business_date
    )
    alike = matched.filter(c.their_date.is_null()).select(*TRADE, "fee_cents", alike=True).unique()
    left = _with_twin(left, matched).join(alike, on=[*TRADE, "fee_cents"], how="left", nulls_equal=True)
    repeat = c.twin.is_not_null() & (c.business_date.is_not_null() | c.once)
    doubt = (
        pl.when(c.business_date.is_null())
        .then(pl.format(" (or ours repeats {})", c.twin))
        .when(c.alike)
        .then(pl.lit(" (or another day's equal fee is)"))
    )
    message = (
        pl.when(repeat)
        .then(pl.format("ours repeats {}", c.twin))
        .otherwise(pl.format("{} is in ours and missing from theirs{}", _entry(), doubt.fill_null("")))
    )
    kind = pl.when(repeat).then(pl.lit("duplicate")).otherwise(pl.lit("missing_in_theirs"))
    left = left.with_columns(
        counterparty=c.other_cuid,
        our_fee_cents=c.fee_cents,
        our_file=c.file,
        our_line=c.line,
        our_reference=c.reference,
    )
    early = left.filter(BEFORE_THEIR_VALUE_DATE)
    return joined(
        [
            found(left.filter(~BEFORE_THEIR_VALUE_DATE), kind, message, -c.fee_cents),
            _value_date_breaks(early, c.their_value_date, c.value_date, "ours", -c.fee_cents),
        ]
    )


def _entry() -> pl.Expr:
    entry = pl.when(c.fee_cents < 0).then(pl.lit("a debit")).otherwise(pl.lit("a credit"))
    day = pl.format(" for {}", c.business_date).fill_null("")
    return pl.format("{} of {}{}", entry, money(c.fee_cents.abs()), day)


def _with_twin(left: pl.DataFrame, matched: pl.DataFrame) -> pl.DataFrame:
    """Add `twin`, such as `line 7`, where a row is identical to a paired row of its own side."""
    twins = matched.sort("file", "line").group_by(_SAME).agg(twin=c.line.first(), twin_file=c.file.first())
    left = left.join(twins, on=_SAME, how="left", nulls_equal=True, maintain_order="left")
    elsewhere = pl.when(c.twin_file != c.file).then(pl.format(" of {}", c.twin_file)).otherwise(pl.lit(""))
    return left.with_columns(twin=pl.format("line {}{}", c.twin, elsewhere))


def _days_lacking(ours: pl.DataFrame, days: Collection[date], unseen: Collection[date]) -> pl.DataFrame:
    """Count, as `room`, the days on which each trade may have failed although we have no row for them."""
    if not days:
        return ours.clear().select(*TRADE, "role", room=pl.lit(0))
    ordered = sorted(days)
    calendar = pl.lit(pl.Series(ordered))
    # A trade may have gone on failing through the unseen days that follow our last row.
    reach = list(range(len(ordered) + 1))
    for number in reversed(range(len(ordered))):
        reach[number] = reach[number + 1] if ordered[number] in unseen else number
    runs = (
        ours.drop_nulls("business_date")
        .group_by(*TRADE, "role")
        .agg(
            first=pl.min_horizontal(c.value_date.min(), c.business_date.min()),
            last=c.business_date.max(),
            seen=c.business_date.n_unique(),
        )
    )
    end = pl.lit(pl.Series(reach)).gather(calendar.search_sorted(c.last, side="right"))
    return runs.select(*TRADE, "role", room=end - calendar.search_sorted(c.first, side="left") - c.seen)
