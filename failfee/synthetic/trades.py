"""New trades: who deals what with whom, before anything settles or fails."""

from dataclasses import dataclass, fields, replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from failfee.domain.money import plain
from failfee.rules.calendar import Calendar
from failfee.synthetic.participants import CCP, FIRMS, Participant
from failfee.synthetic.rng import Rng
from failfee.synthetic.securities import BONDS, Bond, dirty_price, yield_bps

MILLION = 1_000_000
TRANCHE = 50 * MILLION
"""CDSX's standard settlement size: larger deals arrive in pieces of it (§4.2)."""
USD_PER_CAD = Fraction(71, 100)
CALENDAR = Calendar()


@dataclass(frozen=True, kw_only=True)
class Trade:
    """One row of an extract, less its business date. Par is in dollars."""

    transaction_id: str
    isin: str
    seller_cuid: str
    buyer_cuid: str
    par: int
    net_amount_cents: int
    status: str = "C"
    trade_date: date
    value_date: date
    settled_at: datetime | None = None
    settled_par: int | None = None
    currency: str = "CAD"
    delivery: str = "DVP"
    mode: str = "TFT"
    ccp: str = "N"
    fail_reason: str = ""
    submitter: str = "S"
    seller_release: str = "Y"
    buyer_release: str = "Y"
    entered_at: datetime
    trade_type: str = "C"
    seller_account: str = "GA"
    buyer_account: str = "GA"
    repo_tag: str = ""
    submitter_internal_account: str = ""
    acceptor_internal_account: str = ""

    def cells(self) -> dict[str, object]:
        """Return the row, by the extract's column names."""
        names = (field.name for field in fields(self))
        return {
            name.removesuffix("_cents"): plain(self.net_amount_cents)
            if name.endswith("_cents")
            else getattr(self, name)
            for name in names
        }


def moment(rng: Rng, day: date, earliest: time, latest: time) -> datetime:
    """Pick a second between two times of a day, by Toronto's clock."""
    start, end = datetime.combine(day, earliest), datetime.combine(day, latest)
    return start + timedelta(seconds=rng.between(0, (end - start).seconds))


class Dealers:
    """Strikes the deals that fall due on each day."""

    def __init__(self, rng: Rng) -> None:
        self.rng = rng
        self.serial = 0
        self.closing_legs: dict[date, list[Trade]] = {}

    def due_on(self, day: date, deals: int) -> list[Trade]:
        """Return the instructions of about that many new deals, and the repos that end that day."""
        trades = self.closing_legs.pop(day, [])
        for _ in range(deals):
            strike = self.rng.weighted({self._cash: 76, self._repo: 17, self._cleared_repo: 4, self._free: 3})
            trades += strike(day)
        return trades

    def _cash(self, day: date) -> list[Trade]:
        # Bonds settled two days after the trade until May 2024, unless the parties agreed on less.
        lag = self.rng.weighted({2: 90, 1: 7, 0: 3})
        low, high, lot = self.rng.weighted(
            {(5, 199, 5_000): 35, (10, 99, 100_000): 37, (2, 9, 5 * MILLION): 20, (1, 1, TRANCHE): 8}
        )
        trade = self._deal(day, lag, self.rng.between(low, high) * lot, *self._pair(FIRMS))
        if self.rng.chance(15):
            return [
                replace(trade, currency="USD", net_amount_cents=int(trade.net_amount_cents * USD_PER_CAD))
            ]
        return [trade]

    def _free(self, day: date) -> list[Trade]:
        """Make a collateral movement or a securities loan, which has no payment."""
        trade = self._deal(day, 0, self.rng.between(1, 25) * MILLION, *self._pair(FIRMS))
        delivery = self.rng.weighted({"FOP": 6, "PLEDGE": 3, "DVD": 1})
        return [replace(trade, delivery=delivery, net_amount_cents=0)]

    def _repo(self, day: date) -> list[Trade]:
        par = self.rng.pick([5, 10, 15, 20, 25, 50]) * MILLION
        return [self._with_closing_leg(self._deal(day, self.rng.between(0, 1), par, *self._pair(FIRMS)))]

    def _cleared_repo(self, day: date) -> list[Trade]:
        """Make a repo that is novated, and the two instructions that face the CCP in its place."""
        seller, buyer = self._pair(tuple(firm for firm in FIRMS if firm.clears))
        par, bond = self.rng.pick([20, 25, 30, 40, 50, 50]) * MILLION, self._bond(day)
        struck = self._deal(day, 0, par, seller, buyer, bond)
        legs = [self._deal(day, 0, par, *pair, bond) for pair in ((seller, CCP), (CCP, buyer))]
        terms = [
            replace(
                leg,
                mode="CNS",
                ccp="Y",
                net_amount_cents=struck.net_amount_cents,
                entered_at=struck.entered_at,
            )
            for leg in legs
        ]
        novated = replace(struck, mode="SNS", trade_type="R", repo_tag=f"R{self.serial:05d}")
        nights = self._nights()
        return [novated, *(self._with_closing_leg(leg, nights) for leg in terms)]

    def _nights(self) -> int:
        return self.rng.weighted({1: 7, 2: 1, 5: 2})

    def _with_closing_leg(self, opening: Trade, nights: int | None = None) -> Trade:
        """Make a trade a repo, and note the delivery back for the day on which it ends."""
        opening = replace(opening, trade_type="R", repo_tag=f"R{opening.transaction_id[-6:-1]}")
        end = opening.value_date
        for _ in range(nights or self._nights()):
            end = CALENDAR.next_business_day(end)
        rate_bps = 175 if end < date(2020, 3, 5) else 100 if end < date(2020, 3, 28) else 25
        interest_cents = opening.net_amount_cents * rate_bps * (end - opening.value_date).days // 3_650_000
        closing = replace(
            opening,
            transaction_id=self._new_id(opening.trade_date),
            seller_cuid=opening.buyer_cuid,
            buyer_cuid=opening.seller_cuid,
            seller_account=opening.buyer_account,
            buyer_account=opening.seller_account,
            submitter="B" if opening.submitter == "S" else "S",
            net_amount_cents=opening.net_amount_cents + interest_cents,
            value_date=end,
        )
        self.closing_legs.setdefault(end, []).append(closing)
        return opening

    def _deal(
        self, day: date, lag: int, par: int, seller: Participant, buyer: Participant, bond: Bond | None = None
    ) -> Trade:
        rng, bond, trade_date = self.rng, bond or self._bond(day), day
        for _ in range(lag):
            trade_date = CALENDAR.previous_business_day(trade_date)
        price = dirty_price(bond, day, yield_bps(bond, trade_date) + rng.between(-2, 2))
        by_seller = seller is CCP or (buyer is not CCP and rng.chance(700))
        submitter, acceptor = (seller, buyer) if by_seller else (buyer, seller)
        return Trade(
            transaction_id=self._new_id(trade_date),
            isin=bond.isin,
            seller_cuid=seller.cuid,
            buyer_cuid=buyer.cuid,
            par=par,
            net_amount_cents=int(par * 100 * price),
            trade_date=trade_date,
            value_date=day,
            submitter="S" if by_seller else "B",
            entered_at=moment(rng, trade_date, time(7, 30), time(17) if lag else time(13)),
            seller_account=rng.weighted({"GA": 9, "SA": 1}),
            buyer_account=rng.weighted({"GA": 9, "SA": 1}),
            submitter_internal_account=rng.pick(submitter.accounts),
            acceptor_internal_account=rng.pick(acceptor.accounts),
        )

    def _bond(self, day: date) -> Bond:
        return self.rng.weighted({bond: bond.share for bond in BONDS if bond.issued <= day})

    def _pair(self, firms: tuple[Participant, ...]) -> tuple[Participant, Participant]:
        seller = self.rng.weighted({firm: firm.share for firm in firms})
        return seller, self.rng.weighted({firm: firm.share for firm in firms if firm.ledger != seller.ledger})

    def _new_id(self, trade_date: date) -> str:
        """Make an ID in the form of Appendix 1: T, the year and the day of the year, and a serial."""
        self.serial += 1
        return f"T{trade_date:%Y%j}{self.serial:05d}{self.rng.pick('ABCDFGHJKLMNPU')}"
