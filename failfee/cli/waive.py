"""`failfee waive` and `failfee reinstate`."""

from collections.abc import Callable
from typing import Any

import click

from failfee.cli.common import DATE, dry_run_option, home_option, json_option, wait_option
from failfee.cli.summaries import print_run


def correction_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the options of every command that corrects booked days."""
    reason = click.option(
        "--reason", metavar="TEXT", help="Why, for the audit trail. Only a dry run needs none."
    )
    for decorate in (json_option, wait_option, dry_run_option, home_option, reason):
        function = decorate(function)
    return function


def _waiver_command(function: Callable[..., None]) -> click.Command:
    for decorate in (
        correction_options,
        click.option("--cuid", metavar="CUID", help="Only trades in which this CUID sells or buys."),
        click.option("--isin", metavar="ISIN", help="Only trades in this security."),
        click.option("--date", "business_date", type=DATE, help="Only this day. Default: every booked day."),
        click.option("--all", "all_trades", is_flag=True, help="Every trade within those limits, and no ID."),
        click.argument("transaction_id", metavar="[ID]", required=False),
    ):
        function = decorate(function)
    return click.command()(function)


@_waiver_command
def waive(as_json: bool, **arguments: Any) -> None:
    """Remove a trade's fee, or all the fees of an outage.

    A waived trade still counts in the fail rate. --all needs --date, --isin or --cuid.

    \b
    Examples:
      failfee waive T0012 --reason "Appeal upheld"
      failfee waive --all --date 2021-05-25 --reason "CDSX outage"
    """
    from failfee.home.booking import waivers

    print_run(waivers.waive(**arguments), as_json)


@_waiver_command
def reinstate(as_json: bool, **arguments: Any) -> None:
    """Put waived fees back.

    \b
    Examples:
      failfee reinstate T0012 --reason "The appeal was withdrawn"
      failfee reinstate --all --date 2021-05-25 --cuid PTAR --reason "Not hit by the outage"
    """
    from failfee.home.booking import waivers

    print_run(waivers.reinstate(**arguments), as_json)
