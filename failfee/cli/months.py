"""`failfee month`, `close`, `waive` and `reinstate`."""

from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from failfee.cli.summaries import STAGES, print_fields, print_run
from failfee.cli.support import (
    DATE,
    dry_run_option,
    home_option,
    json_option,
    log,
    print_json,
    print_table,
    wait_option,
)
from failfee.domain.money import by_currency

if TYPE_CHECKING:
    from failfee.books.months import MonthResult
    from failfee.books.results import RunResult


@click.command()
@click.argument("month", metavar="YYYY-MM")
@home_option
@wait_option
@json_option
def month(as_json: bool, **arguments: Any) -> None:
    """Publish a month to date.

    \b
    Example:
      failfee month 2021-05
    """
    from failfee.books import months

    _print_month(months.month(**arguments), as_json)


@click.command()
@click.argument("month", metavar="YYYY-MM")
@home_option
@wait_option
@json_option
def close(as_json: bool, **arguments: Any) -> None:
    """Freeze a month once it is billed.

    Its files never change again. Later corrections to it become adjustments in the earliest open month.

    \b
    Example:
      failfee close 2021-05
    """
    from failfee.books import months

    _print_month(months.close(**arguments), as_json)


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
    from failfee.books import waivers

    _print_waiver(waivers.waive(**arguments), as_json)


@_waiver_command
def reinstate(as_json: bool, **arguments: Any) -> None:
    """Put a waived fee back.

    \b
    Example:
      failfee reinstate T0012 --reason "The appeal was withdrawn"
    """
    from failfee.books import waivers

    _print_waiver(waivers.reinstate(**arguments), as_json)


def _print_waiver(result: "RunResult", as_json: bool) -> None:
    for warning in result.warnings:
        log("warning", warning)
    print_run(result, as_json)


def _print_month(result: "MonthResult", as_json: bool) -> None:
    if as_json:
        return print_json(asdict(result))
    state = "closed" if result.closed else "complete and open" if result.complete else "to date"
    days = f"{result.business_days} business day{'' if result.business_days == 1 else 's'}"
    click.secho(f"{result.month}, {state}: {days}, revision {result.revision}\n", bold=True)
    money = ("receivable", "payable", "adjustments", "net", "exchanged")
    rows = ((n.ledger, n.currency, *(f"{getattr(n, name):,f}" for name in money)) for n in result.nets)
    print_table(("ledger", "currency", *money), rows, right=range(2, 7))
    click.echo()
    return print_fields(
        ("Fees", by_currency(result.fees)),
        *(("Stage", STAGES[stage]) for stage in result.stages),
        ("Files", result.folder),
        ("Chain head", result.chain_head),
    )
