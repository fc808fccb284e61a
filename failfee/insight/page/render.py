"""Facts into HTML. Every value is escaped unless it is a chart."""

from decimal import Decimal
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from failfee.documents.language import Language
from failfee.domain.version import __version__
from failfee.insight.page.charts import COLOURS, Charts
from failfee.insight.page.facts import Facts, Rates

WORDS = Path(__file__).parent / "words.toml"
_LEAST_SHOWN_PCT = Decimal("0.0001")


def render(facts: Facts, lang: str) -> str:
    language = Language(lang, WORDS)
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    for name in ("number", "amount", "money", "par", "percent", "share", "bps", "month", "day", "short_day"):
        environment.filters[name] = getattr(language, name)
    environment.globals |= {
        "facts": facts,
        "lang": lang,
        "say": language.say,
        "charts": Charts(language),
        "colours": COLOURS,
        "distance": distance,
        "version": __version__,
    }
    return environment.get_template("page.html").render()


def distance(rates: Rates, threshold: str) -> tuple[bool, Decimal]:
    """Return whether the average has reached a threshold, and how many points lie between them.

    The level decides the first, because an average just short of a threshold can round to it.
    """
    reached = rates.level in (threshold, "activation")
    points = abs(getattr(rates, f"{threshold}_pct") - rates.average_pct)
    return reached, points if reached else max(points, _LEAST_SHOWN_PCT)
