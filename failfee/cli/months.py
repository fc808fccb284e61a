"""`failfee month` and `failfee close`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from failfee.cli.common import (
    dry_run_option,
    home_option,
    json_option,
    print_json,
    print_table,
    wait_option,
)
from failfee.cli.summaries import STAGES, print_fields
from failfee.domain.money import by_currency

if TYPE_CHECKING:
    from failfee.home.booking.months import MonthResult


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
    from failfee.home.booking import months

    _print_month(months.month(**arguments), as_json)


@click.command()
@click.argument("month", metavar="YYYY-MM")
@click.option("--reason", metavar="TEXT", help="A note for the audit trail.")
@home_option
@dry_run_option
@wait_option
@json_option
def close(as_json: bool, **arguments: Any) -> None:
    """Freeze a month once it is billed.

    Its files never change again. Later corrections to it become adjustments in the earliest open month.

    \b
    Examples:
      failfee close 2021-05 --dry-run
      failfee close 2021-05
    """
    from failfee.home.booking import months

    _print_month(months.close(**arguments), as_json)


def _print_month(result: "MonthResult", as_json: bool) -> None:
    if as_json:
        return print_json(asdict(result))
    state = "closed" if result.closed else "complete and open" if result.complete else "to date"
    if result.dry_run:
        click.secho("Dry run: nothing was closed or written.", fg="yellow")
        state = "as it would be closed"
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
