"""`failfee accrue`."""

from typing import TYPE_CHECKING, Any

import click

from failfee.cli.break_output import fail_rates_option, target_rates_option, through_option
from failfee.cli.common import (
    PATH,
    home_option,
    json_option,
    print_json,
    print_table,
    printable,
    rules_option,
    wait_option,
)
from failfee.domain.money import by_currency, dollars

if TYPE_CHECKING:
    from failfee.review.accrue.result import Accrual

_SHOWN_TRADES = 20


@click.command()
@click.argument("blotters", metavar="BLOTTER...", nargs=-1, required=True, type=PATH)
@click.option("--month", required=True, metavar="YYYY-MM", help="The month to work out.")
@through_option
@fail_rates_option
@target_rates_option
@rules_option
@click.option(
    "--output", type=PATH, metavar="FILE", help="Write the fees to a .csv, or a workbook to an .xlsx."
)
@click.option("--all", "show_all", is_flag=True, help=f"Show every trade, not the largest {_SHOWN_TRADES}.")
@home_option
@wait_option
@json_option
def accrue(show_all: bool, as_json: bool, **arguments: Any) -> None:
    """Work out your own fees for a month from your blotter.

    A blotter has one row for each trade, with reference, side, counterparty, isin, par, net_amount,
    value_date, and settled_on or settled_at, which is blank while the trade is open. A debit is negative.
    It needs no home.

    \b
    Example:
      failfee accrue blotter.csv --month 2026-11 --output fees.xlsx
    """
    from failfee.review.accrue.accrue import accrue
    from failfee.review.fees.rows import counted

    result = accrue(**arguments)
    if as_json:
        plain = {name: value for name, value in vars(result).items() if name not in ("charged", "excused")}
        fails = {"fees": list(map(vars, result.fees)), "uncharged": list(map(vars, result.uncharged))}
        print_json(plain | fails)
        return
    click.echo(
        f"{result.month} through {result.through}: {counted(result.trades, 'trade')},"
        f" {counted(result.charged.height, 'fee')}, {counted(result.excused.height, 'fail')} not charged"
    )
    _print_trades(result, show_all)
    click.secho("\nAssumed", bold=True)
    for sentence in result.assumptions:
        click.echo(printable(f"  {sentence}"))
    written = f"; written to {output}" if (output := arguments["output"]) else ""
    click.secho(
        "\n" + printable(f"Net {by_currency(result.totals)}; a debit is negative{written}"), bold=True
    )


def _print_trades(result: "Accrual", show_all: bool) -> None:
    if not (trades := result.by_trade()).height:
        return
    shown = trades if show_all else trades.head(_SHOWN_TRADES)
    columns = ("reference", "side", "counterparty", "isin", "first_day", "days", "fee_cents", "currency")
    rows = [
        (*row, f"{dollars(cents):,f}", currency)
        for *row, cents, currency in shown.select(columns).iter_rows()
    ]
    click.echo()
    print_table(("reference", "side", "with", "isin", "from", "days", "fee", ""), rows, right=(5, 6))
    if more := trades.height - shown.height:
        click.echo(f"... and {more:,} more; --all shows them")
