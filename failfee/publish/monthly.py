"""The files of one month."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from failfee.domain.errors import InvariantBroken
from failfee.domain.participants import Participants
from failfee.domain.schemas import summed
from failfee.publish import cds
from failfee.publish.netting import gross, ledger_name, nets, sides
from failfee.publish.text import plain_csv, plain_frame

c = pl.col

SUBFOLDERS = ("detail", "adjustments")
ADJUSTED = ("billed_fee_cents", "corrected_fee_cents", "adjustment_cents")
DETAIL_COLUMNS = (
    "role",
    "cuid",
    "other_cuid",
    "transaction_id",
    "isin",
    "trade_type",
    "account",
    "proceeds_cents",
    "currency",
    "status",
    "trade_date",
    "value_date",
    "fee_rate_bps",
    "days",
    "fee_cents",
    "submitter",
    "submitter_internal_account",
    "acceptor_internal_account",
)


@dataclass(frozen=True)
class Statement:
    """A month's bill: its own fails, and the corrections to closed months that it carries."""

    month: str
    fails: pl.DataFrame
    adjustments: pl.DataFrame
    participants: Participants

    @cached_property
    def billed(self) -> pl.DataFrame:
        return cds.billed_sides(self.fails)

    @cached_property
    def adjusted(self) -> pl.DataFrame:
        return sides(self.adjustments, *ADJUSTED)

    @cached_property
    def nets(self) -> pl.DataFrame:
        return nets(self.billed, self.adjusted, self.participants)

    def check_against(self, daily_fees_cents: Mapping[str, int]) -> None:
        """Raise InvariantBroken unless the month is the sum of its days, in each currency."""
        payable = dict(self.nets.group_by("currency").agg(summed(c.payable_cents)).rows())
        for currency in {*payable, *daily_fees_cents}:
            if payable.get(currency, 0) != daily_fees_cents.get(currency, 0):
                raise InvariantBroken(
                    f"{self.month} is not the sum of its days in {currency}; run failfee verify"
                )

    def files(self) -> dict[str, bytes]:
        """Return the name and content of every CSV file in the month's folder."""
        name = ledger_name(self.participants)
        detail = plain_frame(self.billed.select("business_date", "ledger", name, *DETAIL_COLUMNS))
        trade = ("role", "cuid", "other_cuid", "transaction_id", "isin", "currency", "exchanged")
        own = plain_frame(self.adjusted.select("business_date", "ledger", name, *trade, *ADJUSTED))
        folders = {
            "": cds.month_end_files(self.billed, self.participants),
            "detail/": cds.by_ledger(detail, self.billed, cds.MONTH_ORDER, self.participants.names),
            "adjustments/": cds.by_ledger(
                own, self.adjusted, (*cds.MONTH_ORDER, "cuid", "isin", "exchanged")
            ),
        }
        return {
            **{
                f"{folder}{ledger}_{self.month.replace('-', '')}.csv": files[ledger]
                for folder, files in folders.items()
                for ledger in sorted(files)
            },
            "adjustments.csv": plain_csv(self.adjustments),
            "bilateral.csv": plain_csv(gross(self.billed, "ledger", "other_cuid", "currency")),
            "net.csv": plain_csv(self.nets),
        }
