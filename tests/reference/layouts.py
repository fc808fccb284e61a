"""What the published files should hold, written from the file formats alone."""

import csv
import io
from collections import defaultdict
from itertools import groupby

from tests.reference.model import half_up

DAILY_HEADER = (
    "Ledger,Name of Ledger,Role,Other-CUID,Transaction ID,ISIN,Trade Type,Account,Net Amount,CUR,Status,"
    "Trade Date,Value Date,Fail Fee Rate,Fail Fee,SMTR INTL A/C,ACCPTR INTL A/C"
)
MONTH_END_HEADER = DAILY_HEADER + ",Month-end Fail Fee"


def number(value, places=2, symbol="", comma=""):
    whole, part = divmod(int(half_up(abs(value), places) * 10**places), 10**places)
    return f"{'-' if value < 0 else ''}{symbol}{whole:{comma}}.{part:0{places}d}"


def dollars(value):
    return number(value, symbol="$", comma=",")


def as_csv(header, rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, header.split(","))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def fails(day):
    return [
        {
            "business_date": str(day.date),
            **{name: row[name] for name in ("transaction_id", "isin", "seller_cuid", "buyer_cuid")},
            "clearing": "ccp" if row.ccp else "bilateral",
            "product": "repo" if row["repo_tag"] else "cash",
            "currency": row["currency"],
            "value_date": row["value_date"],
            "outcome": row.outcome,
            "failed_par": number(row.failed_par),
            "charged_par": number(row.charged_par),
            "proceeds": number(row.proceeds),
            "fee_rate_bps": str(day.fee_rate_bps),
            "days": str(day.days),
            "fee": number(row.fee * (row in day.billed)),
            "waived": "Y" if row.charged_par and row not in day.billed else "N",
            "waived_fee": number(row.fee * (row not in day.billed)),
        }
        for row in day.fails
    ]


def fail_rates(days):
    return [
        {
            "business_date": str(day.date),
            "failed_par": number(day.top),
            "total_par": number(day.bottom),
            "fail_rate_pct": number(day.rate * 100, 4),
            "moving_average_pct": "" if day.average is None else number(day.average * 100, 4),
            "level": day.level,
            "target_pct": number(day.target_bps / 100),
            "dynamic": "Y" if day.active else "N",
            "fee_rate_bps": str(day.fee_rate_bps),
        }
        for day in days
    ]


class Side:
    """One party's view of a billed fail."""

    def __init__(self, market, day, row, role):
        self.day, self.row, self.role = day, row, role
        self.party, other = ("seller", "buyer") if role == "S" else ("buyer", "seller")
        self.ledger, self.other = market.ledger(row[f"{self.party}_cuid"]), row[f"{other}_cuid"]
        self.name, self.currency = ledger_name(market, self.ledger), row["currency"]
        self.fee = -row.fee if role == "S" else row.fee

    def heading(self):
        return {
            "Ledger": self.ledger,
            "Name of Ledger": self.name,
            "Other-CUID": self.other,
            "CUR": self.currency,
        }

    def cells(self):
        row = self.row
        return self.heading() | {
            "Role": self.role,
            "Transaction ID": row.id,
            "ISIN": row["isin"],
            "Trade Type": row["trade_type"],
            "Account": row[f"{self.party}_account"],
            "Net Amount": dollars(row.proceeds),
            "Status": "C" if row["status"] == "S" else row["status"],
            "Trade Date": row["trade_date"].replace("-", ""),
            "Value Date": row["value_date"].replace("-", ""),
            "Fail Fee Rate": number(self.day.charge, 7),
            "Fail Fee": dollars(self.fee),
            "SMTR INTL A/C": row["submitter_internal_account"],
            "ACCPTR INTL A/C": row["acceptor_internal_account"],
        }


def ledger_name(market, ledger):
    return dict(market.participants.values()).get(ledger, "")


def sides_by_ledger(market, days):
    ledgers = defaultdict(list, {ledger: [] for ledger, _ in market.participants.values()})
    for side in (Side(market, day, row, role) for day in days for row in day.billed for role in "BS"):
        ledgers[side.ledger].append(side)
    return ledgers


def daily_files(market, day):
    files = {}
    for ledger, sides in sides_by_ledger(market, [day]).items():
        sides.sort(key=lambda side: (side.other, side.row.id, side.role))
        files[f"{ledger}_{day.date:%Y%m%d}.csv"] = as_csv(DAILY_HEADER, map(Side.cells, sides))
    return files


def month_end_files(market, days):
    files = {}
    for ledger, sides in sides_by_ledger(market, days).items():
        sides.sort(key=lambda side: (side.other, side.currency, side.day.date, side.row.id, side.role))
        rows = []
        for _, (*group,) in groupby(sides, key=lambda side: (side.other, side.currency)):
            rows += map(Side.cells, group)
            rows.append(group[0].heading() | {"Month-end Fail Fee": dollars(sum(side.fee for side in group))})
        files[f"{ledger}_{days[0].date:%Y%m}.csv"] = as_csv(MONTH_END_HEADER, rows)
    return files


def net(market, days):
    """`net.csv` of a month that has no adjustments."""
    rows = []
    for ledger, sides in sorted(sides_by_ledger(market, days).items()):
        for currency in sorted({side.currency for side in sides}):
            mine = [side for side in sides if side.currency == currency]
            rows.append(
                {
                    "ledger": ledger,
                    "name": mine[0].name,
                    "currency": currency,
                    "receivable": number(sum(side.fee for side in mine if side.role == "B")),
                    "payable": number(-sum(side.fee for side in mine if side.role == "S")),
                    "adjustments": "0.00",
                    "net": number(sum(side.fee for side in mine)),
                    "exchanged": number(
                        sum(side.fee for side in mine if side.day.rules["stage"] != "trial_1")
                    ),
                }
            )
    return rows
