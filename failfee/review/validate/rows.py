"""Checking what a fee file's rows state: ISINs, signs, dates, repeats, and whose rows they are."""

import re
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from failfee.publish.text import pretty_amount as money
from failfee.read import valid_isins
from failfee.review.breaks.model import found
from failfee.review.fees.rows import Fees, Period, all_rows
from failfee.rules.file import Rules

c = pl.col

MOST_BUSINESS_DAYS = 23
_TITLE = re.compile(r"(?:Extract|File) for ([A-Z0-9]+)\s*$")


def row_breaks(fees: Fees, rules: Rules) -> Iterator[pl.DataFrame]:
    """Find what is wrong with each row, apart from the arithmetic of its fee."""
    rows = fees.rows.with_columns(
        counterparty=c.other_cuid,
        their_fee_cents=c.fee_cents,
        sound=valid_isins(fees.rows["isin"]),
        latest=c.business_date.fill_null(pl.lit(fees.period and fees.period.last, pl.Date)),
    )
    days = rows["latest"].drop_nulls().unique().to_list()
    terms = [rules.on(day) for day in days] + [rules.on(fees.period.first)] if fees.period else rules.terms
    prefixes = {f"CA{code}" for each in terms for code in each.issuer_codes}
    closed = [day for day in days if fees.kind == "daily" and not rules.calendar.is_business_day(day)]
    end = "the month's last day" if fees.kind == "month_end" else "the business date"
    checks = (
        ("isin", ~c.sound, pl.format("{} is no ISIN: its length or its check digit is wrong", c.isin)),
        (
            "isin",
            c.sound & ~c.isin.str.head(8).is_in(sorted(prefixes)),
            pl.format("{} is out of scope: it is not a Government of Canada bond or bill", c.isin),
        ),
        (
            "layout",
            ~c.status.is_in(["C", "U", "P"]),
            pl.format("the status is {}, and a fee's can only be C, U or P", c.status),
        ),
        (
            "proceeds",
            c.proceeds_cents <= 0,
            pl.format("the Net Amount is {}, and must be above $0.00", money(c.proceeds_cents)),
        ),
        (
            "date",
            c.trade_date > c.value_date,
            pl.format("the trade date {} is after the value date {}", c.trade_date, c.value_date),
        ),
        (
            "date",
            c.value_date > c.latest,
            pl.format(
                f"the value date {{}} is after {end}, {{}}, so the trade was not due", c.value_date, c.latest
            ),
        ),
        (
            "date",
            c.business_date.is_in(pl.Series(closed, dtype=pl.Date).implode()),
            pl.format("{} is not a business day", c.business_date),
        ),
    )
    for kind, broken, message in checks:
        yield found(rows.filter(broken), kind, message)
    yield _sign_breaks(rows)
    if fees.kind == "month_end":
        yield _more_rows_than_days(rows, fees.period, rules)


def _sign_breaks(rows: pl.DataFrame) -> pl.DataFrame:
    party = (
        pl.when(c.role == "S").then(pl.lit("a seller is debited")).otherwise(pl.lit("a buyer is credited"))
    )
    turned = pl.when(c.role == "S").then(c.fee_cents > 0).when(c.role == "B").then(c.fee_cents < 0)
    message = pl.format("the fee is {} with role {}, but {}", money(c.fee_cents), c.role, party)
    return found(
        rows.filter(turned).with_columns(our_fee_cents=-c.fee_cents), "sign", message, 2 * c.fee_cents
    )


def _more_rows_than_days(rows: pl.DataFrame, month: Period | None, rules: Rules) -> pl.DataFrame:
    """Find the trades that have more rows than the month has business days from their value date on."""
    days = pl.lit(MOST_BUSINESS_DAYS)
    if month:
        open_days = pl.Series(list(rules.calendar.business_days(*month)), dtype=pl.Date)
        days = len(open_days) - pl.lit(open_days).search_sorted(c.value_date, side="left")
    trade = ("ledger", "transaction_id", "role", "value_date")
    rows = rows.drop_nulls(trade).with_columns(
        days=days, turn=pl.int_range(pl.len()).over(trade), turns=pl.len().over(trade)
    )
    message = pl.format(
        "the trade has {} rows, and can have failed on only {} of the month's days", c.turns, c.days
    )
    return found(rows.filter(c.turn >= c.days.clip(lower_bound=1)), "duplicate", message, c.fee_cents)


def repeats_within_a_day(read: Iterable[Fees]) -> pl.DataFrame:
    """Find the trades that one daily file charges twice. Two files may be versions of one day."""
    day = ("file", "business_date", "ledger", "transaction_id", "role")
    rows = all_rows(fees for fees in read if fees.kind == "daily").drop_nulls(["transaction_id", "role"])
    again = rows.with_columns(first=c.line.min().over(day)).filter(c.line != c.first)
    message = pl.format("the trade is on line {} too, and can be charged only once a day", c.first)
    return found(
        again.with_columns(counterparty=c.other_cuid, their_fee_cents=c.fee_cents),
        "duplicate",
        message,
        c.fee_cents,
    )


def title_breaks(fees: Fees, titles: Sequence[tuple[int, str]]) -> Iterator[pl.DataFrame]:
    """Find the rows that stand under another ledger's title or, with no title, in another's file."""
    if not titles:
        if fees.named_ledger in fees.ledgers:
            message = pl.format(f"a row of ledger {{}} is in the file of {fees.named_ledger}", c.ledger)
            yield found(fees.rows.filter(c.ledger != fees.named_ledger), "layout", message)
        return
    lines = pl.Series([line for line, _ in titles])
    named = [match[1] if (match := _TITLE.search(text)) else None for _, text in titles]
    titled = pl.Series([None, *named], dtype=pl.String).gather(lines.search_sorted(fees.rows["line"]))
    # A title that names no ledger of the file may name something else, such as a month.
    strays = fees.rows.with_columns(titled=titled).filter(
        c.titled != c.ledger, c.titled.is_in(sorted(fees.ledgers))
    )
    yield found(
        strays, "layout", pl.format("a row of ledger {} stands under the title for {}", c.ledger, c.titled)
    )
