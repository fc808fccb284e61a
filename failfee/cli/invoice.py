"""`failfee invoice`."""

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
from failfee.cli.document_options import format_option, lang_option, written
from failfee.cli.summaries import print_fields
from failfee.domain.money import by_currency


@click.command()
@click.argument("month", metavar="YYYY-MM")
@click.option("--ledger", metavar="LEDGER", help="Default: each ledger that has a fee or an adjustment.")
@click.option(
    "--output",
    type=PATH,
    default="invoices",
    metavar="FILE|DIR",
    help="A folder or, for one ledger, a .pdf or .xlsx file. Default: ./invoices.",
)
@format_option("pdf", "xlsx")
@lang_option
@home_option
@rules_option
@wait_option
@json_option
def invoice(as_json: bool, **arguments: Any) -> None:
    """Write each ledger's invoice or credit note for a month.

    It lists the ledger's charged trades and its adjustments. Until the month is closed, it is marked as
    provisional. The sender is [participant] name in the rules file.

    \b
    Example:
      failfee invoice 2021-05
      failfee invoice 2021-05 --ledger PTM20 --lang fr --output facture.pdf
    """
    from failfee.review.billing.invoice import invoice

    result = invoice(**arguments)
    if as_json:
        return print_json(asdict(result))
    rows = [
        (each.ledger, each.kind.replace("_", " "), by_currency(each.net), by_currency(each.exchanged))
        for each in result.invoices
    ]
    print_table(("ledger", "document", "net", "exchanged"), rows, right=(2, 3))
    click.echo()
    if len(result.files) == 1:
        return print_fields(("File", str(result.files[0])))
    return print_fields(written(arguments["output"], result.files))
