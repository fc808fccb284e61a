"""Pricing the fails of a day."""

from collections.abc import Collection

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.money import divide_half_up
from failfee.domain.participants import Participants
from failfee.domain.schemas import FAILS, summed
from failfee.price.fee import fee_cents
from failfee.rules.terms import Terms

c = pl.col

IS_CHARGED = c.charged_par_cents > 0
IS_BILLED = IS_CHARGED & ~c.waived


def price_fails(
    fails: pl.DataFrame,
    terms: Terms,
    rate_bps: int,
    days: int,
    participants: Participants,
    waived: Collection[str],
) -> pl.DataFrame:
    """Give each fail its ledgers, its proceeds and its fee. The result has the schema FAILS."""
    _refuse_unlisted(fails, participants)
    proceeds = divide_half_up(c.net_amount_cents.cast(pl.Int128) * c.charged_par_cents, c.par_cents)
    fee = fee_cents(c.proceeds_cents, rate_bps * days, terms.day_count)
    priced = fails.with_columns(
        seller_ledger=c.seller_cuid.replace(participants.ledgers),
        buyer_ledger=c.buyer_cuid.replace(participants.ledgers),
        proceeds_cents=proceeds,
        fee_rate_bps=rate_bps,
        days=days,
        day_count=terms.day_count,
        exchanged=terms.exchanged,
        waived=False,
        waived_fee_cents=0,
    ).with_columns(fee_cents=fee)
    priced = priced.select(c(name).cast(dtype) for name, dtype in FAILS.items())
    return with_waivers(priced, waived) if waived else priced


def with_waivers(priced: pl.DataFrame, waived: Collection[str]) -> pl.DataFrame:
    """Return priced fails in which the fees of exactly these transaction IDs are waived."""
    is_waived = IS_CHARGED & c.transaction_id.is_in(pl.Series(list(waived), dtype=pl.String).implode())
    fee = c.fee_cents + c.waived_fee_cents
    return priced.with_columns(
        waived=is_waived,
        fee_cents=pl.when(is_waived).then(0).otherwise(fee),
        waived_fee_cents=pl.when(is_waived).then(fee).otherwise(0),
    )


def fees_by_currency(fails: pl.DataFrame) -> dict[str, int]:
    """Return what is billed, in cents. Currencies are never added together."""
    return dict(fails.filter(IS_BILLED).group_by("currency").agg(summed(c.fee_cents)).sort("currency").rows())


def _refuse_unlisted(fails: pl.DataFrame, participants: Participants) -> None:
    if not participants.listed:
        return
    remedy = "is not in the list of participants, so its fee has no ledger; add it to the participants file"
    problems = [
        Problem.about(file, remedy, line=line, column=side, value=cuid, business_date=day)
        for side in ("seller_cuid", "buyer_cuid")
        for file, line, cuid, day in fails.filter(IS_CHARGED & ~c(side).is_in(list(participants.listed)))
        .select("file", "line", side, "business_date")
        .iter_rows()
    ]
    if problems:
        raise InputRefused(sorted(problems, key=lambda problem: (problem.file, problem.line)))
