"""`failfee reconcile`."""

from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING, Any

import click

from failfee.cli.break_output import (
    all_option,
    chosen_period,
    date_option,
    month_option,
    print_breaks,
    print_bridge,
    print_verdict,
)
from failfee.cli.common import (
    PATH,
    TakesLists,
    home_option,
    json_option,
    log_notes,
    print_json,
    printable,
    rules_option,
    wait_option,
)

if TYPE_CHECKING:
    pass


@click.command(cls=TakesLists)
@click.argument("theirs", type=PATH)
@click.option(
    "--against", multiple=True, type=PATH, metavar="OURS...", help="Our files or folders. Default: the home."
)
@home_option
@click.option("--ledger", metavar="LEDGER", help="Our ledger, where the files or the home hold several.")
@date_option
@month_option
@click.option(
    "--tolerance", default="0", metavar="AMOUNT", help="Let a matched fee be out by this much. Default: 0."
)
@click.option("--participants", type=PATH, metavar="FILE", help="Each ledger's CUIDs, for comparing mirrors.")
@click.option(
    "--output", type=PATH, metavar="FILE", help="Write the breaks to a .csv, or a workbook to an .xlsx."
)
@rules_option
@wait_option
@all_option
@json_option
def reconcile(day: date | None, month: str | None, show_all: bool, as_json: bool, **arguments: Any) -> None:
    """Explain every difference between two sets of fees.

    THEIRS is a daily file, a month-end file or a net.csv. Ours can be daily or month-end files, your own
    books (a table of transaction_id and fee), a counterparty's files, or a home. A difference is theirs
    less ours. It exits 1 if it finds breaks.

    \b
    Example:
      failfee reconcile PTM20_202105.csv --against daily/*/PTM20_*.csv
      failfee reconcile PTM20_202105.csv --home my-home --output breaks.xlsx
    """
    from failfee.review.reconcile.reconcile import reconcile

    result = reconcile(period=chosen_period(day, month), **arguments)
    log_notes(result.notes)
    if as_json:
        bridges = [asdict(bridge) for bridge in result.bridges]
        print_json(vars(result) | {"breaks": list(map(vars, result.breaks)), "bridges": bridges})
    else:
        click.echo(printable(result.compared))
        print_breaks(result.breaks, show_all, one_file=False, where=False)
        for bridge in result.bridges:
            print_bridge(bridge)
        print_verdict(result.breaks, f"; written to {output}" if (output := arguments["output"]) else "")
    click.get_current_context().exit(1 if result.breaks else 0)
