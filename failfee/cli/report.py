"""`failfee report`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from failfee.cli.common import home_option, json_option, print_json, wait_option


@click.command()
@click.argument("month", metavar="YYYY-MM")
@click.option(
    "--ledger", metavar="LEDGER", help="That participant's statement, with nothing of anyone else's."
)
@click.option(
    "--lang", type=click.Choice(["en", "fr"], case_sensitive=False), default="en", help="Default: en."
)
@click.option(
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Where to write the page. Default: under out/reports/ in the home.",
)
@home_option
@wait_option
@json_option
def report(as_json: bool, **arguments: Any) -> None:
    """Write a month's report as one HTML page, and print its path.

    The page works offline, prints, and reads on a phone.

    \b
    Examples:
      failfee report 2020-03
      failfee report 2020-03 --ledger HUA10 --lang fr --output releve.html
    """
    from failfee.insight import report as insight

    written = insight.report(**arguments)
    if as_json:
        print_json(asdict(written))
    else:
        click.echo(written.path)
