"""Words, numbers and dates in Canadian English or French. Figures are formatted from exact values."""

import tomllib
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path

from failfee.domain.clock import TORONTO
from failfee.domain.errors import WrongUsage
from failfee.domain.money import dollars, round_half_up

LANGUAGES = ("en", "fr")
NBSP = "\u00a0"
MINUS = "−"
BLANK = "—"
WORDS = Path(__file__).parent / "words.toml"


@cache
def phrases(path: Path = WORDS) -> dict[str, dict[str, str]]:
    """Load a file of phrases, as key -> language -> phrase."""
    return tomllib.loads(path.read_text(encoding="utf-8"))


class Language:
    """One language. `words` is a further file of phrases, which is laid over those of the documents."""

    def __init__(self, code: str, words: Path = WORDS) -> None:
        if code not in LANGUAGES:
            raise WrongUsage(f"nothing is written in {code!r}; use en or fr")
        self.code = code
        self._french = code == "fr"
        self._phrases = phrases() | phrases(words)

    def knows(self, key: str) -> bool:
        return key in self._phrases

    def say(self, key: str, /, **values: object) -> str:
        """Return a phrase. One written as `one|many` agrees with `n`; in French, 0 is singular."""
        forms = self._phrases[key][self.code].split("|")
        if isinstance(count := values.get("n"), int):
            forms = forms[:1] if count == 1 or (count == 0 and self._french) else forms
            values["n"] = self.number(count)
        phrase = forms[-1].replace(" :", f"{NBSP}:") if self._french else forms[-1]
        for name, value in values.items():
            if str(value).endswith("."):  # A name such as "Custody Co." ends its sentence with one full stop.
                phrase = phrase.replace(f"{{{name}}}.", f"{{{name}}}")
        return phrase.format(**values)

    def number(self, value: int | Decimal) -> str:
        text = f"{Decimal(value):,f}".replace("-", MINUS)
        return text.replace(",", NBSP).replace(".", ",") if self._french else text

    def amount(self, cents: int) -> str:
        """Write an amount without a dollar sign, for a column whose heading names the currency."""
        return self.number(dollars(cents))

    def money(self, cents: int) -> str:
        if self._french:
            return f"{self.amount(cents)}{NBSP}$"
        return f"{MINUS if cents < 0 else ''}${self.amount(abs(cents))}"

    def par(self, cents: int) -> str:
        """Write a par value, with cents only if it has any."""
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

    def days(self, first: date, last: date) -> str:
        """Write a span, such as `24 to 26 November 2026`."""
        if first == last:
            return self.day(first)
        one_month = first.replace(day=1) == last.replace(day=1)
        start = self._ordinal(first) if one_month else self.day(first)
        return self.say("span", first=start, last=self.day(last))

    def moment(self, instant: datetime) -> str:
        """Write a date and a time of day by Toronto's clock."""
        local = instant.astimezone(TORONTO)
        return self.say("moment", day=self.day(local.date()), hour=local.hour, minute=f"{local.minute:02}")

    def _ordinal(self, day: date) -> str:
        return "1er" if self._french and day.day == 1 else str(day.day)
