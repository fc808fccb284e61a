"""`failfee journal`."""

from dataclasses import asdict
from typing import Any

import click

from failfee.cli.common import (
    PATH,
    home_option,
    json_option,
    print_json,
    print_table,
    rules_option,
    wait_option,
)
from failfee.cli.document_options import lang_option, ledger_option
from failfee.cli.summaries import print_fields
from failfee.domain.money import by_currency


@click.command()
@click.argument("files", metavar="[FILE...]", nargs=-1, type=PATH)
@click.option(
    "--output",
    type=PATH,
    default="journal.csv",
    metavar="FILE",
    help="A .csv or .xlsx. Default: journal.csv.",
)
@home_option
@ledger_option
@click.option("--month", metavar="YYYY-MM", help="Default: the files' month, or the home's latest.")
@lang_option
@rules_option
@wait_option
@json_option
def journal(as_json: bool, **arguments: Any) -> None:
    """Turn a month's fees into general ledger entries.

    It reads a ledger's month-end and adjustments files or, given none, the home. Each fee becomes a debit
    and a credit, in the accounts of [accounts] in the rules file. Indicative fees become memo entries.

    \b
    Example:
      failfee journal PTM20_202106.csv adjustments/PTM20_202106.csv --output journal.csv
      failfee journal --ledger PTM20 --month 2021-06 --output journal.xlsx
    """
    from failfee.review.billing.journal import journal

    result = journal(**arguments)
    if as_json:
        return print_json(asdict(result))
    click.secho(", ".join(filter(None, (result.ledger, result.period, "by account\n"))), bold=True)
    rows = [
        (each.account, each.currency, f"{each.debit:,f}", f"{each.credit:,f}") for each in result.accounts
    ]
    print_table(("account", "currency", "debit", "credit"), rows, right=(2, 3))
    click.echo()
    fields = [("Net", by_currency(result.totals))]
    if result.indicative:
        fields.append(("Indicative", f"{by_currency(result.indicative)} of that, as memo entries"))
    return print_fields(*fields, ("File", f"{arguments['output']} ({2 * result.entries:,} lines)"))
