"""A generated market's trades as each firm would write them: a blotter, and books in several forms."""

import random
from collections import defaultdict
from datetime import timedelta
from decimal import Decimal

from failfee.synthetic.participants import CCP, FIRMS
from tests.review.planting import FEE, ID, NET, RATE, amount, fee

LEDGERS = {firm.cuid: firm.ledger for firm in (CCP, *FIRMS)}


def blotters(days, seed):
    """Each ledger's rows. `cds_id` is for the test alone, and is left out of the file."""
    history = defaultdict(list)
    for day in days:
        for trade in day.trades:
            if trade.value_date <= day.business_date:
                history[trade.transaction_id].append((day.business_date, trade))
    trades, made = list(history.values()), defaultdict(list)
    random.Random(seed).shuffle(trades)
    for number, rows in enumerate(trades):
        first = rows[0][1]
        parties = (("S", first.seller_cuid, first.buyer_cuid), ("B", first.buyer_cuid, first.seller_cuid))
        for side, own, other in parties:
            shared = {
                "reference": f"OWN-{number}",
                "cds_id": first.transaction_id,
                "side": side,
                "counterparty": other,
                "fail_reason": _reason(first, side),
                **{
                    name: getattr(first, name)
                    for name in ("isin", "value_date", "currency", "ccp", "mode", "delivery")
                },
            }
            made[LEDGERS[own]] += [shared | part for part in _parts(rows)]
    return made


def _parts(rows):
    """A row for each partial delivery and one for the rest, with the amount shared by par."""
    first, (last_day, last) = rows[0][1], rows[-1]
    parts = [(trade.settled_par, day, None, None) for day, trade in rows if trade.settled_par]
    rest = first.par - sum(part[0] for part in parts)
    parts.append((rest, None, last.settled_at, last_day if last.status == "D" else None))
    for par, on, at, cancelled in parts:
        net = round(Decimal(first.net_amount_cents * par) / first.par / 100, 2)
        yield {"par": par, "net_amount": net, "settled_on": on, "settled_at": at, "cancelled_on": cancelled}


def _reason(trade, side):
    """The ISO code that a custodian would report, for deliver and for receive."""
    if trade.status == "DK":
        codes = "DTRA", "DTRA"
    elif trade.status == "U":
        codes = ("CMIS", "PREA") if trade.submitter == "S" else ("PREA", "CMIS")
    elif trade.buyer_release == "N":
        codes = "PRCY", "PREA"
    elif trade.seller_release == "N":
        codes = "PREA", "PRCY"
    else:
        codes = {"FUNDS": ("CMON", "MONY"), "SECURITIES": ("LACK", "CLAC"), "": ("", "")}[trade.fail_reason]
    return codes[side == "B"]


# Each form of books turns the fees, as (day, row of the daily file), into lines.


def _named(row):
    return {"Trade ID": row[ID], "Counterparty": row["Other-CUID"], "CCY": row["CUR"]}


def signed(fees):
    return [{**_named(row), "Date": day, "Amount": amount(row[FEE])} for day, row in fees]


def _recast(fees, cells):
    return [line | cells(line.pop("Amount")) for line in signed(fees)]


def debit_and_credit(fees):
    return _recast(fees, lambda fee: {"Debit": max(-fee, 0) or "", "Credit": max(fee, 0) or ""})


def dr_cr_column(fees):
    return _recast(fees, lambda fee: {"Amount": abs(fee), "Dr/Cr": "Dr" if fee < 0 else "Cr"})


def side_column(fees):
    return _recast(fees, lambda fee: {"Amount": abs(fee), "Side": "Sell" if fee < 0 else "Buy"})


def dr_suffix(fees):
    return _recast(fees, lambda fee: {"Amount": f"{abs(fee):,} {'DR' if fee < 0 else 'CR'}"})


def signs_reversed(fees):
    return _recast(fees, lambda fee: {"Amount": -fee})


def by_trade(fees):
    lines, posted = {}, max(day for day, _ in fees)
    for _, row in fees:
        line = lines.setdefault(row[ID], {**_named(row), "Date": posted, "Amount": 0})
        line["Amount"] += amount(row[FEE])
    return list(lines.values())


def posted_next_month(fees):
    return [
        line | {"Posting Date": line.pop("Date").replace(day=1) + timedelta(days=33)}
        for line in by_trade(fees)
    ]


def by_calendar_day(fees):
    """Each day is priced and rounded by itself. No holiday falls in March 2020."""
    lines = []
    for day, row in fees:
        days = 3 if day.weekday() == 4 else 1
        each = fee(amount(row[NET]), round(Decimal(row[RATE]) * 3_650_000) // days).copy_sign(
            amount(row[FEE])
        )
        lines += [{**_named(row), "Date": day + timedelta(days=n), "Amount": each} for n in range(days)]
    return lines


def with_reversals(fees):
    """Every third fee was first posted for a wrong amount, and that was reversed two days later."""
    lines = signed(fees)
    for line in lines[::3]:
        wrong = line["Amount"] * 2 + 7
        lines += [
            line | {"Amount": wrong},
            line | {"Amount": -wrong, "Date": line["Date"] + timedelta(days=2)},
        ]
    return lines


FORMS = (
    *(signed, debit_and_credit, dr_cr_column, side_column, dr_suffix, signs_reversed),
    *(by_trade, posted_next_month, by_calendar_day, with_reversals),
)
