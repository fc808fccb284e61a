"""The column types that hold numbers. Each comes out as a whole number, and no float is involved."""

import re
from decimal import Decimal
from functools import partial
from typing import Literal

import polars as pl

from failfee.domain.money import MAX_CENTS
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.cell_type import BulkReader, CellType, Lookup, first_texts, only

Sign = Literal["positive", "non-negative", "signed"]

CURRENCIES = {"USD": r"\$?USD\$?|US\$|\$US", "CAD": r"\$?(?:CAD|CDN)\$?|C(?:AN?)?\$|\$CAN?"}
"""How each is written beside an amount, in upper case and without spaces."""

_MOST_UNITS = 10**18 - 1
_SPACES = " \u00a0\u202f\u2009"
_DECORATED = re.compile(r"([^0-9.,]*)([0-9.,](?:.*[0-9.,])?)([^0-9.,]*)")
_SIGNS = {("", ""): 1, ("+", ""): 1, ("", "+"): 1, ("-", ""): -1, ("", "-"): -1, ("(", ")"): -1}
_DEBIT_OR_CREDIT = re.compile(r"^(?:(D[RBT])|C[RT])|(?:(D[RBT])|C[RT])$")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_SHAPES = [
    re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)(?:[{mark}]([0-9]*))?")
    for mark, group in ((".", ","), (",", r"\."), (".,", f"[{_SPACES}]"), (".,", "['’]"))
]
_SCALE = pl.Struct({"times": pl.Int64, "over": pl.Int64})
_NONZERO_TO_ONE = bytes.maketrans(b"23456789", b"11111111")
_NOT_DIGITS = bytes(byte for byte in range(256) if byte not in b"0123456789\0")
_OVERPUNCHED = re.compile(r"[0-9]+[{}]|[0-9]{6,}[A-R]")
_SCIENTIFIC = re.compile(r"([0-9])(?:[.,]([0-9]+))?[Ee]([+-]?[0-9]{1,3})")


class Fixed(CellType):
    """An exact decimal as a whole number of its last place: with `Fixed(3)`, 1.25 comes out as 1250.

    A further decimal is refused unless it is 0. `least` and `most` are in the file's own units.
    `percent` allows a `%` sign after the number.
    """

    holds = "numbers"
    _example = "a number; write it as 1234.5"

    def __init__(
        self,
        places: int,
        sign: Sign = "signed",
        *,
        least: int | Decimal | None = None,
        most: int | Decimal | None = None,
        percent: bool = False,
    ) -> None:
        self.places = places
        self.percent = percent
        self._sign = sign
        self._most = _MOST_UNITS if most is None else int(most * 10**places)
        lowest = {"positive": 1, "non-negative": 0, "signed": -self._most}[sign]
        self._least = lowest if least is None else int(least * 10**places)

    @property
    def dtype(self) -> pl.DataType:
        return pl.Int64()

    def read(self, text: str, conventions: Conventions) -> int:
        sign, digits, decimals = self._parse(text, conventions)
        units, excess = divmod(sign * int(digits) * 10**self.places, 10**decimals)
        if excess:
            most = f"has more than {self.places} decimals" if self.places else "is not a whole number"
            raise Unreadable(f"{most}; nothing is rounded here, so correct it at its source")
        if self._least <= units <= self._most:
            return int(units)
        if units <= 0 and self._sign != "signed":
            fault = "is negative" if units else "is zero"
            raise Unreadable(f"{fault}; it must be {'above 0' if self._sign == 'positive' else '0 or more'}")
        side, limit = ("large", self._most) if units > self._most else ("small", self._least)
        raise Unreadable(f"too {side}; the limit is {Decimal(limit).scaleb(-self.places).normalize():,f}")

    def implied_decimals(self, conventions: Conventions) -> int | None:
        return conventions.implied_decimals(is_amount=isinstance(self, Amount))

    def _parse(self, text: str, conventions: Conventions) -> tuple[int, str, int]:
        """Return the sign, the digits, and how many of them are decimals."""
        if match := _DECORATED.fullmatch(text):
            around = re.sub(r"\s", "", f"{match[1]}0{match[3]}").replace("−", "-").replace("–", "-")
            if sign := self._sign_in(around.upper(), conventions):
                return sign, *self._digits(match[2], conventions)
        if isinstance(self, Amount) and re.fullmatch(r"\$\s*-|-\s+\$", text):  # Excel's Accounting format
            return 1, "0", 0
        if _OVERPUNCHED.fullmatch(text):
            raise Unreadable("has its sign and last digit in one letter, as in COBOL; export it as 1234.50")
        raise Unreadable(f"not {self._example}")

    def _sign_in(self, around: str, conventions: Conventions) -> int | None:
        """Return the sign of a number, given as `0` with what stands around it. None if that is unknown."""
        before, _, after = (around.replace("%", "", 1) if self.percent else around).partition("0")
        return _SIGNS.get((before, after))

    def _digits(self, number: str, conventions: Conventions) -> tuple[str, int]:
        if number.isascii() and number.isdigit():
            return number, self._unmarked_decimals(number, conventions)
        if _EITHER_WAY.fullmatch(number):
            mark = number[-4]
            usual = "." if self.places > 2 and mark == "." else None
            thousands = self._most >= 1000 * 10**self.places and mark != conventions.decimal_mark(usual)
            return number.replace(mark, ""), 0 if thousands else 3
        for shape in _SHAPES:
            if (match := shape.fullmatch(number)) and (match[1] or match[2]):
                return re.sub("[^0-9]", "", number), len(match[2] or "")
        if match := _SCIENTIFIC.fullmatch(number):
            # Excel saves 0.0000137 as 1.37E-05, which is whole, but 123456789012 as 1.23457E+11.
            exponent, decimals = int(match[3]), match[2] or ""
            if exponent > len(decimals):
                raise Unreadable("is in scientific notation, which may have lost digits; export it in full")
            return match[1] + decimals, len(decimals) - exponent
        raise Unreadable(f"not {self._example}")

    def _unmarked_decimals(self, digits: str, conventions: Conventions) -> int:
        if (implied := self.implied_decimals(conventions)) is not None:
            conventions.used["implied_decimals"] = str(implied)
        elif self.places and digits[0] == "0" and int(digits):
            setting = "2" if isinstance(self, Amount) else f"{{ {conventions.column} = {self.places} }}"
            raise Unreadable(
                "is padded with zeros and has no decimal mark, so its decimals may be implied;"
                f" set implied_decimals = {setting} (or their true number) under [input] in the rules file"
            )
        return implied or 0

    def bulk_reader(self, conventions: Conventions) -> BulkReader:
        scales = Lookup(partial(self._scale_of, conventions), _SCALE)

        def read(cells: pl.Series) -> pl.Series:
            units = self._plain(cells.clear(len(cells)) if self.implied_decimals(conventions) else cells)
            if units.null_count() > cells.null_count():
                units = units.fill_null(_by_outline(scales, only(cells, units.is_null())))
            return only(units, (units >= self._least) & (units <= self._most))

        return read

    def _plain(self, cells: pl.Series) -> pl.Series:
        """Read `1234`, `1234.5` and `1234,50`, which mean the same in every file."""
        decimals = "(?:[.,][0-9][0-9]?)?" if self.places >= 2 else ""
        plain = only(cells, cells.str.contains(f"^(?:0|[1-9][0-9]*){decimals}$"))
        if "," in "".join(first_texts(plain)):
            plain = plain.str.replace(",", ".", literal=True)
        return plain.cast(pl.Decimal(18, self.places), strict=False).to_physical().cast(pl.Int64)

    def _scale_of(self, conventions: Conventions, outline: str) -> dict[str, int] | None:
        """Return the factors that turn an outline's digits into units, unless the result may be wrong."""
        sign, digits, decimals = self._parse(outline, conventions)
        times, over = 10 ** max(self.places - decimals, 0), 10 ** max(decimals - self.places, 0)
        exact = digits == re.sub("[^0-9]", "", outline) and int(digits) % over == 0
        fits = max(int(digits) * times, times, over) <= _MOST_UNITS
        return {"times": sign * times, "over": over} if exact and fits else None


def _by_outline(scales: Lookup, cells: pl.Series) -> pl.Series:
    """Split `($34,113.50)` into its digits and its outline, `($11,111.10)`.

    Outlines repeat, so the rule for one cell reads each of them, and says how to scale the digits.
    """
    joined = cells.str.replace_all("\0", "?", literal=True).fill_null("").str.join("\0").item().encode()
    outlines, digits = (
        pl.Series([text.decode()]).str.split("\0").explode()
        for text in (joined.translate(_NONZERO_TO_ONE), joined.translate(None, delete=_NOT_DIGITS))
    )
    times, over = scales(only(outlines, cells.is_not_null())).values.struct.unnest()
    return digits.cast(pl.Int64, strict=False) // over * times


class Amount(Fixed):
    """Money or par, in cents. The column `par` comes out as `par_cents`.

    `debit` is the sign of `467.31 DR`, and `467.31 CR` has the other. Without it, both are refused.
    """

    suffix = "_cents"
    _example = "an amount; write it as 1234.50"

    def __init__(self, sign: Sign = "non-negative", *, debit: Literal[1, -1] | None = None) -> None:
        super().__init__(2, sign, most=Decimal(MAX_CENTS).scaleb(-2))
        self._debit = debit

    def _sign_in(self, around: str, conventions: Conventions) -> int | None:
        around = around.replace("\\$", "$")  # as it is when pasted from Markdown
        for currency, spellings in CURRENCIES.items():
            around, found = re.subn(spellings, "", around, count=1)
            if found:
                conventions.currencies.add(currency)
                break
        around = around.replace("$", "", 1)
        if self._debit and (side := _DEBIT_OR_CREDIT.search(around)):
            sign = self._debit if side[1] or side[2] else -self._debit
            return sign if around.replace(side[0], "", 1) == "0" else None
        return super()._sign_in(around, conventions)


class Whole(Fixed):
    """A whole number."""

    _example = "a whole number; write it as 1234"

    def __init__(
        self, sign: Sign = "non-negative", *, least: int | None = None, most: int | None = None
    ) -> None:
        super().__init__(0, sign, least=least, most=most)
