"""The column types that hold text and codes."""

import re
import unicodedata
from collections.abc import Sequence
from string import ascii_uppercase

import polars as pl

from failfee.read import limits
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions
from failfee.read.values.cell_type import BulkReader, CellType, only
from failfee.read.values.spelling import folded

_GUARDED = re.compile(r"'+[=+\-@\t\r]")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_EXCEL_NUMBER = re.compile(r"(?:[0-9][.,][0-9]+E[+-]?|[0-9]E\+|[0-9]{2,3}[.,][0-9]+E\+)[0-9]+", re.IGNORECASE)
_ORDINARY = (
    r"^(?:[0-9A-Za-z][0-9A-Za-z/_-]*"
    r"|(?:[A-DF-Za-zÀ-ÿ][ -~\xa0-ÿ]*|E[ -9;-~\xa0-ÿ]*|[0-9][ -DF-df-~\xa0-ÿ]*)[!-~À-ÿ])$"
)
"""Text that every rule leaves as it is: no padding, no control character, no `7.65E+04`, no `Err:502`."""
_ISIN = "[A-Z]{2}[A-Z0-9]{9}[0-9]"
_AS_DIGITS = {ord(letter): str(int(letter, 36)) for letter in ascii_uppercase}
_DOUBLED = str.maketrans("0123456789", "0246813579")
"""The sum of the digits of twice each digit."""


class Text(CellType):
    """Any text, trimmed. The apostrophe that we put before a would-be formula is taken off.

    `repeats=True` says that there are few distinct values, which are then held as categories.
    """

    def __init__(self, *, repeats: bool = False) -> None:
        self._repeats = repeats

    @property
    def dtype(self) -> pl.DataType:
        return pl.Categorical() if self._repeats else pl.String()

    def read(self, text: str, conventions: Conventions) -> str:
        if _CONTROL.search(text):
            raise Unreadable("holds a control character; the file may be damaged, so export it again")
        text = unicodedata.normalize("NFC", text)  # a Mac may write é as e and an accent
        return text[1:] if _GUARDED.match(text) else text

    def bulk_reader(self, conventions: Conventions) -> BulkReader:
        return lambda cells: only(cells, cells.str.contains(_ORDINARY))


class Identifier(Text):
    """A name that is kept as it is: `054926`, `7650E1`, `NA`. One that Excel spoilt is refused."""

    def read(self, text: str, conventions: Conventions) -> str:
        if _EXCEL_NUMBER.fullmatch(text):
            raise Unreadable(
                "Excel has turned this ID into a number in scientific notation, and its digits are lost;"
                " export the file again, with the column formatted as Text"
            )
        return super().read(text, conventions)


class Code(CellType):
    """Letters and digits, such as a CUID or a ledger, in upper case. It is safe in a file's name."""

    @property
    def dtype(self) -> pl.DataType:
        return pl.Categorical()

    def read(self, text: str, conventions: Conventions) -> str:
        if not (text.isascii() and text.isalnum()):
            Identifier().read(text, conventions)
            raise Unreadable("not a code; use only letters and digits")
        if len(text) > limits.CODE_CHARACTERS:
            raise Unreadable(f"too long for a code; the limit is {limits.CODE_CHARACTERS} characters")
        return text.upper()


def _check_digit(stem: str) -> int:
    digits = stem.translate(_AS_DIGITS)[::-1]
    return -sum(map(int, digits[::2].translate(_DOUBLED) + digits[1::2])) % 10


def is_isin(text: str) -> bool:
    """Whether this is an ISIN in upper case, with the right check digit (ISO 6166)."""
    return re.fullmatch(_ISIN, text) is not None and _check_digit(text[:11]) == int(text[11])


def valid_isins(isins: pl.Series) -> pl.Series:
    """Apply `is_isin` to a whole column, once for each distinct value. Null stays null."""
    isins = isins.cast(pl.String)
    return isins.is_in([isin for isin in isins.drop_nulls().unique() if is_isin(isin)])


class Isin(Code):
    """An ISIN with the right check digit, in upper case."""

    def read(self, text: str, conventions: Conventions) -> str:
        isin = text.upper()
        if not (text.isascii() and re.fullmatch(_ISIN, isin)):
            raise Unreadable("not an ISIN; it has 12 letters and digits, such as CA135087J397")
        if not is_isin(isin):
            raise Unreadable("wrong ISIN check digit; one of its characters is mistyped, so look it up again")
        return isin


class Choice(CellType):
    """One of a few codes, in any case, or spelled out.

    Choice("CAD", "USD")
    Choice(B=("Buyer", "Acheteur"), S=("Seller", "Vendeur"))
    """

    holds = "choices"

    def __init__(self, *codes: str, **spelled_out: Sequence[str]) -> None:
        self.codes = (*codes, *(code for code in spelled_out if code not in codes))
        self._words = {folded(word): code for code, words in spelled_out.items() for word in words}
        self._words |= {folded(code): code for code in self.codes}

    @property
    def dtype(self) -> pl.DataType:
        return pl.Enum(self.codes)

    def read(self, text: str, conventions: Conventions) -> object:
        # Spacing and hyphens do not matter, but `C?`, `-1` and `#N/A` are not codes.
        if re.fullmatch(r"\w[\w\s'’./-]*", text) and (code := self._words.get(folded(text))):
            return code
        raise Unreadable(
            f"unknown code; use one of {', '.join(self.codes)}, or map it under [values] in the rules file"
        )


class YesNo(Choice):
    """Y or N, also as Yes, Oui, True, 1 and so on. It comes out as a Boolean, or with `letters` as Y or N."""

    def __init__(self, *, letters: bool = False) -> None:
        super().__init__(
            Y=("yes", "oui", "o", "true", "t", "vrai", "1"), N=("no", "non", "false", "f", "faux", "0")
        )
        self._letters = letters

    @property
    def dtype(self) -> pl.DataType:
        return super().dtype if self._letters else pl.Boolean()

    def read(self, text: str, conventions: Conventions) -> object:
        # pandas writes a column of 1 and 0 as floats once it has a blank.
        letter = super().read(re.sub(r"^([01])[.,]0+$", r"\1", text), conventions)
        return letter if self._letters else letter == "Y"
