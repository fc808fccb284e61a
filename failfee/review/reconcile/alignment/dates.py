"""Finding which days the lines of a firm's books are for, since a line's date may be that of its posting."""

import polars as pl

from failfee.domain.log import Warnings
from failfee.domain.schemas import summed
from failfee.review.fees.rows import Period, counted
from failfee.rules.calendar import YEARS, Calendar

c = pl.col


def on_business_days(books: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Move a line for a weekend or a holiday to the business day before, whose fee covers it."""
    days = (day for day in books["business_date"].drop_nulls().unique() if YEARS[0] < day.year <= YEARS[-1])
    moved = {day: calendar.previous_business_day(day) for day in days if not calendar.is_business_day(day)}
    return books.with_columns(
        c.business_date.replace(moved), moved=c.business_date.is_in(list(moved)).fill_null(False)
    )


def without_posting_dates(
    books: pl.DataFrame, other: pl.DataFrame, period: Period, *, headed_so: bool, warnings: Warnings
) -> pl.DataFrame:
    """Blank the dates that say when the period's fees were posted, since the fees arose on other days."""
    sizes = other.group_by("transaction_id").agg(
        their_rows=pl.len(), their_size=summed(c.fee_cents).abs(), largest=c.fee_cents.abs().max()
    )
    trades = (
        books.filter(c.business_date >= period.first)
        .group_by("transaction_id")
        .agg(
            size=summed(c.fee_cents).abs(),
            dates=c.business_date.n_unique(),
            first=c.business_date.min(),
            last=c.business_date.max(),
        )
        .join(sizes, on="transaction_id")
    )
    if not (headed_so or _is_by_trade(trades, other, period)):
        return books
    if month := _later_posting_month(trades, period):
        # The period's own lines then post an earlier month's fees, unless a trade has no other line.
        posted_early = trades.filter(c.last <= period.last)["transaction_id"].implode()
        inside = c.business_date.is_between(*period) & ~c.transaction_id.is_in(posted_early)
        if earlier := books.filter(inside).height:
            warnings.add(
                f"{counted(earlier, 'row')} of ours, posted in {period} for an earlier month, left out"
            )
        books = books.filter(~inside.fill_null(False))
    wholly = trades.filter((c.size == c.their_size) | (c.dates == 1))["transaction_id"].implode()
    last = month.last if month else period.last
    blank = (c.business_date >= period.first) & (c.transaction_id.is_in(wholly) | (c.business_date <= last))
    if books.filter(blank).height:
        warnings.add("the dates in the books are taken as posting dates, so days are not compared")
    return books.with_columns(business_date=pl.when(~blank).then(c.business_date))


def _later_posting_month(trades: pl.DataFrame, period: Period) -> Period | None:
    """Return the month in which a month's fees were posted, if most were posted after it ended."""
    late = trades.filter(c.first > Period.month_of(period.last).last)["first"]
    return (
        Period.month_of(late.sort()[len(late) // 2])
        if not period.day and 2 * len(late) > trades.height
        else None
    )


def _is_by_trade(trades: pl.DataFrame, other: pl.DataFrame, period: Period) -> bool:
    """Tell whether the books post each trade once, going by the trades that failed for several days."""
    if period.day or trades.is_empty():
        return False
    if (longer := trades.filter(c.their_rows > 1)).height:
        whole = (c.dates == 1) & (2 * c.size > c.their_size + c.largest)
        return 2 * longer.filter(whole).height > longer.height
    one_date = trades["first"].n_unique() == 1 and other["business_date"].n_unique() > 1
    return one_date or bool((trades["first"] > period.last).all())


def with_reversals_brought_in(books: pl.DataFrame, other: pl.DataFrame, period: Period) -> pl.DataFrame:
    """Bring into the period each later line that cancels one of its lines which the other side lacks.

    An accrual that the other side has stands, even if the books reverse it on the first of next month.
    """
    inside, amount = c.business_date.is_between(*period).fill_null(True), ("transaction_id", "fee_cents")
    if books.select(inside.all()).item():
        return books
    theirs = other.group_by("transaction_id").agg(their_size=summed(c.fee_cents).abs())
    surplus = (
        books.filter(inside)
        .join(theirs, on="transaction_id", how="left")
        .filter(summed(c.fee_cents).abs().over("transaction_id") != c.their_size.fill_null(0))
        .group_by(amount)
        .agg(lines=pl.len().cast(pl.Int64), day=c.business_date.max())
        .join(other.group_by(amount).len("sent"), on=amount, how="left")
        .select("transaction_id", -c.fee_cents, "day", spare=c.lines - c.sent.fill_null(0))
    )
    rows = books.join(surplus, on=amount, how="left", maintain_order="left")
    later = c.business_date > period.last
    brought = later & (later.cum_sum().over(amount) <= c.spare)
    day = pl.when(brought).then(c.day).otherwise(c.business_date)
    return rows.with_columns(business_date=day).select(books.columns)
