"""Working out the claims, and why a delivery gives none."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from failfee.domain.errors import InvariantBroken
from failfee.domain.log import Warnings
from failfee.domain.money import pretty
from failfee.domain.schemas import summed
from failfee.review.claims.claimable import DAY, DELIVERY, FEE, claim_lines
from failfee.review.claims.inputs import failing_days
from failfee.review.fees.rows import counted, first_few
from failfee.review.received.bill import Bill
from failfee.review.received.coverage import named_days

c = pl.col

_IDENTITY = [*map(c, DAY), DELIVERY[0].alias("who"), DELIVERY[1].alias("which")]


@dataclass(frozen=True)
class Assessment:
    bill: Bill
    deliveries: pl.DataFrame
    paid: pl.DataFrame
    lines: pl.DataFrame
    """Each delivery's part of each fee, indicative ones included. `claim_id` is null until it is tracked."""
    repeated: pl.DataFrame
    """The deliveries and days that an earlier claim holds, with its `claim_id` and `status`."""
    earlier: pl.DataFrame
    """The lines of the earlier claims that were taken into account."""
    whole_tranche: bool

    @property
    def claimed(self) -> pl.DataFrame:
        return self.lines.filter(c.exchanged)

    def missing_days(self, counterparty: str | None = None) -> list[date]:
        """Return the days on which deliveries were failing and whose fees are not at hand."""
        rows = (
            self.deliveries
            if counterparty is None
            else self.deliveries.filter(c.counterparty == counterparty)
        )
        return self.bill.coverage.lacking(rows.select("business_date", "last").unique().rows())

    def unclaimed(self) -> pl.DataFrame:
        """Return the deliveries that give no claim, each with the reason."""
        days = failing_days(self.deliveries, self.paid)
        reasons = dict.fromkeys(days["line"], "its share is under a cent")
        for line in days.join(self.earlier, on=DAY, how="semi")["line"]:
            reasons[line] = "earlier claims leave nothing of those fees"
        for line in self.lines.filter(~c.exchanged)["line"]:
            reasons[line] = "its fees are indicative, so they were not paid"
        for line, claim, status in self.repeated.select("line", "claim_id", "status").iter_rows():
            reasons[line] = f"already claimed in {claim}, which is {status}"
        rows = self.deliveries.join(self.claimed, on="line", how="anti").sort("line")
        texts = []
        for line, first, last in rows.select("line", "business_date", "last").iter_rows():
            missing = self.bill.coverage.lacking([(first, last)])
            unpaid = (
                f"{self.bill.lack} {first_few(missing)}" if missing else "no fee was paid on this ISIN then"
            )
            texts.append(reasons.get(line, unpaid))
        columns = ("line", "reference", "counterparty", "isin", "business_date")
        return rows.select(*columns, reason=pl.Series(texts, dtype=pl.String))


def assess(
    bill: Bill, deliveries: pl.DataFrame, paid: pl.DataFrame, earlier: pl.DataFrame, *, whole_tranche: bool
) -> Assessment:
    """Work out what can be claimed beyond the `earlier` lines."""
    days = failing_days(deliveries, paid).with_columns(_IDENTITY)
    held = earlier.select(*_IDENTITY, "claim_id", "status").unique([*DAY, "who", "which"], keep="first")
    days = days.join(held, on=[*DAY, "who", "which"], how="left")
    lines = claim_lines(days.filter(c.claim_id.is_null()), paid, earlier, whole_tranche=whole_tranche)
    asked = summed(c.claim_cents) + c.claimed_cents.first().fill_null(0)
    if lines.group_by("fee").agg(over=asked > c.paid_cents.first())["over"].any():
        raise InvariantBroken("a claim came to more than the fee paid, so nothing was written")
    repeated = days.drop_nulls("claim_id").sort("line", "business_date")
    return Assessment(bill, deliveries, paid, lines, repeated, earlier, whole_tranche)


def with_earlier_ids(assessed: Assessment, earlier: pl.DataFrame) -> Assessment:
    """Give its ID to a claim that only repeats a tracked one, so that its letter can be written again."""
    key = [*DAY, "who", "which", "transaction_id", "currency", "claim_cents"]
    ids = earlier.with_columns(_IDENTITY).select(*key, "claim_id").unique(key, keep="first")
    lines = assessed.lines.drop("claim_id").join(ids, on=key, how="left", maintain_order="left")
    same = (c.claim_id.n_unique() == 1).over("counterparty", "currency", "exchanged")
    return replace(assessed, lines=lines.with_columns(claim_id=pl.when(same).then(c.claim_id)))


def warn(assessed: Assessment, warnings: Warnings) -> None:
    """Say what the claims leave out."""
    if indicative := assessed.paid.filter(~c.exchanged).height:
        warnings.add(
            f"{counted(indicative, 'fee')} of the trial's first stage left out: indicative fees are not paid"
        )
    if missing := assessed.missing_days():
        warnings.add(f"the claims may be too low: {assessed.bill.lack} {named_days(missing)}")
    if assessed.repeated.height:
        count, claims = assessed.repeated["line"].n_unique(), assessed.repeated["claim_id"].unique().sort()
        warnings.add(
            f"left out, as already claimed in {first_few(claims)}: the fees on {count:,} of the deliveries."
            " To write an earlier letter again, leave out --track"
        )


def warn_of_earlier_claims(
    assessed: Assessment, earlier: pl.DataFrame, warnings: Warnings, *, tracked: bool
) -> None:
    """Say where earlier claims hold the same fees, or hold more than a fee now comes to."""
    days = failing_days(assessed.deliveries, earlier).select(DAY).unique()
    days = days.filter(c.business_date.is_in(sorted(assessed.bill.coverage.held)))
    fees = (
        earlier.join(days, on=DAY)
        .group_by(FEE)
        .agg(c.claim_cents.sum(), ids=c.claim_id.unique().sort().str.join(", "))
        .join(assessed.paid.select(*FEE, "paid_cents"), on=FEE, how="left")
        .sort(FEE)
    )
    for day, trade, _, claimed, ids, paid in fees.filter(
        c.claim_cents > c.paid_cents.fill_null(0)
    ).iter_rows():
        warnings.add(
            f"the fee on {trade} for {day} is {pretty(paid or 0)}, and {pretty(claimed)} of it was claimed in"
            f" {ids}; withdraw that claim and make it again"
        )
    if not tracked and (shared := earlier.join(assessed.claimed, on=FEE, how="semi")).height:
        ids = first_few(shared["claim_id"].unique().sort())
        warnings.add(f"some of these fees are already claimed in {ids}; give --track to claim only the rest")
