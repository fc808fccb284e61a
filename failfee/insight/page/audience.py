"""Who may see what. Every trade on a page has passed through this filter."""

from dataclasses import dataclass

import polars as pl

from failfee.domain.participants import Participants
from failfee.domain.schemas import summed

c = pl.col


@dataclass(frozen=True)
class Audience:
    """One ledger, or with None whoever oversees the whole market."""

    ledger: str | None

    def own(self, trades: pl.DataFrame) -> pl.DataFrame:
        """Return the rows that this audience may see."""
        if self.ledger is None:
            return trades
        return trades.filter((c.seller_ledger == self.ledger) | (c.buyer_ledger == self.ledger))

    def own_exceptions(self, exceptions: pl.DataFrame, participants: Participants) -> pl.DataFrame:
        ledgers = {
            f"{side}_ledger": c(f"{side}_cuid").replace(participants.ledgers) for side in ("seller", "buyer")
        }
        return self.own(exceptions.with_columns(**ledgers))

    def amount(self, cents: str) -> pl.Expr:
        """Return what a seller pays a buyer or, for a ledger, what it receives less what it pays."""
        if self.ledger is None:
            return c(cents)
        buys, sells = ((c(side) == self.ledger).cast(pl.Int64) for side in ("buyer_ledger", "seller_ledger"))
        return c(cents) * (buys - sells)

    def totals(self, trades: pl.DataFrame, cents: str) -> dict[str, int]:
        """Return `amount`, summed by currency."""
        return dict(trades.group_by("currency").agg(summed(self.amount(cents))).sort("currency").rows())

    def reason(self, text: str | None) -> str | None:
        """Free text may name anyone, so a participant gets none."""
        return text if self.ledger is None else None
