"""`failfee explain`."""

import shutil
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from failfee.cli.common import (
    DATE,
    home_option,
    json_option,
    print_json,
    printable,
    wait_option,
)
from failfee.domain.money import by_currency

if TYPE_CHECKING:
    pass


@click.command()
@click.argument("transaction_id", metavar="ID")
@click.option("--date", "business_date", type=DATE, help="One day. Default: every booked day is searched.")
@home_option
@wait_option
@json_option
def explain(as_json: bool, **arguments: Any) -> None:
    """Tell a trade's story: why it was charged, or why it was not.

    \b
    Example:
      failfee explain T20211404521U
    """
    from failfee.review.explain.explain import explain

    result = explain(**arguments)
    if as_json:
        return print_json(asdict(result))
    width = max(min(shutil.get_terminal_size((110, 24)).columns, 110), 50)
    click.secho(
        "\n".join(textwrap.wrap(printable(f"{result.transaction_id}: {result.summary}"), width)), bold=True
    )
    before: dict[str, str] = {}
    for day in result.days:
        fee = by_currency({day.currency or "": day.fee}) if day.fee else "waived" if day.waived else "no fee"
        click.secho(f"\n{day.business_date:%A} {day.business_date}: {fee}", bold=True)
        for heading, text in day.story.items():
            said = (
                "As on the day before."
                if before.get(heading) == text and heading in ("Trade", "Rate")
                else text
            )
            lines = textwrap.wrap(printable(said), width - 14, break_long_words=False, break_on_hyphens=False)
            click.echo(f"  {heading:<12}" + f"\n{'':14}".join(lines))
        before = day.story
    return None
