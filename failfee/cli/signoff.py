"""`failfee signoff`."""

from dataclasses import asdict
from typing import Any

import click

from failfee.cli.break_output import print_bridge
from failfee.cli.common import (
    PATH,
    home_option,
    json_option,
    print_json,
    printable,
    rules_option,
    wait_option,
)
from failfee.cli.document_options import format_option, lang_option
from failfee.domain.money import by_currency


@click.command()
@click.argument("month", metavar="YYYY-MM")
@click.option("--carry", is_flag=True, help="Take the unresolved breaks into the next month.")
@click.option("--ledger", metavar="LEDGER", help="Only this ledger. Default: every tracked one.")
@click.option("--note", metavar="TEXT", help="A remark to keep with the signature.")
@click.option(
    "--output", type=PATH, metavar="FILE", help="Write the signed-off reconciliation: .pdf or .xlsx."
)
@format_option("pdf", "xlsx")
@lang_option
@rules_option
@home_option
@wait_option
@json_option
def signoff(as_json: bool, **arguments: Any) -> None:
    """Sign off a month's reconciliation.

    It records the bridge as it stands, and is refused while breaks are open or queried. With [controls]
    second_person = true in the rules file, whoever prepared the month cannot sign it. That control rests on
    the operating system's accounts: people who share an account count as one.

    \b
    Example:
      failfee signoff 2021-05 --carry --output signoff.pdf
    """
    from failfee.review.fees.rows import counted
    from failfee.review.register.signoff import signoff

    result = signoff(**arguments)
    if as_json:
        print_json(asdict(result))
        return
    done = "is signed off" if result.recorded else "was signed off already, and has not changed"
    click.secho(printable(" ".join(filter(None, (result.month, ", ".join(result.ledgers), done)))), bold=True)
    for bridge in result.bridges:
        print_bridge(bridge)
    lines = [
        f"Prepared by {', '.join(result.prepared_by)}. Signed by {result.signed_by} at {result.signed_at}."
    ]
    if result.second_person:
        lines.append("A second person was required. That rests on the operating system's accounts.")
    if result.adjustments:
        lines.append(f"Adjustments to earlier months, outside the bridge: {by_currency(result.adjustments)}.")
    if result.written_off:
        lines.append(f"Written off: {by_currency(result.written_off)}.")
    if result.carried:
        lines.append(f"Carried into {result.carried_to}: {counted(len(result.carried), 'break')}.")
    lines += [f"Written to {file}" for file in result.files]
    click.echo("\n" + "\n".join(map(printable, lines)))
