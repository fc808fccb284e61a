"""Adding up lines, where a firm's books do not show a trade's fees one business day at a time."""

import polars as pl

from failfee.domain.log import Warnings
from failfee.domain.schemas import summed
from failfee.review.breaks.causes import days_multiplied
from failfee.review.fees.rows import bps_days, counted, first_few, with_printed_rate

c = pl.col

_TOTAL = r"(?i)^(grand )?total( g[ée]n[ée]ral)? ?:?$"
_SAME_ON_EVERY_DAY = ("currency", "other_cuid", "isin")
_TRADE = ("ledger", "transaction_id", "leg")
# These test the columns of `_summaries`.
_NEARER_THE_TOTAL = c.gap < c.nearest_row
_POSTED_AGAIN = (c.count > 1) & (c.count_ours > 1) & c.level & (c.size_ours == c.size * c.count_ours)


def without_totals(books: pl.DataFrame, other: pl.DataFrame, warnings: Warnings) -> pl.DataFrame:
    """Drop a closing total, and the trades that had no fee on either side."""
    known = c.transaction_id.is_in(other["transaction_id"].implode())
    rows = books.filter((c.fee_cents != 0) | known)
    total = ~known & c.transaction_id.str.contains(_TOTAL)
    total &= 2 * c.fee_cents.cast(pl.Int128) == summed(c.fee_cents).over("file")
    for file, line in rows.filter(total).select("file", "line").iter_rows():
        warnings.add(f"{file}, line {line} is the total of the other lines, and no trade")
    return rows.filter(~total)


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
    two_legs = other.group_by("transaction_id").agg(both=(c.fee_cents < 0).any() & (c.fee_cents > 0).any())
    leg = c.transaction_id.is_in(two_legs.filter("both")["transaction_id"].implode()) & (c.fee_cents < 0)
    ours, theirs = books.with_columns(leg=leg), other.with_columns(leg=leg)
    trades = _summaries(ours, theirs)
    longer = trades.filter(c.count > 1)
    if 2 * longer.filter(((c.count_ours == 1) & _NEARER_THE_TOTAL) | _POSTED_AGAIN).height > longer.height:
        ours = ours.with_columns(once=True)
    differently_split = (c.count != c.count_ours) & (
        (c.gap <= c.slack) | ((c.count_ours == 1) & _NEARER_THE_TOTAL)
    )
    trades = trades.filter(c.uniform, c.uniform_ours, differently_split | c.corrected | _POSTED_AGAIN)
    if names := trades["transaction_id"].unique().sort().to_list():
        warnings.add(
            f"{counted(len(names), 'trade')} compared by total, and not day by day: {first_few(names)}"
        )

    def added(rows: pl.DataFrame, trades: pl.DataFrame) -> pl.DataFrame:
        chosen = rows.join(
            trades.select(*_TRADE, "slack"), on=_TRADE, nulls_equal=True, maintain_order="left"
        )
        rest = rows.join(trades, on=_TRADE, how="anti", nulls_equal=True, maintain_order="left")
        undated = chosen.with_columns(business_date=pl.lit(None, pl.Date))
        return _in_place_of(rest, undated, _TRADE, c.slack.first()).drop("leg")

    summed_ours = added(ours, trades.filter(~_POSTED_AGAIN))
    return summed_ours, _with_disputed_rates(added(theirs, trades), other, summed_ours)


def _with_disputed_rates(totals: pl.DataFrame, days: pl.DataFrame, books: pl.DataFrame) -> pl.DataFrame:
    """Give their total for a trade the sum of its days' rates, where the books state another rate or days."""
    stated = books.drop_nulls("rate_e7").select("transaction_id", stated=bps_days(c.rate_e7, c.day_count))
    if stated.is_empty():
        return totals
    times = days_multiplied(c.proceeds_cents, c.rate_e7, c.day_count, c.fee_cents)
    charged = days.with_columns(bp_days=bps_days(c.rate_e7, c.day_count) * times).drop_nulls("bp_days")
    sums = charged.group_by("transaction_id").agg(c.bp_days.sum())
    disputed = sums.join(stated.unique("transaction_id", keep="none"), on="transaction_id").filter(
        c.bp_days != c.stated
    )
    rows = with_printed_rate(
        totals.join(disputed, on="transaction_id", how="left", maintain_order="left"), c.bp_days, "summed"
    )
    return rows.with_columns(c.rate_e7.fill_null(c.summed)).select(totals.columns)


def _summaries(ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    """Describe each side's rows for the trades that have several rows on either side.

    `gap` is the difference of the totals, and `nearest_row` how close our total is to one of their rows.
    `level` means that our lines are undated and equal, and `corrected` that one takes back part of another.
    """
    several = pl.concat(
        rows["transaction_id"].filter(rows["transaction_id"].is_duplicated()) for rows in (ours, theirs)
    )
    ours, theirs = (
        rows.filter(c.transaction_id.is_in(several.unique().implode())) for rows in (ours, theirs)
    )
    uniform = pl.all_horizontal(c(name).n_unique() == 1 for name in _SAME_ON_EVERY_DAY)
    summary = {"count": pl.len().cast(pl.Int64), "size": summed(c.fee_cents).abs(), "uniform": uniform}
    booked = ours.group_by(_TRADE).agg(
        **summary,
        level=(c.fee_cents.n_unique() == 1) & c.business_date.is_null().all(),
        mixed=(c.fee_cents < 0).any() & (c.fee_cents > 0).any(),
        gross=summed(c.fee_cents.abs()),
    )
    return (
        theirs.join(booked.select(*_TRADE, booked=c.size), on=_TRADE, nulls_equal=True)
        .group_by(_TRADE)
        .agg(**summary, nearest_row=(c.fee_cents.abs() - c.booked).abs().min())
        .join(booked, on=_TRADE, suffix="_ours", nulls_equal=True)
        .with_columns(
            gap=(c.size - c.size_ours).abs(),
            slack=pl.when(c.level).then((c.count_ours - c.count + 1) // 2).otherwise(0).clip(lower_bound=0),
        )
        .with_columns(corrected=c.mixed & (c.gap < (c.gross - c.size).abs()))
    )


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
