"""Why two matched rows differ.

A pair's difference is taken apart in steps: our fee, then on their side of the trade, then on their
proceeds, then at their rate. What is left is their arithmetic. The steps add up by construction.
"""

from collections.abc import Iterator

import polars as pl

from failfee.publish.text import plain_amount
from failfee.publish.text import pretty_amount as money
from failfee.review.breaks.model import differing, found, joined
from failfee.review.fees.rows import bps_days, fee_at_printed_rate, fee_for, rate_text

c = pl.col

LONGEST_WEEKEND_DAYS = 7
_MOST_ROUNDING_CENTS = 31
"""The most by which rounding each day of a month can move a trade's total."""


def days_multiplied(proceeds: pl.Expr, rate_e7: pl.Expr, day_count: pl.Expr, fee: pl.Expr) -> pl.Expr:
    """Return how many times a row charges its printed rate. That is 1, unless it prints one day's rate."""
    bp_days, size = bps_days(rate_e7, day_count), fee.abs().cast(pl.Int128)
    printed = fee_for(proceeds, bp_days, day_count)
    days = ((size * 2 + printed) // (printed * 2).clip(lower_bound=1)).clip(1, LONGEST_WEEKEND_DAYS)
    return (
        pl.when(fee_for(proceeds, bp_days * days, day_count) == size).then(days).otherwise(1).cast(pl.Int64)
    )


def days_apart(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    """Tell whether one unsigned fee is a few days' worth of the other, give or take each day's rounding."""
    small, big = (pick(one, other).cast(pl.Int128) for pick in (pl.min_horizontal, pl.max_horizontal))
    days = (big * 2 + small) // (small * 2).clip(lower_bound=1)
    return (small > 100) & days.is_between(2, LONGEST_WEEKEND_DAYS) & ((big - small * days).abs() <= days)


def slip(stated: pl.Expr, right: pl.Expr, proceeds: pl.Expr, rate_e7: pl.Expr, days: pl.Expr) -> pl.Expr:
    """Name the mistake that turns the right fee into the stated one. Both are unsigned."""
    return (
        pl.when(_multiplies_out(stated, proceeds, rate_e7, days))
        .then(pl.lit("printed_rate"))
        .when((stated - right).abs() <= 1)
        .then(pl.lit("rounding"))
        .otherwise(pl.lit("fee"))
    )


def _multiplies_out(stated: pl.Expr, proceeds: pl.Expr, rate_e7: pl.Expr, days: pl.Expr) -> pl.Expr:
    one_day, all_days = (fee_at_printed_rate(proceeds, rate) for rate in (rate_e7, rate_e7 * days))
    return ((stated == one_day) | (stated == all_days)).fill_null(False)


def pair_breaks(pairs: pl.DataFrame, tolerance_cents: int) -> pl.DataFrame:
    """Find the breaks of rows paired by `matching.match`. `days_due` is null where the day is not known."""
    if pairs.is_empty():
        return joined([])
    pairs = pairs.with_columns(
        business_date=pl.coalesce("business_date", "our_business_date"),
        their_date=c.business_date,
        counterparty=pl.coalesce("our_other_cuid", "other_cuid"),
        their_fee_cents=c.fee_cents,
    )
    moved = c.currency != c.our_currency
    return joined(
        [
            *_currency_breaks(pairs.filter(moved)),
            *_amount_breaks(_stepped(pairs.filter(~moved)), tolerance_cents),
            *_detail_breaks(pairs),
        ]
    )


def _currency_breaks(pairs: pl.DataFrame) -> Iterator[pl.DataFrame]:
    message = pl.format("in {} in theirs, in {} in ours", c.currency, c.our_currency)
    pairs = pairs.with_columns(*differing(None, c.currency, c.our_currency), said=message)
    yield found(pairs, "currency", c.said, c.fee_cents)
    yield found(pairs.with_columns(currency=c.our_currency), "currency", c.said, -c.our_fee_cents)


def _stepped(pairs: pl.DataFrame) -> pl.DataFrame:
    """Add the unsigned fee after each step, and `way`, the sign of their fee."""

    def bp_days(prefix: str) -> pl.Expr:
        rate, day_count = c(f"{prefix}rate_e7"), c(f"{prefix}day_count")
        days = days_multiplied(c(f"{prefix}proceeds_cents"), rate, day_count, c(f"{prefix}fee_cents"))
        # If the fees agree and the rates do not, a rate is misprinted, unless it is one day's rate.
        misprinted = (c.size == c.our_size) & (c.rate_e7 != c.our_rate_e7) & (days != c.days_due)
        return bps_days(rate, day_count) * rate.sign() * pl.when(misprinted).then(1).otherwise(days)

    def step(differs: pl.Expr, fee: pl.Expr, before: str) -> pl.Expr:
        # Where the fees agree, a figure was misprinted and not used.
        return pl.when(differs & (c.size != c.our_size)).then(fee).fill_null(c(before)).cast(pl.Int128)

    our_proceeds = pl.coalesce("our_proceeds_cents", "proceeds_cents")
    return (
        pairs.with_columns(
            way=pl.when(c.fee_cents != 0).then(c.fee_cents.sign()).otherwise(c.our_fee_cents.sign()),
            bp_days=bp_days(""),
            our_bp_days=bp_days("our_"),
            proceeds=pl.coalesce("proceeds_cents", our_proceeds),
            proceeds_differ=(c.proceeds_cents != c.our_proceeds_cents).fill_null(False),
        )
        .with_columns(
            rate_differs=(
                (c.bp_days * c.our_day_count != c.our_bp_days * c.day_count)
                & ((c.rate_e7 != c.our_rate_e7) | (c.size != c.our_size))
            ).fill_null(False),
            on_proceeds=step(
                c.proceeds_differ,
                _at_their_proceeds(),
                "our_size",
            ),
        )
        .with_columns(
            on_rate=step(c.rate_differs, fee_for(c.proceeds, c.bp_days.abs(), c.day_count), "on_proceeds")
        )
    )


def _at_their_proceeds() -> pl.Expr:
    """Return our fee on their proceeds. A trade's total has no rate, so it is scaled instead."""
    exact = fee_for(c.proceeds, pl.coalesce("our_bp_days", "bp_days").abs(), c.our_day_count)
    scaled = c.our_size.cast(pl.Int128) * c.proceeds // c.our_proceeds_cents.clip(lower_bound=1)
    explains_all = (scaled - c.size).abs() <= _MOST_ROUNDING_CENTS
    return pl.when(explains_all & c.bp_days.is_null()).then(c.size).otherwise(pl.coalesce(exact, scaled))


def _amount_breaks(pairs: pl.DataFrame, tolerance_cents: int) -> Iterator[pl.DataFrame]:
    turned = c.way * c.our_size - c.our_fee_cents
    yield found(pairs.filter((turned != 0) | (c.role != c.our_role)), "wrong_role", _role_message(), turned)

    if tolerance_cents:
        small = ((c.size - c.our_size).abs()).is_between(1, tolerance_cents)
        yield found(pairs.filter(small), "within_tolerance", pl.lit(""), c.way * (c.size - c.our_size))
        pairs = pairs.filter(~small)

    message = pl.format("proceeds of {} against our {}", money(c.proceeds_cents), money(c.our_proceeds_cents))
    values = differing(None, plain_amount(c.proceeds_cents), plain_amount(c.our_proceeds_cents))
    yield found(
        pairs.filter(c.proceeds_differ).with_columns(values),
        "proceeds",
        message,
        c.way * (c.on_proceeds - c.our_size),
    )
    message = pl.format("{} basis-point-days against our {}{}", c.bp_days, c.our_bp_days, _days_hint())
    values = differing(None, c.bp_days, c.our_bp_days)
    yield found(
        pairs.filter(c.rate_differs).with_columns(values),
        "rate_or_days",
        message,
        c.way * (c.on_rate - c.on_proceeds),
    )
    yield _arithmetic_breaks(pairs.filter(c.size != c.on_rate))


def _arithmetic_breaks(pairs: pl.DataFrame) -> pl.DataFrame:
    """Name what no stated figure explains. A side is blamed only if its own figures show its mistake."""

    def exact(prefix: str) -> pl.Expr:
        bp_days = pl.coalesce(f"{prefix}bp_days", "bp_days", "our_bp_days").abs()
        return (c(f"{prefix}size") == fee_for(c.proceeds, bp_days, c.day_count)).fill_null(False)

    def took_printed_rate(prefix: str) -> pl.Expr:
        days = (c.our_bp_days if not prefix else c.bp_days) // c(f"{prefix}bp_days").clip(lower_bound=1)
        return _multiplies_out(c(f"{prefix}size"), c.proceeds, c.rate, days) & ~exact(prefix)

    pairs = pairs.with_columns(rate=pl.coalesce("rate_e7", "our_rate_e7"), gap=(c.size - c.on_rate).abs())
    pairs = pairs.with_columns(theirs=took_printed_rate(""), ours=took_printed_rate("our_"))
    kind = (
        pl.when(c.gap <= pl.max_horizontal("slack_cents", "our_slack_cents"))
        .then(pl.lit("daily_rounding"))
        .when(c.theirs | c.ours)
        .then(pl.lit("printed_rate"))
        .when(days_apart(c.size, c.on_rate))
        .then(pl.lit("rate_or_days"))
        .when(c.gap <= 1)
        .then(pl.lit("rounding"))
        .otherwise(pl.lit("fee"))
    )
    whose = pl.when(c.theirs).then(pl.lit("theirs")).otherwise(pl.lit("ours"))
    why = (
        pl.when(kind == "printed_rate")
        .then(pl.format("{} multiplies out the printed rate {}", whose, rate_text(c.rate)))
        .when(kind == "rate_or_days")
        .then(pl.lit("one is a whole number of times the other"))
        .when(kind == "rounding")
        .then(pl.lit("a fee is rounded half up, once"))
        .when(exact("") & c.rate_e7.is_not_null())
        .then(pl.lit("theirs follows from its own amount and rate"))
        .otherwise(pl.lit("no stated figure explains it"))
    )
    due = pl.when(c.on_rate == c.our_size).then(pl.lit("our ")).otherwise(pl.lit("a recomputed "))
    message = pl.format("a fee of {} against {}{}; {}", money(c.size), due, money(c.on_rate), why)
    return found(pairs, kind, message, c.way * (c.size - c.on_rate))


def _role_message() -> pl.Expr:
    def side(fee: pl.Expr, role: pl.Expr) -> pl.Expr:
        entry = pl.when(fee < 0).then(pl.lit("a debit")).otherwise(pl.lit("a credit"))
        party = role.replace_strict({"S": " as seller", "B": " as buyer"}, default="").fill_null("")
        return pl.format("{}{}", entry, party)

    return pl.format("{} in theirs, {} in ours", side(c.fee_cents, c.role), side(c.our_fee_cents, c.our_role))


def _days_hint() -> pl.Expr:
    hint = pl.lit("")
    for big, small, whose in ((c.bp_days, c.our_bp_days, "theirs"), (c.our_bp_days, c.bp_days, "ours")):
        times = big // small.clip(lower_bound=1)
        whole = (big == small * times) & times.is_between(2, LONGEST_WEEKEND_DAYS)
        hint = (
            pl.when(whole)
            .then(pl.format(f", as if {whose} had {{}} days and the other 1", times))
            .otherwise(hint)
        )
    return hint


def _detail_breaks(pairs: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Find the differences that leave the ledger's total as it is."""
    details = (
        ("counterparty", None, "counterparty", c.other_cuid, c.our_other_cuid),
        ("isin", None, "ISIN", c.isin, c.our_isin),
        ("date", "business_date", "business date", c.their_date, c.our_business_date),
        ("date", "trade_date", "trade date", c.trade_date, c.our_trade_date),
        ("date", "value_date", "value date", c.value_date, c.our_value_date),
    )
    for kind, field, label, theirs, ours in details:
        rows = pairs.filter(theirs != ours).with_columns(differing(field, theirs, ours))
        yield found(rows, kind, pl.format(f"{label} {{}} against our {{}}", theirs, ours))
