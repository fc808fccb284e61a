"""The fee rules once more: one row at a time, in Fractions, written from the rules alone.

Nothing here may import failfee. It is slow and plain on purpose, so that it can be checked by reading.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from math import floor
from zoneinfo import ZoneInfo

TORONTO = ZoneInfo("America/Toronto")
KNOWN_FROM, KNOWN_TO = date(2020, 1, 2), date(2023, 1, 1)
CLOSURES = {
    2020: "01-01 02-17 04-10 05-18 07-01 08-03 09-07 10-12 11-11 12-25 12-28",
    2021: "01-01 02-15 04-02 05-24 07-01 08-02 09-06 09-30 10-11 11-11 12-27 12-28",
    2022: "01-03 02-21 04-15 05-23 07-01 08-01 09-05 09-30 10-10 11-11 12-26 12-27",
}
TARGETS_PCT = {
    date(2018, 10, 24): "1.75",
    date(2020, 3, 4): "1.25",
    date(2020, 3, 16): "0.75",
    date(2020, 3, 27): "0.25",
    date(2022, 3, 3): "0.50",
    date(2022, 4, 14): "1.00",
    date(2022, 6, 2): "1.50",
    date(2022, 7, 14): "2.50",
    date(2022, 9, 8): "3.25",
    date(2022, 10, 27): "3.75",
    date(2022, 12, 8): "4.25",
}
DEFAULT_RULES = {
    "stage": "permanent",
    "dynamic": "auto",
    "floor_bps": 50,
    "total_incentive_bps": 150,
    "dynamic_below_target_bps": 100,
    "warning_bps": 400,
    "activation_bps": 500,
    "window_days": 10,
    "day_count": 365,
    "ccp_deadline": time(16),
    "bilateral_deadline": time(19, 30),
    "partial_increment": 10_000_000,
    "ccp_cuids": ["CDCC"],
    "issuer_codes": ["1350Z7", "13501Z", "13506Z", "13508Z", "135087", "13509Z"],
    "fail_rate_counts": "all",
    "fail_rate_base": "due",
}
WHEN_BLANK = {
    "settled_par": "0",
    "currency": "CAD",
    "delivery": "DVP",
    "mode": "TFT",
    "submitter": "S",
    "seller_release": "Y",
    "buyer_release": "Y",
    "trade_type": "C",
    "seller_account": "GA",
    "buyer_account": "GA",
}
NO_FAIL = ["out_of_scope", "not_dvp", "deleted", "not_due", "novated", "settled_earlier", "settled"]
EXCUSED = ["disputed", "unconfirmed_by_buyer", "buyer_hold", "buyer_funds", "covered"]
CHARGED = ["unconfirmed_by_seller", "seller_hold", "seller_short"]
OUTCOMES = NO_FAIL + EXCUSED + CHARGED


@dataclass
class Market:
    """Everything that a home is told. Cells are text, as in a clean CSV file."""

    trades: dict = field(default_factory=dict)  # date -> rows
    positions: dict = field(default_factory=dict)  # (date, cuid, isin) -> par
    participants: dict = field(default_factory=dict)  # cuid -> (ledger, name)
    targets_pct: dict = field(default_factory=dict)  # date -> rate
    published_pct: dict = field(default_factory=dict)  # date -> fail rate
    rules: dict = field(default_factory=dict)  # from -> the keys that change
    opened: set = field(default_factory=set)
    closed: set = field(default_factory=set)
    waived: set = field(default_factory=set)  # (date, transaction_id)

    def rules_on(self, day):
        rules = dict(DEFAULT_RULES)
        for start in sorted(self.rules):
            if start <= day:
                rules |= self.rules[start]
        return rules

    def is_business_day(self, day):
        shut = day.weekday() > 4 or f"{day:%m-%d}" in CLOSURES[day.year] or day in self.closed
        return day in self.opened or not shut

    def next_business_day(self, day, step=1):
        day += timedelta(step)
        return day if self.is_business_day(day) else self.next_business_day(day, step)

    def target_bps(self, day):
        first, last = min(self.targets_pct, default=date.max), max(self.targets_pct, default=date.min)
        series = {d: pct for d, pct in TARGETS_PCT.items() if not first <= d <= last} | self.targets_pct
        return Fraction(series[max(known for known in series if known <= day)]) * 100

    def ledger(self, cuid):
        return self.participants[cuid][0] if self.participants else cuid


class Trade:
    """A row of an extract, and what the rules make of it."""

    def __init__(self, cells, day, rules):
        self.cells = defaultdict(str, WHEN_BLANK | {name: text for name, text in cells.items() if text})
        self.day, self.id = day, self["transaction_id"]
        self.par, self.settled_par = Fraction(self["par"]), Fraction(self["settled_par"])
        self.settled_at, self.entered_at = self.instant("settled_at"), self.instant("entered_at")
        by_cuid = self["seller_cuid"] in rules["ccp_cuids"] or self["buyer_cuid"] in rules["ccp_cuids"]
        self.ccp = self["ccp"] == "Y" if self["ccp"] else by_cuid
        clock = rules["ccp_deadline" if self.ccp else "bilateral_deadline"]
        self.deadline = datetime.combine(day, clock, TORONTO).astimezone(UTC)
        self.outcome = outcome(self, rules)
        self.is_fail = self.outcome not in NO_FAIL
        self.failed_par = self.par - self.settled_par if self.is_fail else 0
        self.charged_par = self.failed_par if self.outcome in CHARGED else 0
        self.proceeds = self.fee = 0

    def __getitem__(self, column):
        return self.cells[column]

    def instant(self, column):
        text = self[column]
        if not text:
            return None
        moment = datetime.fromisoformat(text if len(text) > len("16:00:00") else f"{self.day} {text}")
        return (moment if moment.tzinfo else moment.replace(tzinfo=TORONTO)).astimezone(UTC)


def outcome(row, rules):
    """The first line of the table that matches. `allocate` then finds the covered among the short."""
    status = row["status"]
    on_time = row.settled_at <= row.deadline if row.settled_at else status == "S"
    held = "N" in (row["seller_release"], row["buyer_release"])
    table = {
        "out_of_scope": not any(row["isin"].startswith("CA" + code) for code in rules["issuer_codes"]),
        "not_dvp": row["delivery"] != "DVP" or Fraction(row["net_amount"]) == 0,
        "deleted": status == "D",
        "not_due": date.fromisoformat(row["value_date"]) > row.day,
        "novated": row["mode"] == "SNS" and status not in ("U", "DK") and not held,
        "settled_earlier": row.settled_at and row.settled_at.astimezone(TORONTO).date() < row.day,
        "settled": row.settled_par == row.par or (row.settled_par == 0 and on_time),
        "disputed": status == "DK",
        "unconfirmed_by_buyer": status == "U" and row["submitter"] == "S",
        "buyer_hold": row["buyer_release"] == "N",
        "buyer_funds": row["fail_reason"] == "FUNDS",
        "unconfirmed_by_seller": status == "U" and row["submitter"] == "B",
        "seller_hold": row["seller_release"] == "N",
        "seller_short": True,
    }
    return next(name for name, matches in table.items() if matches)


def queues(trades):
    """The deliveries that wait on each seller's position in each ISIN, in order of priority."""
    waiting = defaultdict(list)
    last = datetime.max.replace(tzinfo=UTC)
    for row in sorted(trades, key=lambda row: (-row.failed_par, row.entered_at or last, row.id)):
        if row.outcome in ("seller_short", "covered") and not row["fail_reason"]:
            waiting[row["seller_cuid"], row["isin"]].append(row)
    return waiting


def cover_whole(queue, left):
    for row in queue:
        if row.failed_par <= left:
            row.outcome, row.charged_par = "covered", 0
            left -= row.failed_par
    return left


def allocate(queue, position, increment):
    left = cover_whole([row for row in queue if row.ccp], position)
    if uncovered := [row for row in queue if row.ccp and row.outcome != "covered"]:
        part = left // increment * increment
        uncovered[0].charged_par -= part
        left -= part
    cover_whole([row for row in queue if not row.ccp], left)


def half_up(value, places=2):
    return Fraction(floor(value * 10**places + Fraction(1, 2)), 10**places)


class Day:
    """One business day. `replay` fills in what depends on the days before it."""

    def __init__(self, market, day):
        self.date, self.rules = day, market.rules_on(day)
        self.trades = [Trade(cells, day, self.rules) for cells in market.trades.get(day, [])]
        for (cuid, isin), queue in queues(self.trades).items():
            position = Fraction(market.positions.get((day, cuid, isin), 0))
            allocate(queue, position, self.rules["partial_increment"])
        self.fails = sorted((row for row in self.trades if row.is_fail), key=lambda row: row.id)
        self.billed = [
            row for row in self.fails if row.outcome in CHARGED and (day, row.id) not in market.waived
        ]

        failed = sum(row.failed_par for row in self.fails)
        due = sum(row.par for row in self.trades if row.is_fail or row.outcome == "settled")
        charged = sum(row.charged_par for row in self.fails)
        self.top = charged if self.rules["fail_rate_counts"] == "chargeable" else failed
        self.bottom = due - failed if self.rules["fail_rate_base"] == "settled" else due
        if day in market.published_pct:
            self.rate = Fraction(market.published_pct[day]) / 100
        elif day in market.trades:
            self.rate = Fraction(self.top) / self.bottom if self.bottom else Fraction(self.top > 0)
        else:
            self.rate = None
        self.target_bps = market.target_bps(day)
        self.days = (market.next_business_day(day) - day).days

    def follow(self, earlier):
        """Work out the average, the level and the fee rate, given every earlier business day."""
        rules, window = self.rules, self.rules["window_days"]
        rates = [day.rate for day in [*earlier, self][-window:]]
        self.average = sum(rates) / window if len(rates) == window and None not in rates else None
        average_bps = -1 if self.average is None else self.average * 10_000
        self.level = "normal"
        if average_bps >= rules["activation_bps"]:
            self.level = "activation"
        elif average_bps >= rules["warning_bps"]:
            self.level = "warning"

        self.eligible = (
            rules["stage"] == "permanent"
            and rules["dynamic"] != "off"
            and self.target_bps < rules["dynamic_below_target_bps"]
        )
        carried = any(day.active or (day.eligible and day.level == "activation") for day in earlier[-1:])
        self.active = self.eligible and (rules["dynamic"] == "on" or carried)
        self.fee_rate_bps = rules["floor_bps"]
        if self.active:
            self.fee_rate_bps = max(rules["total_incentive_bps"] - self.target_bps, rules["floor_bps"])

    def price(self):
        self.charge = Fraction(self.fee_rate_bps) / 10_000 * self.days / self.rules["day_count"]
        for row in self.fails:
            row.exact_proceeds = Fraction(row["net_amount"]) * row.charged_par / row.par
            row.proceeds = half_up(row.exact_proceeds)
            row.fee = half_up(row.proceeds * self.charge)


def replay(market):
    """Every booked day of a market, assessed and priced."""
    history, day = [], KNOWN_FROM
    while market.trades and day <= max(market.trades):
        today = Day(market, day)
        today.follow(history)
        today.price()
        history.append(today)
        day = market.next_business_day(day)
    return [day for day in history if day.date in market.trades]
