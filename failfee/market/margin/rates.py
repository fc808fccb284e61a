"""The margin on one position by itself: Groups I to XII."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from failfee.read.layouts.market import RATINGS

GROUPS = {
    "CANADA": "I",
    "US": "I",
    "UK": "I",
    "FOREIGN": "I",
    "PROVINCE": "II",
    "IBRD": "II",
    "MUNICIPAL": "III",
    "INSTITUTION": "III",
    "NON_COMMERCIAL": "IV",
    "CORPORATE": "V",
    "ACCEPTABLE": "VI",
    "DEFAULTED": "VII",
    "INCOME": "VIII",
    "INCOME_UNPAID": "VIII",
    "BC_PARITY": "IX",
    "OTHER": "7205",
}
"""The categories of issuer or guarantor. OTHER takes its rate from articles 7205 and 7206."""

BAND_YEARS = (1, 3, 7, 11)
BANDED_PCT = {
    "I": (1, 1, 2, 4, 4),
    "II": (2, 3, 4, 5, 5),
    "III": (3, 5, 5, 5, 5),
    "V": (3, 6, 7, 10, 10),
    "VI": (3, 6, 7, 10, 10),
    "IX": (2, 3, 4, 5, 5),
}
FLAT_PCT = {"INSTITUTION": 5, "NON_COMMERCIAL": 10, "DEFAULTED": 50, "INCOME": 10, "INCOME_UNPAID": 50}
FLOATING_GROUPS = ("I", "II", "III", "VI", "7205")
LONG_STRIP_YEARS = 20
HALF = Fraction(1, 2)


@dataclass(frozen=True)
class Position:
    """One holding. A short one has a negative market value."""

    position_id: str
    category: str
    maturity_date: date
    market_value_cents: int
    form: str = "BOND"
    """BOND, BILL, COUPON, RESIDUAL or MBS."""
    account: str | None = None
    holder: str = "CLIENT"
    """CLIENT, MARKET_MAKER or PARTICIPANT (an approved participant's inventory)."""
    currency: str = "CAD"
    issuer: str | None = None
    rating: str | None = None
    par_cents: int | None = None
    floating: bool = False
    convertible: bool = False
    prepayable: bool = False
    convertible_cap_cents: int | None = None
    """The maximum margin of article 7213, paragraph 10."""
    rate_pct: Fraction | None = None
    """Replaces the rate of the category, before any multiple."""
    call_date: date | None = None
    """The day for which the bond has been called for redemption."""
    line: int | None = None

    @property
    def redeemed_on(self) -> date:
        """The day to which the term is counted."""
        return self.call_date or self.maturity_date

    @property
    def size_cents(self) -> int:
        return abs(self.market_value_cents)

    @property
    def is_strip(self) -> bool:
        return self.form in ("COUPON", "RESIDUAL")

    @property
    def issuer_group(self) -> str:
        return "IV" if self.category == "FOREIGN" and self.rating != "AAA" else GROUPS[self.category]

    @property
    def halved(self) -> bool:
        """Whether Group X applies."""
        eligible = self.form in ("BOND", "BILL") and self.issuer_group in FLOATING_GROUPS
        return self.floating and eligible and self.holder != "CLIENT"

    @property
    def group(self) -> str:
        if self.is_strip:
            return "V" if self.convertible else "XI"
        if self.form == "MBS":
            return "XII"
        return "X" if self.halved else self.issuer_group

    def rated_at_least(self, rating: str) -> bool:
        return self.rating in RATINGS[: RATINGS.index(rating) + 1]

    @property
    def low_rated(self) -> bool:
        return self.rating is not None and not self.rated_at_least("BB")

    def band(self, as_of: date) -> int:
        """Return the maturity band, from 0 for a year or less to 4 for over 11 years."""
        return bisect_left([(years, as_of.month, as_of.day) for years in BAND_YEARS], self._term(as_of))

    def is_long_dated(self, as_of: date) -> bool:
        return self._term(as_of) >= (LONG_STRIP_YEARS, as_of.month, as_of.day)

    def _term(self, as_of: date) -> tuple[int, int, int]:
        # Years run from anniversary to anniversary, and this form needs no special case for 29 February.
        return self.redeemed_on.year - as_of.year, self.redeemed_on.month, self.redeemed_on.day


def margin_alone(position: Position, as_of: date) -> Fraction:
    """Return the margin on a position that is not paired, in cents and unrounded."""
    rate, size = _base_rate(position, as_of), position.size_cents
    if position.form == "MBS":
        return size * rate * Fraction(5, 4)
    if position.is_strip:
        margin = size * rate * (3 if position.is_long_dated(as_of) else Fraction(3, 2))
        if not position.convertible:
            return margin
        margin = max(margin, _whole_debt(position, rate, as_of))  # Group V, paragraph 5
    else:
        margin = _whole_debt(position, rate, as_of)
    if is_capped(position) and position.convertible_cap_cents is not None:
        return min(margin, Fraction(position.convertible_cap_cents))
    return margin


def is_capped(position: Position) -> bool:
    """Return whether article 7213 caps the margin (Group V, paragraphs 1 and 5)."""
    return position.convertible and (position.is_strip or position.size_cents > (position.par_cents or 0))


def _base_rate(position: Position, as_of: date) -> Fraction:
    if position.rate_pct is not None:
        return position.rate_pct / 100
    group, band = position.issuer_group, position.band(as_of)
    if flat_pct := FLAT_PCT.get("NON_COMMERCIAL" if group == "IV" else position.category):
        return Fraction(flat_pct, 100)
    rate = Fraction(BANDED_PCT[group][band], 100)
    if band == 0 and group != "V":
        return rate * (position.redeemed_on - as_of).days / 365
    return rate


def _whole_debt(position: Position, rate: Fraction, as_of: date) -> Fraction:
    size, group = position.size_cents, position.issuer_group
    par = position.par_cents or size
    corporate_rates = group == "V" or (group == "VI" and position.band(as_of) > 0)
    if corporate_rates and position.low_rated and 2 * size <= par:
        rate = HALF  # Group V, paragraphs 3 and 4
    up_to_par = min(size, par)
    excess_rate = 1 if position.convertible else rate  # Group V, paragraphs 1 and 2
    margin = up_to_par * rate * (HALF if position.halved else 1) + (size - up_to_par) * excess_rate
    if group == "IX" and position.market_value_cents > 0:
        return min(margin, par * Fraction(25, 10_000))
    return margin
