"""Small seeded markets that sit on every edge of the rules. They are meant to be nasty, not believable."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from fractions import Fraction
from random import Random

from tests.reference.layouts import number
from tests.reference.model import TORONTO, Day, Market

PARTICIPANTS = {
    "AAAA": ("LED01", "Alpha, Beta & Co."),
    "AAAB": ("LED01", "Alpha, Beta & Co."),
    "BQUE": ("LED02", "Banque Économe"),
    "0042": ("00300", 'The "Zero" Fund'),
    "CDCC": ("CCP01", "Central Counterparty"),
    "IDLE": ("LED09", "Never Trades Ltd."),
}
CUIDS = [cuid for cuid in PARTICIPANTS if cuid != "IDLE"]
BOND, OTHER_BOND, BILL = "CA135087J397", "CA135087K940", "CA1350Z7EH30"
ISINS = {BOND: 8, OTHER_BOND: 4, BILL: 4, "CA13509PFX65": 1}
MILLION = 1_000_000
SECOND = timedelta(seconds=1)
DAY_VOLUME = 200_000 * MILLION

RULE_CHANGES = {
    "stage": ["trial_1", "trial_2", "permanent", "permanent"],
    "dynamic": ["auto", "auto", "on", "off"],
    "floor_bps": [25, 50, 130],
    "total_incentive_bps": [150, 300],
    "dynamic_below_target_bps": [50, 100, 125],
    "warning_bps": [200, 400],
    "activation_bps": [450, 500],
    "window_days": [1, 2, 3, 5],
    "day_count": [360, 365],
    "ccp_deadline": [time(15, 30), time(16)],
    "bilateral_deadline": [time(17), time(19, 30), time(23, 0, 1)],
    "partial_increment": [MILLION, 10 * MILLION, 25 * MILLION],
    "ccp_cuids": [["CDCC"], ["CDCC", "0042"], ["BQUE"]],
    "issuer_codes": [["135087"], ["135087", "1350Z7", "13509P"]],
    "fail_rate_counts": ["all", "chargeable"],
    "fail_rate_base": ["due", "settled"],
}


class Dealer(Random):
    """Makes up rows. IDs come from a small pool, so that they recur from day to day."""

    def among(self, weights):
        return self.choices(list(weights), list(weights.values()))[0]

    def spelled(self, moment):
        """One instant, in Toronto time or with some offset."""
        zone = self.choice(
            [None, None, UTC, TORONTO, timezone(timedelta(hours=9)), timezone(timedelta(hours=-8))]
        )
        if zone is None:
            return f"{moment.astimezone(TORONTO):%Y-%m-%d %H:%M:%S}"
        return moment.astimezone(zone).isoformat().replace("+00:00", "Z")

    def settlement_time(self, day, clock):
        deadline, midnight = (datetime.combine(day, at, TORONTO) for at in (clock, time.min))
        near = {deadline: 4, deadline + SECOND: 4, deadline - SECOND: 1}
        # Midnight itself is refused, since it may stand for a date with no time.
        edges = (midnight + SECOND, midnight - SECOND, midnight.replace(hour=23, minute=59, second=59))
        moment = self.among(near | dict.fromkeys(edges, 1))
        return f"{moment:%H:%M:%S}" if moment.date() == day and self.random() < 0.2 else self.spelled(moment)

    def amounts(self):
        par = self.among(
            {
                self.choice([5, 10, 20, 50]) * MILLION: 8,
                Fraction(self.randrange(1, 50 * MILLION * 100), 100): 3,
                Fraction(self.randrange(1, 500), 100): 1,
            }
        )
        net_cents = self.among(
            {
                int(par * self.randrange(90_000, 160_000) / 1000) | 1: 12,
                # At 50 bp, the fee on an odd multiple of $365 ends in exactly half a cent.
                36_500 * self.randrange(1, 100_000, 2): 6,
                self.randrange(10**14, 10**15): 1,
                0: 1,
            }
        )
        cells = {"par": number(par), "net_amount": number(Fraction(net_cents, 100))}
        delivered = self.choices(["", "0", number(par), number(Fraction(par) / 2)], [12, 2, 1, 3])[0]
        return cells | {"settled_par": delivered}

    def plain(self, day, transaction_id, **cells):
        """A confirmed trade that is due and has not settled, unless `cells` says otherwise."""
        return {
            "business_date": str(day),
            "transaction_id": transaction_id,
            "isin": BOND,
            "seller_cuid": self.choice(CUIDS),
            "buyer_cuid": self.choice(CUIDS),
            "status": "C",
            "trade_date": str(day - timedelta(9)),
            "value_date": str(day - timedelta(self.choice([0, 0, 1, 7]))),
            "currency": self.among({"": 2, "CAD": 2, "USD": 1}),
            "trade_type": self.choice(["", "C", "R"]),
            "seller_account": self.choice(["", "GA", "SA"]),
            "buyer_account": self.choice(["", "GA", "SA 000"]),
            "repo_tag": self.choice(["", "", "R1"]),
            "submitter_internal_account": self.choice(["", "007", "Côté, fils"]),
            "acceptor_internal_account": self.choice(["", "NA", 'the "B" book']),
            **self.amounts(),
            **cells,
        }

    def anything(self, day, transaction_id):
        """A row in which several lines of the outcome table may match at once."""
        row = self.plain(
            day,
            transaction_id,
            isin=self.among(ISINS),
            status=self.among({"C": 5, "P": 3, "S": 3, "U": 5, "DK": 2, "D": 1}),
            delivery=self.among({"": 20, "DVP": 20, "FOP": 1, "DVD": 1, "PLEDGE": 1}),
            mode=self.among({"": 3, "TFT": 3, "CNS": 2, "SNS": 1}),
            ccp=self.among({"": 3, "Y": 1, "N": 1}),
            fail_reason=self.among({"": 4, "SECURITIES": 2, "FUNDS": 2}),
            submitter=self.choice(["", "S", "B", "B"]),
            seller_release=self.among({"": 2, "Y": 2, "N": 1}),
            buyer_release=self.among({"": 3, "Y": 3, "N": 1}),
        )
        return row | {"value_date": str(day + timedelta(1))} if self.random() < 0.06 else row

    def near_deadline(self, day, transaction_id, rules):
        clock = rules[self.choice(["ccp_deadline", "bilateral_deadline"])]
        settled_at, ccp = self.settlement_time(day, clock), self.choice(["", "Y", "N"])
        return self.plain(day, transaction_id, status=self.choice("SSC"), settled_at=settled_at, ccp=ccp)

    def queued(self, day, transaction_id, seller):
        """One of several deliveries, alike in size and time, that wait on one position."""
        nine = datetime.combine(day - timedelta(3), time(9), TORONTO)
        entered_at = self.choice(["", self.spelled(nine), self.spelled(nine), self.spelled(nine + SECOND)])
        par, delivered = self.choice([(50, 0), (50, 30), (20, 0), (20, 0), (15, 0), (4, 0)])
        return self.plain(
            day,
            transaction_id,
            isin=self.among({OTHER_BOND: 6, BILL: 1}),
            seller_cuid=seller,
            par=str(par * MILLION),
            settled_par=str(delivered * MILLION),
            ccp=self.choice(["Y", "Y", "N", ""]),
            entered_at=entered_at,
        )

    def deal(self, market, day, rate_pct=None):
        """Give the market new trades and positions for a day, at exactly that fail rate if one is given."""
        pool = [f"{prefix}{serial}" for prefix in ("T", "t", "0", "7650E") for serial in range(5, 20)]
        ids, rules, seller = self.sample(pool, len(pool)), market.rules_on(day), self.choice(CUIDS)
        rows = [self.anything(day, ids.pop()) for _ in range(18)]
        rows += [self.near_deadline(day, ids.pop(), rules) for _ in range(12)]
        for ccp, clock in (("Y", rules["ccp_deadline"]), ("N", rules["bilateral_deadline"])):
            utc = (datetime.combine(day, clock, TORONTO) + self.randrange(2) * SECOND).astimezone(UTC)
            rows.append(
                self.plain(day, ids.pop(), status="S", ccp=ccp, settled_at=f"{utc:%Y-%m-%dT%H:%M:%S}Z")
            )
        rows += [self.queued(day, ids.pop(), seller) for _ in range(9)]
        market.trades[day] = rows
        held = self.choice([0, 19, 20, 34, 50, 70, 85, 125]) * MILLION
        market.positions.setdefault(
            (day, seller, OTHER_BOND), number(held + self.choice([0, 0, Fraction(-1, 100) * bool(held)]))
        )
        market.positions.setdefault((day, self.choice(CUIDS), BOND), str(self.randrange(60) * MILLION))
        if rate_pct is not None:
            rows += self.ballast(Day(market, day), Fraction(rate_pct) / 100)
        self.shuffle(rows)

    def ballast(self, day, rate):
        """One fail and one delivery, of the sizes that bring the day to a fail rate."""
        fails = rate * DAY_VOLUME - day.top
        settles = DAY_VOLUME - day.bottom - (fails if day.rules["fail_rate_base"] == "due" else 0)
        common = {"net_amount": "1000000.01", "settled_par": "", "fail_reason": "SECURITIES"}
        return [
            self.plain(day.date, "BIG-FAIL", par=number(fails), **common),
            self.plain(day.date, "BIG-DELIVERY", par=number(settles), status="S", **common),
        ]

    def rule_change(self, keys):
        return {key: self.choice(RULE_CHANGES[key]) for key in self.sample(sorted(RULE_CHANGES), keys)}


def business_days(market, first, count, step=1):
    days = [first]
    while len(days) < count:
        days.append(market.next_business_day(days[-1], step))
    return days


def filled(market, first, rates_pct, seed=0):
    dealer = Dealer(seed)
    for day, rate_pct in zip(business_days(market, first, len(rates_pct)), rates_pct, strict=True):
        dealer.deal(market, day, rate_pct)
    return market


def trigger_life():
    """On to exactly 5%, through calm and off at a target of 1%; then a new trigger below zero."""
    averaging_five = ["3.19", "6.64", "3.32", "6.92", "6.22", "4.26", "4.35", "6.86", "5.03", "3.21"]
    rates_pct = ["1.5", *averaging_five, *["1.00005"] * 9, "60", "1", "1"]
    targets_pct = {date(2022, 4, 14): "1.00", date(2022, 4, 19): "-0.25", date(2022, 4, 22): "-0.50"}
    return filled(Market(participants=PARTICIPANTS, targets_pct=targets_pct), date(2022, 3, 21), rates_pct)


def one_participants_view():
    """Published rates, which had set off the trigger before the first day, across the spring clock change."""
    market = Market(participants=PARTICIPANTS, opened={date(2021, 3, 14)})
    rates_pct = ["4"] * 10 + ["14.5"] + ["0.5"] * 12
    market.published_pct = dict(zip(business_days(market, date(2021, 2, 10), 23), rates_pct, strict=True))
    return filled(market, date(2021, 3, 11), [None] * 6, seed=1)


def trial():
    """Through the three stages in one month, across the autumn clock change, with no participants file."""
    rules = {
        date(2021, 1, 1): {"stage": "trial_1", "window_days": 2, "fail_rate_base": "settled"},
        date(2021, 11, 8): {"stage": "trial_2", "fail_rate_counts": "chargeable"},
        date(2021, 11, 10): {"stage": "permanent", "fail_rate_base": "due"},
    }
    market = Market(rules=rules, opened={date(2021, 11, 7)})
    return filled(market, date(2021, 11, 4), ["3.5", "4.5", "7", "7", "7", "7", "1"], seed=2)


def amended():
    """A market notice, and then every parameter changed at once, from a Saturday."""
    amendments = {
        "floor_bps": 130,
        "total_incentive_bps": 140,
        "dynamic_below_target_bps": 50,
        "warning_bps": 200,
        "activation_bps": 450,
        "window_days": 2,
        "day_count": 360,
        "ccp_deadline": time(15, 30),
        "bilateral_deadline": time(23, 0, 1),
        "partial_increment": MILLION,
        "ccp_cuids": ["BQUE", "0042"],
        "issuer_codes": ["135087", "13509P"],
    }
    rules = {
        date(2020, 10, 30): {"dynamic": "on"},
        date(2020, 10, 31): amendments,
        date(2020, 11, 3): {"dynamic": "off"},
        date(2020, 11, 4): {"dynamic": "auto"},
    }
    return filled(
        Market(participants=PARTICIPANTS, rules=rules),
        date(2020, 10, 29),
        ["2", "2", "2", "7", "7", "1"],
        seed=4,
    )


def thin_days():
    """Over a year end: a day with no rows, and one on which nothing is delivered."""
    rules = {date(2020, 1, 1): {"fail_rate_base": "settled", "window_days": 3}}
    market = Market(participants=PARTICIPANTS, rules=rules, closed={date(2021, 1, 4)})
    filled(market, date(2020, 12, 24), [None] * 5, seed=3)
    market.trades[date(2020, 12, 29)] = []
    day = date(2020, 12, 30)
    market.trades[day] = [
        Dealer(0).plain(
            day, "T1", net_amount="730365.00", settled_par="", isin=BILL, fail_reason="SECURITIES"
        )
    ]
    return market


def at_random(seed, days=7):
    """Any dates, with rules, target rates and published rates that change under way."""
    dealer, market = Dealer(seed), Market(participants=PARTICIPANTS)
    near = dealer.choice(["2020-03-10", "2020-06-26", "2020-10-27", "2021-03-26", "2021-09-24", "2022-04-07"])
    dates = business_days(market, market.next_business_day(date.fromisoformat(near)), days)
    earlier = business_days(market, dates[0], 7, step=-1)[1:]
    market.rules[date(2020, 1, 1)] = {"window_days": dealer.randint(1, 4)}
    for day in dealer.sample(earlier + dates * 2, 5):
        market.rules[day - timedelta(dealer.randrange(2))] = dealer.rule_change(4)
    for day in dealer.sample(earlier + dates, dealer.choice([0, 2, 4])):
        market.targets_pct[day] = dealer.choice(["-0.75", "0", "0.25", "0.99", "1.00", "1.25"])
    for day in dealer.sample(earlier + dates, dealer.choice([0, 6, 10])):
        market.published_pct[day] = dealer.choice(["0", "3.9999", "4", "5", "6.25", "12.3456"])
    return filled(market, dates[0], [dealer.choice([None, "2", "4", "5", "8"]) for _ in dates], seed)
