"""`failfee waive` and `failfee reinstate`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from failfee.cli.common import (
    DATE,
    dry_run_option,
    home_option,
    json_option,
    log,
    wait_option,
)
from failfee.cli.summaries import print_run

if TYPE_CHECKING:
    from failfee.home.results import RunResult


def _waiver_command(function: Callable[..., None]) -> click.Command:
    for decorate in (
        json_option,
        wait_option,
        dry_run_option,
        home_option,
        click.option("--reason", required=True, metavar="TEXT", help="Why, for the audit trail."),
        click.option("--date", "business_date", type=DATE, help="One day. Default: all its booked days."),
        click.argument("transaction_id", metavar="ID"),
    ):
        function = decorate(function)
    return click.command()(function)


@_waiver_command
def waive(as_json: bool, **arguments: Any) -> None:
    """Remove a trade's fee. It still counts in the fail rate.

    \b
    Example:
      failfee waive T0012 --date 2021-05-25 --reason "CDSX outage"
    """
    from failfee.home.booking import waivers

    _print_waiver(waivers.waive(**arguments), as_json)


@_waiver_command
def reinstate(as_json: bool, **arguments: Any) -> None:
    """Put a waived fee back.

    \b
    Example:
      failfee reinstate T0012 --reason "The appeal was withdrawn"
    """
    from failfee.home.booking import waivers

    _print_waiver(waivers.reinstate(**arguments), as_json)


def _print_waiver(result: "RunResult", as_json: bool) -> None:
    for warning in result.warnings:
        log("warning", warning)
    print_run(result, as_json)
