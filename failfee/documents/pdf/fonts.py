"""The embedded fonts, and measuring and wrapping text in them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from failfee.documents.look import INK
from failfee.domain.errors import FailfeeError

SANS, BOLD, SERIF = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSerif-Bold"
CONDENSED_PCT = 90
"""DejaVu is a wide face. At this width it equals its own condensed cut."""

_SPACING = re.compile(r"[ \t\n\r\v\f\x85\u2028\u2029]+")


@dataclass(frozen=True)
class Style:
    font: str
    size: float
    colour: str = INK

    @property
    def line_height(self) -> float:
        return self.size * 1.35

    def width(self, text: str) -> float:
        return _unit_width(text, self.font) * self.size * CONDENSED_PCT / 100

    def wrap(self, text: str, width: float) -> list[str]:
        """Break text into lines at its spaces, and inside a word only if the word is too long by itself."""
        width += 0.01  # A column is often exactly as wide as its longest text.
        if self.width(text) <= width:
            return [text]
        lines = [""]
        for word in text.split(" "):
            if lines[-1] and self.width(f"{lines[-1]} {word}") <= width:
                lines[-1] += f" {word}"
                continue
            if lines[-1]:
                lines.append("")
            for letter in word:
                if lines[-1] and self.width(lines[-1] + letter) > width:
                    lines.append("")
                lines[-1] += letter
        return lines


class Printable:
    """Makes text fit for the fonts, and remembers the texts that could not be printed as they are."""

    def __init__(self) -> None:
        self.altered: dict[str, None] = {}

    def __call__(self, text: str) -> str:
        """Put text on one line, and write a character that cannot be printed as its code, `[U+4E2D]`."""
        text = _SPACING.sub(" ", unicodedata.normalize("NFC", text)).strip(" ")
        shown = "".join(map(_shown, text))
        if "[U+" in shown and shown != text:
            self.altered[text] = None
        return shown


@cache
def _shown(letter: str) -> str:
    if unicodedata.category(letter) in ("Cc", "Cf"):
        return ""
    # Right-to-left scripts have glyphs, but would come out backwards and unjoined.
    backwards = unicodedata.bidirectional(letter) in ("R", "AL")
    if backwards or any(ord(letter) not in font(name).face.charToGlyph for name in (SANS, BOLD)):
        return f"[U+{ord(letter):04X}]"
    return letter


@cache
def font(name: str) -> TTFont:
    """Load one of the fonts that matplotlib ships, without the second that importing it takes."""
    package = find_spec("matplotlib")
    if not package or not package.origin:
        raise FailfeeError("the PDF fonts come with matplotlib, which is missing; install failfee again")
    loaded = TTFont(name, str(Path(package.origin).parent / f"mpl-data/fonts/ttf/{name}.ttf"))
    pdfmetrics.registerFont(loaded)
    return loaded


@lru_cache(maxsize=4096)
def _unit_width(text: str, name: str) -> float:
    return float(font(name).stringWidth(text, 1))
