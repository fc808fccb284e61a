"""Restating a firm's books as CDS states fees: one signed row for each trade and business day.

Where the books do not show a trade's days, both sides' rows for that trade are added up.
"""

import polars as pl

from failfee.domain.log import Warnings
from failfee.domain.schemas import summed
from failfee.review.fees.rows import Period, counted, first_few
from failfee.rules.calendar import YEARS, Calendar

c = pl.col

_TOTAL = r"(?i)^(grand )?total( g[ée]n[ée]ral)? ?:?$"
_SAME_ON_EVERY_DAY = ("currency", "other_cuid", "isin")


def without_totals(books: pl.DataFrame, other: pl.DataFrame, warnings: Warnings) -> pl.DataFrame:
    """Drop a closing total, and the trades that had no fee on either side."""
    known = c.transaction_id.is_in(other["transaction_id"].implode())
    rows = books.filter((c.fee_cents != 0) | known)
    total = ~known & c.transaction_id.str.contains(_TOTAL)
    total &= 2 * c.fee_cents.cast(pl.Int128) == summed(c.fee_cents).over("file")
    for file, line in rows.filter(total).select("file", "line").iter_rows():
        warnings.add(f"{file}, line {line} is the total of the other lines, and no trade")
    return rows.filter(~total)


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
    """Blank the dates that say when a fee was posted, since they are not the days on which it arose."""
    sizes = other.group_by("transaction_id").agg(
        their_rows=pl.len(), their_size=summed(c.fee_cents).abs(), largest=c.fee_cents.abs().max()
    )
    later = books.filter(c.business_date >= period.first)
    trades = (
        later.group_by("transaction_id")
        .agg(size=summed(c.fee_cents).abs(), dates=c.business_date.n_unique(), first=c.business_date.min())
        .join(sizes, on="transaction_id")
    )
    if not (headed_so or _is_by_trade(trades, other, period)):
        return books
    wholly = (c.size == c.their_size) | (c.dates == 1)
    taken_whole = c.transaction_id.is_in(trades.filter(wholly)["transaction_id"].implode())
    blank = (c.business_date >= period.first) & (taken_whole | (c.business_date <= period.last))
    if books.filter(blank).height:
        warnings.add("the dates in the books are taken as posting dates, so days are not compared")
    return books.with_columns(business_date=pl.when(~blank).then(c.business_date))


def _is_by_trade(trades: pl.DataFrame, other: pl.DataFrame, period: Period) -> bool:
    """Tell whether the books post each trade once, going by the trades that failed for several days."""
    if period.day or trades.is_empty():
        return False
    if (longer := trades.filter(c.their_rows > 1)).height:
        whole = (c.dates == 1) & (2 * c.size > c.their_size + c.largest)
        return 2 * longer.filter(whole).height > longer.height
    one_date = trades["first"].n_unique() == 1 and other["business_date"].n_unique() > 1
    return one_date or bool((trades["first"] > period.last).all())


def without_reversals(books: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """Drop each posting that another line reverses, and that line too."""
    posting = ("transaction_id", "currency", pl.col("fee_cents").abs())
    credit, debit = c.fee_cents > 0, c.fee_cents < 0
    pairs = pl.min_horizontal(credit.sum(), debit.sum()).cast(pl.Int64)
    # A ledger that is on both sides of a trade rightly has a debit and a credit for it.
    rightly = other.group_by("transaction_id").agg(rightly=pairs)
    rows = books.with_row_index("row").join(rightly, on="transaction_id", how="left", maintain_order="left")
    rows = rows.with_columns(
        reversed=pairs.over(posting) - c.rightly.fill_null(0),
        repeated=pl.int_range(pl.len()).over(*posting, credit.alias("credit"), "business_date") > 0,
        same_day=pairs.over(*posting, "business_date") > 0,
    )
    likeliest_first = rows.filter(c.reversed > 0).sort(
        "repeated", "same_day", "business_date", "row", descending=True
    )
    gone = likeliest_first.filter(
        pl.int_range(pl.len()).over("transaction_id", "currency", "fee_cents") < c.reversed
    )
    return rows.filter(~c.row.is_in(gone["row"].implode())).select(books.columns)


def signs_look_reversed(books: pl.DataFrame, other: pl.DataFrame) -> bool:
    """Tell whether nearly every trade is a debit on one side and a credit on the other."""
    ours, theirs = (
        rows.group_by("transaction_id").agg(c.role.first(), way=summed(c.fee_cents).sign())
        for rows in (books, other)
    )
    both = ours.join(theirs, on="transaction_id").filter((c.role == c.role_right).fill_null(True))
    ways = both["way"] * both["way_right"]
    return int((ways < 0).sum()) >= max(2, 4 * int((ways > 0).sum()))


def signed_like(books: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame | None:
    """Give unsigned books the other side's signs. Return None if they do not look unsigned."""
    unsigned = books.filter(c.role.is_null())["transaction_id"].implode()
    debits = other.filter(c.fee_cents < 0, c.transaction_id.is_in(unsigned))["transaction_id"]
    # One debit against a credit is more likely a wrong side than a way of keeping books.
    if debits.n_unique() < 2:
        return None
    credits = other.filter(c.fee_cents > 0)["transaction_id"]
    turn = pl.int_range(pl.len()).over("transaction_id", "business_date", "fee_cents")
    owing = c.transaction_id.is_in(debits.implode()) & c.role.is_null()
    debited = owing & (~c.transaction_id.is_in(credits.implode()) | (turn % 2 == 1))
    return books.with_columns(pl.when(debited).then(-c.fee_cents).otherwise(c.fee_cents).name.keep())


def with_weekends_added(books: pl.DataFrame, warnings: Warnings) -> pl.DataFrame:
    """Add the lines of a weekend or a holiday to the line of the business day that they were moved to."""
    day = ("ledger", "transaction_id", "business_date", *_SAME_ON_EVERY_DAY, "credit")
    rows = books.with_columns(credit=c.fee_cents > 0)
    grouped = (c.moved.any() & (pl.len() > 1)).over(day) & c.business_date.is_not_null()
    if (lines := rows.filter(grouped)).is_empty():
        return books
    warnings.add(
        "the books accrue by calendar day, so each weekend and holiday is added to the business day before"
    )
    # Equal lines were each rounded by themselves, so their sum may be a cent or two from CDS's one fee.
    slack = pl.when(c.fee_cents.n_unique() == 1).then(pl.len() // 2).otherwise(0)
    return _in_place_of(rows.filter(~grouped), lines, day, slack).select(books.columns)


def totalled(
    books: pl.DataFrame, other: pl.DataFrame, warnings: Warnings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Add up both sides' rows for each trade whose days the books do not show one by one."""
    trade = ("ledger", "transaction_id", "leg")
    two_legs = other.filter((c.fee_cents < 0).n_unique().over("transaction_id") > 1)["transaction_id"]
    leg = c.transaction_id.is_in(two_legs.implode()) & (c.fee_cents < 0)
    ours, theirs = books.with_columns(leg=leg), other.with_columns(leg=leg)
    uniform = pl.all_horizontal(c(name).n_unique() == 1 for name in _SAME_ON_EVERY_DAY)
    summary = {"count": pl.len().cast(pl.Int64), "size": summed(c.fee_cents).abs(), "uniform": uniform}
    level = (c.fee_cents.n_unique() == 1) & c.business_date.is_null().all()
    booked = ours.group_by(trade).agg(**summary, level=level)
    trades = (
        theirs.join(booked.select(*trade, booked=c.size), on=trade, nulls_equal=True)
        .group_by(trade)
        .agg(**summary, nearest_row=(c.fee_cents.abs() - c.booked).abs().min())
        .join(booked, on=trade, suffix="_ours", nulls_equal=True)
        .filter(c.count != c.count_ours, c.uniform, c.uniform_ours)
        .with_columns(
            gap=(c.size - c.size_ours).abs(),
            slack=pl.when(c.level).then((c.count_ours - c.count + 1) // 2).otherwise(0).clip(lower_bound=0),
        )
        .filter((c.gap <= c.slack) | ((c.count_ours == 1) & (c.gap < c.nearest_row)))
        .select(*trade, "slack")
    )
    if trades.is_empty():
        return books, other
    names = trades["transaction_id"].unique().sort()
    warnings.add(f"{counted(len(names), 'trade')} compared by total, and not day by day: {first_few(names)}")

    def added(rows: pl.DataFrame) -> pl.DataFrame:
        chosen = rows.join(trades, on=trade, nulls_equal=True, maintain_order="left")
        rest = rows.join(trades, on=trade, how="anti", nulls_equal=True, maintain_order="left")
        return _in_place_of(
            rest, chosen.with_columns(business_date=pl.lit(None, pl.Date)), trade, c.slack.first()
        )

    return added(ours).select(books.columns), added(theirs).select(other.columns)


def _in_place_of(
    rest: pl.DataFrame, lines: pl.DataFrame, keys: tuple[str, ...], slack: pl.Expr
) -> pl.DataFrame:
    """Return `rest`, and one row for each group of `lines`. It keeps the figures that they all share."""
    shared = ("proceeds_cents", "value_date", "trade_date", "role")
    worked_out = {
        "fee_cents": c.fee_cents.sum(),
        "rate_e7": pl.when(pl.len() == 1).then(c.rate_e7.first()),
        "slack_cents": slack,
        **{name: pl.when(c(name).n_unique() == 1).then(c(name).first()) for name in shared},
    }
    sums = lines.group_by(keys, maintain_order=True).agg(pl.exclude(*worked_out).first(), **worked_out)
    return pl.concat([rest, sums.select(rest.columns).cast(rest.schema)])
