"""Pages of positioned text and boxes. Lengths are in points, from the top left corner."""

from dataclasses import dataclass, field

from failfee.documents.pdf.fonts import Style

LETTER = (612.0, 792.0)
MARGIN = 46.0
_FOOT = 62.0


@dataclass(frozen=True, slots=True)
class Text:
    x: float
    baseline: float
    text: str
    style: Style


@dataclass(frozen=True, slots=True)
class Box:
    x: float
    top: float
    width: float
    height: float
    colour: str


@dataclass
class Page:
    boxes: list[Box] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)


class Pages:
    """The pages so far, and `y`, how far down the last one is filled."""

    def __init__(self, *, landscape: bool) -> None:
        self.size = (LETTER[1], LETTER[0]) if landscape else LETTER
        self.width = self.size[0] - 2 * MARGIN
        self.bottom = self.size[1] - _FOOT
        self.pages = [Page()]
        self.y = MARGIN

    def make_room(self, height: float) -> bool:
        """Start a page unless this much fits, and say whether one was started."""
        if self.y + height <= self.bottom or self.y == MARGIN:
            return False
        self.pages.append(Page())
        self.y = MARGIN
        return True

    def put(self, x: float, top: float, text: str, style: Style) -> None:
        """Place one line of text. `x` counts from the left margin."""
        if text:
            self.pages[-1].texts.append(Text(MARGIN + x, top + style.size, text, style))

    def box(self, x: float, top: float, width: float, height: float, colour: str) -> None:
        self.pages[-1].boxes.append(Box(MARGIN + x, top, width, height, colour))

    def paragraph(self, text: str, style: Style, *, indent: float = 0, after: float = 0) -> None:
        for line in style.wrap(text, self.width - indent):
            self.make_room(style.line_height)
            self.put(indent, self.y, line, style)
            self.y += style.line_height
        self.y += after
