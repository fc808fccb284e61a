"""Noticing that a day holds one firm's trades only, so that its fail rate is not the market's."""

from collections.abc import Mapping

import polars as pl

from failfee.assess.day import Batches

_FIRST_ROWS = 50
"""In a market's extract these few rows already have no party in common, so the rest need no look."""


class CommonParty:
    """Finds a ledger that is party to every trade, as the batches go by."""

    def __init__(self, ledgers: Mapping[str, str]) -> None:
        self._ledgers = ledgers
        self._common: set[str] | None = None

    def watch(self, batches: Batches) -> Batches:
        for name, trades in batches:
            self._see(trades.head(_FIRST_ROWS))
            self._see(trades.slice(_FIRST_ROWS))
            yield name, trades

    @property
    def ledger(self) -> str | None:
        return min(self._common) if self._common else None

    def _see(self, trades: pl.DataFrame) -> None:
        if self._common == set() or trades.is_empty():
            return
        for pair in trades[["seller_cuid", "buyer_cuid"]].unique().iter_rows():
            ledgers = {self._ledgers.get(cuid, cuid) for cuid in pair}
            self._common = ledgers if self._common is None else self._common & ledgers
