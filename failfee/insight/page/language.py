"""Words, numbers and dates in Canadian English or French. Figures are formatted from exact values."""

import tomllib
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path

from failfee.domain.money import dollars, round_half_up

NBSP = "\u00a0"
MINUS = "−"
BLANK = "—"


@cache
def phrases() -> dict[str, dict[str, str]]:
    """Key -> language -> phrase."""
    return tomllib.loads((Path(__file__).parent / "words.toml").read_text(encoding="utf-8"))


class Language:
    def __init__(self, code: str) -> None:
        self.code = code
        self._french = code == "fr"

    def say(self, key: str, /, **values: object) -> str:
        """A phrase. One written as `one|many` agrees with `n`; in French, 0 is singular."""
        forms = phrases()[key][self.code].split("|")
        if isinstance(count := values.get("n"), int):
            forms = forms[:1] if count == 1 or (count == 0 and self._french) else forms
            values["n"] = self.number(count)
        phrase = forms[-1].replace(" :", f"{NBSP}:") if self._french else forms[-1]
        return phrase.format(**values)

    def number(self, value: int | Decimal) -> str:
        text = f"{Decimal(value):,f}".replace("-", MINUS)
        return text.replace(",", NBSP).replace(".", ",") if self._french else text

    def amount(self, cents: int) -> str:
        """For a column whose heading names the currency."""
        return self.number(dollars(cents))

    def money(self, cents: int) -> str:
        if self._french:
            return f"{self.amount(cents)}{NBSP}$"
        return f"{MINUS if cents < 0 else ''}${self.amount(abs(cents))}"

    def par(self, cents: int) -> str:
        """Par has cents only now and then, and they are shown only then."""
        return self.amount(cents) if cents % 100 else self.number(cents // 100)

    def percent(self, pct: Decimal | None) -> str:
        return BLANK if pct is None else self.number(pct) + (f"{NBSP}%" if self._french else "%")

    def share(self, part: int, whole: int) -> str:
        return self.percent(round_half_up(Fraction(100 * part, whole), 1) if whole else None)

    def bps(self, bps: int) -> str:
        return f"{self.number(bps)}{NBSP}{self.say('bp')}"

    def month(self, month: str) -> str:
        return f"{self.say('months').split()[int(month[5:]) - 1]} {month[:4]}"

    def day(self, day: date) -> str:
        return f"{self._ordinal(day)}{NBSP}{self.month(day.isoformat()[:7])}"

    def short_day(self, day: date) -> str:
        return f"{self._ordinal(day)}{NBSP}{self.say('short_months').split()[day.month - 1]}"

    def _ordinal(self, day: date) -> str:
        return "1er" if self._french and day.day == 1 else str(day.day)
