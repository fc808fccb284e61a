"""`failfee claims`."""

from dataclasses import asdict
from typing import Any

import click

from failfee.cli.common import (
    PATH,
    TakesLists,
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


@click.command(cls=TakesLists)
@click.argument("incoming", type=PATH)
@click.option(
    "--fees", multiple=True, type=PATH, metavar="FILE...", help="Your daily files. Default: the home."
)
@click.option("--par", type=PATH, metavar="TABLE", help="With --fees: a table of transaction_id and par.")
@home_option
@ledger_option
@click.option("--whole-tranche", is_flag=True, help="Claim the whole fee of each tranche that was held up.")
@click.option("--output", type=PATH, default="claims", metavar="DIR", help="Default: ./claims.")
@format_option("csv", "pdf", "xlsx")
@lang_option
@click.option("--track", is_flag=True, help="Record the claims in the home, and claim no fee twice.")
@rules_option
@wait_option
@json_option
def claims(as_json: bool, **arguments: Any) -> None:
    """Claim fees back from those who failed to deliver to you.

    INCOMING is a table of failed DvD and FoP deliveries: business_date, isin, counterparty and par, and
    optionally delivered_on and reference. A claim is pro rata by par, and never more than was paid.
    `failfee breaks claims` lists tracked claims, and marks them as sent, agreed, disputed or paid.

    \b
    Example:
      failfee claims recalls.csv --ledger PTM20
      failfee claims recalls.csv --fees PTM20_*.csv --par par.csv --format pdf --track
    """
    from failfee.review.claims.claims import claims

    result = claims(**arguments)
    if as_json:
        return print_json(asdict(result))
    rows = [(c.counterparty, c.currency, c.deliveries, f"{c.claim:,f}", c.id) for c in result.claims]
    rows += [
        (c.counterparty, c.currency, c.deliveries, f"{c.claim:,f}", "indicative") for c in result.indicative
    ]
    header = ("counterparty", "currency", "deliveries", "claim", "ID" if arguments["track"] else "")
    if rows:
        print_table(header, rows, right=(2, 3))
    else:
        click.secho("Nothing to claim", bold=True)
    unclaimed = [(u.line, u.reference, u.isin, u.business_date, u.reason) for u in result.unclaimed]
    print_some(("line", "reference", "isin", "due", "why there is no claim"), unclaimed)
    click.echo()
    basis = "for whole tranches" if arguments["whole_tranche"] else "pro rata by par"
    return print_fields(
        ("Paid", f"{by_currency(result.paid)} on those ISINs and days"),
        ("Claimed", f"{by_currency(result.claimed)}, {basis}"),
        written(arguments["output"], result.files),
    )
