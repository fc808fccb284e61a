"""What becomes of each trade, day by day: most settle, and the rest fail until they do."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, time

from failfee.synthetic.rng import Rng
from failfee.synthetic.trades import CALENDAR, MILLION, Dealers, Trade, moment

FIRST_DAY, LAST_DAY = date(2020, 3, 2), date(2020, 4, 30)
DEALS_A_DAY = 205

STRESS_BPS = (150, 300, 520, 760, 700, 520, 330, 230, 180)
"""Week by week, the fail rate around which the days scatter."""

# Each of these happens once, so that the controls have something to find and are quiet otherwise.
DELETED_WHILE_FAILING = (date(2020, 3, 19), date(2020, 4, 7))
VANISHES = date(2020, 4, 2)
BUSY_DAY = date(2020, 3, 31)

CAUSES = {
    "short": 600,
    "short, no reason given": 130,
    "part held": 40,
    "all held": 30,
    "late": 25,
    "funds": 35,
    "seller hold": 40,
    "buyer hold": 25,
    "unconfirmed": 55,
    "disputed": 20,
}
CCP_CAUSES = {"short": 5, "part held": 4, "all held": 1}
LASTING = ("short", "short, no reason given")
"""A shortage of bonds can go on for days. The other causes are put right overnight, as a rule."""


@dataclass
class Day:
    """One business day's extract, and the positions at its deadline by CUID and ISIN."""

    business_date: date
    trades: list[Trade] = field(default_factory=list)
    positions: Counter[tuple[str, str]] = field(default_factory=Counter)


def can_fail(trade: Trade) -> bool:
    return trade.delivery == "DVP" and trade.mode != "SNS"


class Depository:
    """Settles each day's trades, and carries the fails to the next."""

    def __init__(self, rng: Rng) -> None:
        self.rng = rng
        self.failing: list[tuple[Trade, str]] = []
        self.settled_late: list[Trade] = []

    def settle(self, day: Day, due: list[Trade]) -> None:
        carried, self.failing = self.failing, []
        # A delivery made after the deadline misses the night's cut, and shows once more.
        day.trades += self.settled_late
        self.settled_late = []
        if carried and day.business_date in DELETED_WHILE_FAILING:
            day.trades.append(replace(carried.pop()[0], status="D"))
        if carried and day.business_date == VANISHES:
            carried.pop()

        week = (day.business_date - FIRST_DAY).days // 7
        volume = sum(trade.par for trade in (*due, *(trade for trade, _ in carried)) if can_fail(trade))
        room = volume * STRESS_BPS[week] * self.rng.between(70, 130) // 1_000_000
        for trade, cause in carried:
            if self.rng.chance(450 + STRESS_BPS[week] // 5 if cause in LASTING else 150):
                room -= self._fail(day, trade, cause)
            else:
                day.trades.append(self._delivered(day, trade))
        for trade in sorted(due, key=self._fail_order):
            if can_fail(trade) and trade.par <= room:
                room -= self._fail(day, trade, self.rng.weighted(CCP_CAUSES if trade.ccp == "Y" else CAUSES))
            elif trade.mode == "SNS":
                day.trades.append(trade)
            elif not trade.repo_tag and self.rng.chance(6):
                day.trades.append(replace(trade, status="D"))
            else:
                day.trades.append(self._delivered(day, trade))

    def _fail_order(self, trade: Trade) -> int:
        """Return a trade's place in the queue to fail. A repo tends to come after a cash trade."""
        return self.rng.between(0, 1500 if trade.repo_tag and trade.ccp == "N" else 1000)

    def _delivered(self, day: Day, trade: Trade) -> Trade:
        today = day.business_date
        earliest = trade.entered_at.time() if trade.trade_date == today else time(7)
        if trade.ccp == "N" and self.rng.chance(1):
            return replace(trade, status="S", settled_at=moment(self.rng, today, time(16, 5), time(19, 25)))
        return replace(trade, status="S", settled_at=moment(self.rng, today, earliest, time(15, 55)))

    def _fail(self, day: Day, trade: Trade, cause: str) -> int:
        """Put a fail in the day's extract, and keep what is left of it. Returns the par that failed."""
        row = self._as_failed(day, trade, cause)
        day.trades.append(row)
        left = trade.par - (row.settled_par or 0)
        if row.settled_at:
            self.settled_late.append(row)
        else:
            rest = replace(trade, par=left, net_amount_cents=trade.net_amount_cents * left // trade.par)
            self.failing.append((rest, cause))
        return left

    def _as_failed(self, day: Day, trade: Trade, cause: str) -> Trade:
        rng, holding = self.rng, (trade.seller_cuid, trade.isin)
        match cause:
            case "short":
                in_part = trade.par > 10 * MILLION and rng.chance(200)
                part = rng.between(1, (trade.par - 1) // (10 * MILLION)) * 10 * MILLION if in_part else None
                return replace(trade, status="P", fail_reason="SECURITIES", settled_par=part)
            case "late":
                settled_at = moment(rng, day.business_date, time(19, 31), time(20))
                return replace(trade, status="S", fail_reason="SECURITIES", settled_at=settled_at)
            case "funds":
                return replace(trade, status="P", fail_reason="FUNDS")
            case "seller hold":
                return replace(trade, seller_release="N")
            case "buyer hold":
                return replace(trade, buyer_release="N")
            case "unconfirmed":
                return replace(trade, status="U", acceptor_internal_account="")
            case "disputed":
                return replace(trade, status="DK", acceptor_internal_account="")
            case "part held":
                day.positions[holding] += trade.par * rng.between(30, 90) // 100_000 * 1000
            case "all held":
                day.positions[holding] += trade.par + rng.between(0, 400) * 5000
        return trade


def simulate(seed: int) -> Iterator[Day]:
    """Yield the market's business days, in order."""
    rng = Rng(seed)
    dealers, depository = Dealers(rng), Depository(rng)

    def due_on(day: date) -> list[Trade]:
        deals = DEALS_A_DAY * rng.between(85, 115) // 100
        return dealers.due_on(day, deals * 4 if day == BUSY_DAY else deals)

    # The first day has repos to close, like any other.
    due_on(CALENDAR.previous_business_day(FIRST_DAY))
    due = due_on(FIRST_DAY)
    for business_date in CALENDAR.business_days(FIRST_DAY, LAST_DAY):
        day = Day(business_date)
        depository.settle(day, due)
        due = due_on(CALENDAR.next_business_day(business_date))
        # To keep the files small, they list only those of tomorrow's trades that await confirmation.
        struck = [trade for trade in due if trade.trade_date <= business_date and not trade.repo_tag]
        day.trades += [
            replace(trade, status="U", acceptor_internal_account="") for trade in struck if rng.chance(100)
        ]
        day.trades.sort(key=lambda trade: trade.transaction_id)
        yield day
