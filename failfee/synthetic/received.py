"""The custodian's own files for November 2026, and the fee files that it was sent, with mistakes planted."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from pathlib import Path

from failfee.domain.money import plain, pretty
from failfee.price.fee import printed_rate
from failfee.read.layouts.kinds import CDS
from failfee.synthetic.custodian import CUSTODIAN, FIRST_DAY, LAST_DAY, Delivery, deliveries
from failfee.synthetic.files import as_csv
from failfee.synthetic.trades import CALENDAR, TRANCHE

_SEED = 2026
_FLOOR_BPS, _DAY_COUNT = 50, 365
*_DAILY_HEADER, _SUBTOTAL = (column.name for column in CDS.columns)
_CLIENTS = ("Gopher Hill Pension Plan", "Prairie Kite Insurance", "Fondation de l'Érable Distrait")

Row = dict[str, object]


@dataclass(frozen=True)
class _Fee:
    """One trade's fee for one day."""

    trade: Delivery
    day: date
    proceeds_cents: int
    days: int
    slip_cents: int = 0

    @property
    def cents(self) -> int:
        """The fee, rounded half up. It is negative where the custodian pays."""
        year = 10_000 * _DAY_COUNT
        size = (2 * self.proceeds_cents * _FLOOR_BPS * self.days + year) // (2 * year) + self.slip_cents
        return -size if self.trade.side == "S" else size


def write_participant(folder: Path) -> list[Path]:
    """Write a synthetic custodian's files for November 2026 into `folder`, and return them.

    They are `blotter.csv`, `books.csv`, `clients.csv`, `WAL01_202611.csv`, and a file for each day in
    `daily/`. They are always the same bytes, those of `data/samples/participant`.
    """
    trades = deliveries(_SEED)
    due = list(_fees(trades))
    blotter, sent = _with_mistakes(trades, due)
    month = f"{CUSTODIAN.ledger}_{FIRST_DAY:%Y%m}"
    clients = [
        {"account": a, "client": _CLIENTS[n % len(_CLIENTS)]} for n, a in enumerate(CUSTODIAN.accounts)
    ]
    files = {
        "blotter.csv": as_csv([_blotter_row(each) for each in blotter]),
        "books.csv": as_csv([_books_row(fee) for fee in due]),
        "clients.csv": as_csv(clients),
        f"{month}.csv": as_csv(list(_month_end_rows(sent)), [*_DAILY_HEADER, _SUBTOTAL]),
    }
    for day in CALENDAR.business_days(FIRST_DAY, LAST_DAY):
        rows = [_fee_row(fee) for fee in sent if fee.day == day]
        files[f"daily/{month}{day:%d}.csv"] = as_csv(rows, _DAILY_HEADER)
    (folder / "daily").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def _fees(trades: Sequence[Delivery]) -> Iterator[_Fee]:
    """Give each trade's fees by day. A day's fee is on all the parts that are still undelivered."""
    failing: dict[tuple[date, str], list[Delivery]] = defaultdict(list)
    for part in trades:
        for day in part.charged_days():
            failing[day, part.reference].append(part)
    for (day, _), parts in sorted(failing.items()):
        yield _Fee(parts[0], day, sum(part.net_amount_cents for part in parts), CALENDAR.days_charged(day))


def _with_mistakes(trades: Sequence[Delivery], due: Sequence[_Fee]) -> tuple[list[Delivery], list[_Fee]]:
    """Return the blotter with three mistakes of the custodian's, and the fees with three of the sender's."""
    runs = Counter(fee.trade.reference for fee in due)
    plain_fees = [fee for fee in due if runs[fee.trade.reference] == 1 and fee.trade.par != TRANCHE]

    def take(fits: Callable[[_Fee], bool]) -> _Fee:
        plain_fees.remove(
            fee := next(each for each in plain_fees if each.trade.value_date == each.day and fits(each))
        )
        return fee

    tripled = take(lambda fee: fee.trade.side == "S" and fee.days == 1 and fee.day.day > 11)
    dropped = take(lambda fee: fee.trade.side == "B" and fee.day.day > 11)
    multiplied = take(lambda fee: fee.days == 1 and fee.proceeds_cents > 2 * 10**9)
    at_printed_rate = round(multiplied.proceeds_cents * printed_rate(_FLOOR_BPS, _DAY_COUNT))
    theirs = {
        tripled: replace(tripled, days=3),
        multiplied: replace(multiplied, slip_cents=at_printed_rate - abs(multiplied.cents)),
    }
    mistyped, misnamed, mistimed = (
        take(lambda fee: fee.trade.counterparty != "TOBO").trade for _ in range(3)
    )
    ours = {
        mistyped: replace(mistyped, net_amount_cents=mistyped.net_amount_cents + 90_000_000),
        misnamed: replace(misnamed, counterparty="TOBO"),
        mistimed: replace(mistimed, settled_on=mistimed.value_date, fail_reason=""),
    }
    return [ours.get(each, each) for each in trades], [theirs.get(fee, fee) for fee in due if fee != dropped]


def _blotter_row(trade: Delivery) -> Row:
    return {
        "reference": trade.reference,
        "side": "Sell" if trade.side == "S" else "Buy",
        "counterparty": trade.counterparty,
        "isin": trade.isin,
        "par": trade.par,
        "net_amount": plain(trade.net_amount_cents),
        "trade_date": trade.trade_date,
        "value_date": trade.value_date,
        "settled_on": trade.settled_on,
        "fail_reason": trade.fail_reason,
        "account": trade.account,
    }


def _books_row(fee: _Fee) -> Row:
    return {
        "Date": fee.day,
        "CDS ID": fee.trade.transaction_id,
        "Counterparty": fee.trade.counterparty,
        "Debit": plain(-fee.cents) if fee.cents < 0 else "",
        "Credit": plain(fee.cents) if fee.cents > 0 else "",
    }


def _fee_row(fee: _Fee) -> Row:
    trade, rate = fee.trade, printed_rate(_FLOOR_BPS * fee.days, _DAY_COUNT)
    # The seller submits each trade, so the custodian's account is the submitter's only when it sells.
    accounts = (trade.account, "") if trade.side == "S" else ("", trade.account)
    cells = (
        *(CUSTODIAN.ledger, CUSTODIAN.name, trade.side, trade.counterparty, trade.transaction_id, trade.isin),
        *("C", "GA", pretty(fee.proceeds_cents), "CAD", "P", f"{trade.trade_date:%Y%m%d}"),
        *(f"{trade.value_date:%Y%m%d}", f"{rate:f}", pretty(fee.cents), *accounts),
    )
    return dict(zip(_DAILY_HEADER, cells, strict=True))


def _month_end_rows(fees: Sequence[_Fee]) -> Iterator[Row]:
    ordered = sorted(fees, key=lambda fee: (fee.trade.counterparty, fee.day))
    for counterparty, group in groupby(ordered, lambda fee: fee.trade.counterparty):
        own = list(group)
        yield from map(_fee_row, own)
        whose = {"Ledger": CUSTODIAN.ledger, "Name of Ledger": CUSTODIAN.name, "Other-CUID": counterparty}
        yield {**whose, "CUR": "CAD", _SUBTOTAL: pretty(sum(fee.cents for fee in own))}
