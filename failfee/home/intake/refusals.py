"""The problems of a run, and the first day that they hold back."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.money import by_currency, pretty
from failfee.home.results import DayChange, TradeChange

_PROBLEMS_KEPT = 500_000
_TRADES_SHOWN_FOR_A_DAY = 5


class Refusals:
    """Days before `blocked_from` are sound, and are booked before the run ends with its problems."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.unlisted = 0
        self.blocked_from = date.max

    def add(self, refused: InputRefused, blocks_from: date) -> None:
        kept = refused.problems[: _PROBLEMS_KEPT - len(self.problems)]
        self.problems += kept
        self.unlisted += refused.unlisted + len(refused.problems) - len(kept)
        self.blocked_from = min(self.blocked_from, blocks_from)

    def raise_any(self) -> None:
        if self.problems:
            raise self.error()

    def error(self) -> InputRefused:
        return InputRefused(self.problems, unlisted=self.unlisted)


class RestatementNeeded(InputRefused):
    """Booked days would change. The problems say how, in days, files, trades and money."""

    def __init__(
        self, changes: Sequence[DayChange], causes: Sequence[str], files: Iterable[str], command: str
    ) -> None:
        trades = [trade for change in changes for trade in change.trades]
        totals: dict[str, Decimal] = {}
        for trade in trades:
            totals[trade.currency] = totals.get(trade.currency, Decimal(0)) + trade.difference
        moved = len({trade.transaction_id for trade in trades if trade.difference})
        headline = (
            f"{', '.join(causes)} would change {len(changes)} booked day(s)"
            f" and the fees of {moved} trade(s), by {by_currency(totals)} in all"
        )
        first, rest = [Problem.about(None, text) for text in (headline, *files)], []
        for change in changes:
            day, *lines = (
                Problem.about(None, t, business_date=change.business_date) for t in describe(change)
            )
            first += [day, *lines[:_TRADES_SHOWN_FOR_A_DAY]]
            rest += lines[_TRADES_SHOWN_FOR_A_DAY:]
        super().__init__(first + rest)
        self.days = [change.business_date for change in changes]
        self.causes = causes
        self.command = command
        self.note = (
            "Nothing was changed. If this is wrong, take the file or the rule back out."
            f" To accept it, give your reason in this command:\n{command}"
        )


def describe(change: DayChange) -> Iterator[str]:
    """Give a line for the day, then one for each trade, the largest change first."""
    parts = [f"fees {by_currency(change.fees_before)} -> {by_currency(change.fees_after)}"]
    if change.fail_rate_pct_before != change.fail_rate_pct_after:
        rates = (change.fail_rate_pct_before, change.fail_rate_pct_after)
        parts.append("fail rate " + " -> ".join("none" if rate is None else f"{rate}%" for rate in rates))
    if rows := change.rows_changed:
        parts.append(f"{len(rows)} row(s) differ ({', '.join(rows[:5])}{', ...' if rows[5:] else ''})")
    if change.cause == "withdrawn":
        parts.append("withdrawn")
    if change.month_closed:
        parts.append("its month is closed, so the difference is an adjustment")
    yield f"{change.business_date}: {'; '.join(parts)}"
    for trade in sorted(change.trades, key=lambda trade: -abs(trade.difference)):
        yield f"{change.business_date}:   {_trade_line(trade)}"


def _trade_line(trade: TradeChange) -> str:
    before, after = (pretty(int(fee * 100)) for fee in (trade.fee_before, trade.fee_after))
    return (
        f"{trade.transaction_id}, {trade.seller_ledger} to {trade.buyer_ledger}:"
        f" {trade.outcome_before or 'no fail'} {before} -> {trade.outcome_after or 'no fail'} {after}"
        f" {trade.currency}"
    )
