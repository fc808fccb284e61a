"""`failfee passthrough`."""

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
from failfee.cli.document_options import format_option, lang_option, ledger_option, print_some, written
from failfee.cli.summaries import print_fields
from failfee.domain.money import by_currency


@click.command()
@click.argument("files", metavar="[FILE...]", nargs=-1, type=PATH)
@click.option(
    "--clients", type=PATH, metavar="TABLE", help="A table of account, client and, if pooled, weight."
)
@home_option
@ledger_option
@click.option("--month", metavar="YYYY-MM", help="Default: the file's month, or the home's latest.")
@click.option("--output", type=PATH, default="statements", metavar="DIR", help="Default: ./statements.")
@format_option("csv", "pdf", "xlsx")
@lang_option
@rules_option
@wait_option
@json_option
def passthrough(as_json: bool, **arguments: Any) -> None:
    """Split a ledger's month among its clients.

    It writes a statement for each client, from received files or, given none, from the home. The statements
    and the unallocated line add up to the ledger's total.

    \b
    Example:
      failfee passthrough PTM20_202105.csv --clients clients.csv
      failfee passthrough --ledger PTM20 --month 2021-05 --format pdf --lang fr
    """
    from failfee.review.passthrough.passthrough import passthrough

    result = passthrough(**arguments)
    if as_json:
        return print_json(asdict(result))
    click.secho(", ".join(filter(None, (result.ledger, result.period, "by client\n"))), bold=True)
    rows = (
        (
            c.client or "(unallocated)",
            c.currency,
            c.rows,
            *(f"{x:,f}" for x in (c.receivable, c.payable, c.net)),
        )
        for c in result.clients
    )
    print_table(("client", "currency", "rows", "receivable", "payable", "net"), rows, right=range(2, 6))
    largest = sorted(result.unallocated, key=lambda each: -abs(each.fee))
    unplaced = [(f"{u.fee:,f}", u.currency, u.transaction_id, u.reason) for u in largest]
    print_some(("unallocated", "", "transaction", "why"), unplaced)
    click.echo()
    return print_fields(("Total", by_currency(result.totals)), written(arguments["output"], result.files))
