"""The column types that hold numbers. Each comes out as a whole number, and no float is involved."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

import polars as pl

from failfee.domain.money import MAX_CENTS
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.cell_type import CellType, Shortcut, only

Sign = Literal["positive", "non-negative", "signed"]

_MOST_UNITS = 10**18 - 1
_SPACES = " \u00a0\u202f\u2009"
_DECORATED = re.compile(r"([^0-9.,]*)([0-9.,](?:.*[0-9.,])?)([^0-9.,]*)")
_SIGNS = {("", ""): 1, ("+", ""): 1, ("", "+"): 1, ("-", ""): -1, ("", "-"): -1, ("(", ")"): -1}
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_SHAPES = [
    re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)(?:[{mark}]([0-9]*))?")
    for mark, group in ((".", ","), (",", r"\."), (".,", f"[{_SPACES}]"), (".,", "['’]"))
]
_SCIENTIFIC = re.compile(r"([0-9])(?:[.,]([0-9]+))?[Ee]([+-]?[0-9]{1,3})")


class Fixed(CellType):
    """An exact decimal as a whole number of its last place: with `Fixed(3)`, 1.25 comes out as 1250.

    A further decimal is refused unless it is 0. `least` and `most` are in the file's own units.
    `percent` allows a `%` sign after the number.
    """

    holds = "numbers"
    _unit = ""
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
        sign, number = self._undecorated(text)
        whole, fraction = self._digits(number, conventions)
        if fraction[self.places :].strip("0"):
            most = f"has more than {self.places} decimals" if self.places else "is not a whole number"
            raise Unreadable(f"{most}; nothing is rounded here, so correct it at its source")
        units = sign * int(whole + fraction[: self.places].ljust(self.places, "0") or "0")
        if self._least <= units <= self._most:
            return units
        if units <= 0 and self._sign != "signed":
            fault = "is negative" if units else "is zero"
            raise Unreadable(f"{fault}; it must be {'above 0' if self._sign == 'positive' else '0 or more'}")
        side, limit = ("large", self._most) if units > self._most else ("small", self._least)
        raise Unreadable(f"too {side}; the limit is {Decimal(limit).scaleb(-self.places).normalize():,f}")

    def _undecorated(self, text: str) -> tuple[int, str]:
        """The sign, and the digits with their marks."""
        if match := _DECORATED.fullmatch(text):
            around = re.sub(r"\s", "", f"{match[1]}0{match[3]}").replace("−", "-").replace("–", "-")
            around = around.replace("\\$", "$")  # as it is when pasted from Markdown
            before, _, after = around.replace("%" if self.percent else self._unit, "", 1).partition("0")
            if sign := _SIGNS.get((before, after)):
                return sign, match[2]
        if self._unit and re.fullmatch(r"\$\s*-|-\s+\$", text):  # 0 in Excel's Accounting format
            return 1, "0"
        raise Unreadable(f"not {self._example}")

    def _digits(self, number: str, conventions: Conventions) -> tuple[str, str]:
        """The digits before the decimal mark, and those after it."""
        if _EITHER_WAY.fullmatch(number):
            mark = number[-4]
            has_thousands = self._most >= 1000 * 10**self.places
            if has_thousands and mark != conventions.decimal_mark(
                "." if self.places > 2 and mark == "." else None
            ):
                return number.replace(mark, ""), ""
            return number[:-4], number[-3:]
        for shape in _SHAPES:
            if (match := shape.fullmatch(number)) and (match[1] or match[2]):
                return re.sub("[^0-9]", "", match[1]), match[2] or ""
        if match := _SCIENTIFIC.fullmatch(number):
            # Excel saves 0.0000137 as 1.37E-05, which is whole, but 123456789012 as 1.23457E+11.
            exponent, decimals = int(match[3]), match[2] or ""
            if exponent > len(decimals):
                raise Unreadable("is in scientific notation, which may have lost digits; export it in full")
            digits, point = "0" * -exponent + match[1] + decimals, max(exponent, 0) + 1
            return digits[:point], digits[point:]
        raise Unreadable(f"not {self._example}")

    def shortcuts(self, conventions: Conventions) -> Sequence[Shortcut]:
        return (self._whole, self._plain, self._grouped) if self.places <= 12 else ()

    def _whole(self, cells: pl.Series) -> pl.Series:
        scale = 10**self.places
        wholes = _within(cells.cast(pl.Int64, strict=False), -(-self._least // scale), self._most // scale)
        return wholes * pl.Series([scale])

    def _plain(self, cells: pl.Series) -> pl.Series:
        shaped = cells.str.contains(rf"^-?[0-9]{{1,18}}{self._fraction('.,')}$")
        units = self._units(cells)
        if units.null_count() > cells.null_count():
            units = self._units(cells.str.replace(",", ".", literal=True))
        return only(units, shaped)

    def _grouped(self, cells: pl.Series) -> pl.Series:
        """`-$34,113,437.50` and `34 113 437,50 $`, or plain numbers that are padded."""
        cells = cells.str.strip_chars(" ")
        unit = r"\$?" if self._unit else ""
        point, comma = self._fraction("."), self._fraction(",")
        lead = "[1-9][0-9]{0,2}"
        english = rf"^-?{unit}(?:[0-9]+{point}|{lead}(?:,[0-9]{{3}})+{point})$"
        french = rf"^-?(?:[0-9]+|{lead}(?:[{_SPACES}][0-9]{{3}})+){comma}[{_SPACES}]?{unit}$"
        is_english = cells.str.contains(english) & ~cells.str.contains(rf"^-?{unit}{lead},[0-9]{{3}}$")
        bare = only(cells, is_english).str.replace_many(["$", ","], [""])
        if not is_english.all():
            spaced = only(cells, cells.str.contains(french))
            bare = bare.fill_null(spaced.str.replace_many([",", "$", *_SPACES], [".", *[""] * 5]))
        return self._units(bare)

    def _fraction(self, marks: str) -> str:
        """Decimals that fit, but never exactly three of them, which might be thousands."""
        lengths = [
            f"[0-9]{{1,{min(self.places, 2)}}}",
            f"[0-9]{{{self.places}}}0{{{max(4 - self.places, 1)},}}",
        ]
        if self.places > 3:
            lengths.append(f"[0-9]{{4,{self.places}}}")
        return f"(?:[{marks}](?:{'|'.join(lengths)}))?" if self.places else ""

    def _units(self, cells: pl.Series) -> pl.Series:
        units = cells.cast(pl.Decimal(18, self.places), strict=False).to_physical().cast(pl.Int64)
        return _within(units, self._least, self._most)


def _within(numbers: pl.Series, least: int, most: int) -> pl.Series:
    return only(numbers, (numbers >= least) & (numbers <= most))


class Amount(Fixed):
    """Money or par, in cents. The column `par` comes out as `par_cents`."""

    suffix = "_cents"
    _unit = "$"
    _example = "an amount; write it as 1234.50"

    def __init__(self, sign: Sign = "non-negative") -> None:
        super().__init__(2, sign, most=Decimal(MAX_CENTS).scaleb(-2))


class Whole(Fixed):
    """A whole number."""

    _example = "a whole number; write it as 1234"

    def __init__(
        self, sign: Sign = "non-negative", *, least: int | None = None, most: int | None = None
    ) -> None:
        super().__init__(0, sign, least=least, most=most)
