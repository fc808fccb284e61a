"""The charts, as SVG. Floats place the marks; every label is formatted from an exact value."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from io import StringIO
from itertools import groupby
from math import ceil, nan

from markupsafe import Markup, escape
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from failfee.documents.language import NBSP, Language
from failfee.insight.page.facts import Rates

COLOURS = {
    "ink": "#16283c",
    "muted": "#566474",
    "rule": "#dde2e8",
    "daily": "#86a4c4",
    "earlier": "#c4cfdb",
    "average": "#16283c",
    "warning": "#b26a00",
    "activation": "#b3261e",
    "dynamic": "#fbe9e0",
    "fee": "#b3261e",
    "target": "#2a6099",
    "receives": "#2a6099",
    "pays": "#c8553d",
}
"""The page's legends and styles take their colours from here too."""

_INCHES = {"wide": 9.6, "narrow": 3.4}
"""Each chart is drawn twice, so that its text is never shrunk to fit a phone."""
_DIGIT_INCHES, _CAPITAL_INCHES = 0.07, 0.095
_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": COLOURS["muted"],
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": COLOURS["rule"],
    "xtick.color": COLOURS["muted"],
    "ytick.color": COLOURS["muted"],
    "ytick.major.size": 0,
}


class Charts:
    def __init__(self, language: Language) -> None:
        self._language = language
        self._drawn = 0

    def fail_rate(self, days: Sequence[Rates], in_month: int, label: str) -> Markup:
        """Draw the paper's Chart 4. The last `in_month` days are the month's own."""

        def draw(axes: Axes, wide: bool) -> None:
            places, earlier = range(len(days)), len(days) - in_month
            colours = [COLOURS["earlier"]] * earlier + [COLOURS["daily"]] * in_month
            axes.bar(places, _floats([day.fail_rate_pct for day in days]), 0.7, color=colours)
            _steps(axes, [day.warning_pct for day in days], "warning", 1.2, (0, (5, 3)))
            _steps(axes, [day.activation_pct for day in days], "activation", 1.2, "-")
            averages = _floats([day.average_pct for day in days])
            axes.plot(places, averages, color=COLOURS["average"], lw=2, marker="o", ms=4, markevery=[-1])
            self._frame_days(axes, days, wide)

        return self._chart(draw, 2.9, label)

    def fee_rate(self, days: Sequence[Rates], label: str) -> Markup:
        def draw(axes: Axes, wide: bool) -> None:
            _steps(axes, [day.target_pct for day in days], "target", 1.8, (0, (3, 1.5)))
            _steps(axes, [Decimal(day.fee_rate_bps) / 100 for day in days], "fee", 2, "-")
            self._frame_days(axes, days, wide)

        return self._chart(draw, 1.8, label)

    def nets(self, nets_cents: Sequence[tuple[str, int]], label: str) -> Markup:
        """Draw the paper's Chart 8: a bar for each participant, from the largest receiver down."""
        codes, cents = zip(*sorted(nets_cents, key=lambda net: (-net[1], net[0])), strict=True)
        codes = tuple(code if len(code) <= 10 else f"{code[:9]}…" for code in codes)

        def draw(axes: Axes, wide: bool) -> None:
            places = range(len(codes))
            colours = [COLOURS["pays" if net < 0 else "receives"] for net in cents]
            axes.bar(places, [net / 100 for net in cents], 0.7, color=colours)
            axes.axhline(0, color=COLOURS["muted"], lw=0.8)
            axes.spines["bottom"].set_visible(False)
            axes.tick_params(axis="x", length=0)
            # With too many bars to name, the shape is what the chart is for, and the table has the names.
            named = places if len(codes) <= (55 if wide else 18) else range(0)
            upright = len(codes) * (max(map(len, codes)) + 2) > (112 if wide else 32)
            axes.set_xticks(named, codes[: len(named)], rotation=90 if upright else 0)
            spare = max(0, (8 if wide else 4) - len(codes)) / 2
            axes.set_xlim(-0.6 - spare, len(codes) - 0.4 + spare)
            axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: self._dollar_tick(value)))
            if max(map(abs, cents)) < 100:
                axes.set_ylim(-1, 1)

        return self._chart(draw, 2.5, label)

    def _dollar_tick(self, value: float) -> str:
        number = self._language.number(round(value))
        return f"{number}{NBSP}$" if self._language.code == "fr" else re.sub(r"(?=\d)", "$", number, count=1)

    def _frame_days(self, axes: Axes, days: Sequence[Rates], wide: bool) -> None:
        """Lay the business days out side by side, and shade the dynamic periods."""
        for dynamic, run in groupby(enumerate(days), key=lambda pair: pair[1].dynamic):
            if dynamic and (places := [place for place, _ in run]):
                axes.axvspan(places[0] - 0.5, places[-1] + 0.5, color=COLOURS["dynamic"], lw=0, zorder=0)
        ticks = range(0, len(days), ceil(len(days) / (11 if wide else 4)))
        axes.set_xticks(ticks, [self._language.short_day(days[tick].day) for tick in ticks])
        axes.set_xlim(-0.5, max(len(days), 5) - 0.5)
        low, high = axes.dataLim.intervaly
        axes.set_ylim(min(0, low * 1.2), max(high * 1.1, 0.5))
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(
            FuncFormatter(lambda value, _: self._language.percent(Decimal(round(value * 100)) / 100))
        )

    def _chart(self, draw: Callable[[Axes, bool], None], height: float, label: str) -> Markup:
        drawings = []
        for size, width in _INCHES.items():
            self._drawn += 1
            # The salt keeps the ids of one page's charts apart, and the same from run to run.
            with style.context(["default", {**_STYLE, "svg.hashsalt": str(self._drawn)}]):
                figure = Figure(figsize=(width, height if size == "wide" else height * 0.9))
                draw(axes := figure.add_subplot(), size == "wide")
                _leave_room_for_labels(figure, axes)
                figure.savefig(text := StringIO(), format="svg", transparent=True)
            drawings.append(_inline(text.getvalue(), size, label))
        return Markup("".join(drawings))


def _leave_room_for_labels(figure: Figure, axes: Axes) -> None:
    """Set the margins from the labels' lengths, since the browser chooses the font."""
    width, height = figure.get_size_inches()
    left = max(6, *(len(label.get_text()) for label in axes.get_yticklabels())) * _DIGIT_INCHES + 0.1
    upright = [len(label.get_text()) for label in axes.get_xticklabels() if label.get_rotation()]
    bottom = max(upright, default=2) * _CAPITAL_INCHES + 0.1
    figure.subplots_adjust(left / width, bottom / height, 1 - 0.15 / width, 1 - 0.08 / height)


def _floats(values: Sequence[Decimal | None]) -> list[float]:
    return [nan if value is None else float(value) for value in values]


def _steps(axes: Axes, values: Sequence[Decimal | None], colour: str, width: float, dashes: object) -> None:
    edges = [place - 0.5 for place in range(len(values) + 1)]
    axes.stairs(_floats(values), edges, baseline=None, color=COLOURS[colour], lw=width, ls=dashes, zorder=1.9)


def _inline(document: str, size: str, label: str) -> str:
    """Turn an SVG file into an element of the page, with the page's font and no style of its own."""
    box = re.findall(r'viewBox="[^"]*"', document)[0]
    body = document[document.index("</metadata>") + len("</metadata>") :]
    body = re.sub(r'<style.*?</style>|(?<=<g) id="[^"]*"|font-family: [^;"]*;? ?', "", body, flags=re.DOTALL)
    body = re.sub(r"\s*\n\s*", " ", body)
    return f'<svg class="{size}" {box} role="img" aria-label="{escape(label)}">{body}'
