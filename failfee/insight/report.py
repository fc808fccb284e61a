"""A month's report, as one page that needs no other file."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Literal

from failfee.domain.disk import write_file
from failfee.domain.errors import WrongUsage
from failfee.domain.money import dollars
from failfee.home.booking.months import Net, check_month, not_booked, open_months
from failfee.home.results import amounts
from failfee.insight.page.facts import gather
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.output_guard import check_output
from failfee.store.overlay import overlay


@dataclass(frozen=True)
class Report:
    """A page that was written, and its main figures."""

    path: Path
    month: str
    ledger: str | None
    lang: str
    stages: list[str]
    closed: bool
    fees: dict[str, Decimal]
    """What sellers were charged; with `ledger`, what that ledger was."""
    nets: list[Net]


def report(
    month: str,
    *,
    ledger: str | None = None,
    lang: Literal["en", "fr"] = "en",
    output: PathLike | None = None,
    home: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> Report:
    """Write the report of a month, written as `2021-05`, to `output` or under the home's out/reports/.

    With `ledger` it is that participant's statement: its own trades and the public rates, and no more.
    Raises InputRefused if the month has neither a booked day nor an adjustment.
    """
    check_month(month)
    if lang not in ("en", "fr"):
        raise WrongUsage(f"there is no report in {lang!r}; use en or fr")
    place = Home(home)
    path = None if output is None else check_output(output, home=home)
    with overlay(place, wait_seconds) as store:
        if month not in {*store.history.months, *open_months(store.history)}:
            raise not_booked(store.history, month)
        facts = gather(store, month, ledger)

    from failfee.insight.page.render import render  # matplotlib takes a second to load

    path = path or place.reports / f"{facts.ledger or 'market'}_{month.replace('-', '')}_{lang}.html"
    write_file(path, render(facts, lang).encode())
    nets = [Net(*row[:3], *map(dollars, row[3:])) for row in facts.nets.iter_rows()]
    return Report(
        path, month, facts.ledger, lang, facts.stages, facts.closed, amounts(facts.fees_cents), nets
    )
