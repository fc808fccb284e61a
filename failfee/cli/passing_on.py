"""`failfee passthrough` and `claims`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from failfee.cli.review import PATH, TakesLists, log_notes
from failfee.cli.summaries import print_fields
from failfee.cli.support import home_option, json_option, print_json, print_table, rules_option, wait_option
from failfee.domain.money import by_currency

_SHOWN = 10

_ledger_option = click.option("--ledger", metavar="LEDGER", help="Your ledger, where there are several.")


@click.command()
@click.argument("files", metavar="[FILE...]", nargs=-1, type=PATH)
@click.option(
    "--clients", type=PATH, metavar="TABLE", help="A table of account, client and, if pooled, weight."
)
@home_option
@_ledger_option
@click.option("--month", metavar="YYYY-MM", help="Default: the file's month, or the home's latest.")
@click.option("--output", type=PATH, default="statements", metavar="DIR", help="Default: ./statements.")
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
      failfee passthrough --ledger PTM20 --month 2021-05
    """
    from failfee.review.passthrough import passthrough

    result = passthrough(**arguments)
    log_notes(result.notes)
    if as_json:
        return print_json(asdict(result))
    click.secho(", ".join(filter(None, (result.ledger, result.month, "by client\n"))), bold=True)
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
    _print_some(("unallocated", "", "transaction", "why"), unplaced)
    click.echo()
    return print_fields(("Total", by_currency(result.totals)), _written(arguments["output"], result.files))


@click.command(cls=TakesLists)
@click.argument("incoming", type=PATH)
@click.option(
    "--fees", multiple=True, type=PATH, metavar="FILE...", help="Your daily files. Default: the home."
)
@click.option("--par", type=PATH, metavar="TABLE", help="With --fees: a table of transaction_id and par.")
@home_option
@_ledger_option
@click.option("--whole-tranche", is_flag=True, help="Claim the whole fee of each tranche that was held up.")
@click.option("--output", type=PATH, default="claims", metavar="DIR", help="Default: ./claims.")
@rules_option
@wait_option
@json_option
def claims(as_json: bool, **arguments: Any) -> None:
    """Claim fees back from those who failed to deliver to you.

    INCOMING is a table of failed DvD and FoP deliveries: business_date, isin, counterparty and par, and
    optionally delivered_on and reference. A claim is pro rata by par, and never more than was paid.

    \b
    Example:
      failfee claims recalls.csv --ledger PTM20
    """
    from failfee.review.claims import claims

    result = claims(**arguments)
    log_notes(result.notes)
    if as_json:
        return print_json(asdict(result))
    rows = [(c.counterparty, c.currency, c.deliveries, f"{c.claim:,f}") for c in result.claims]
    print_table(("counterparty", "currency", "deliveries", "claim"), rows, right=(2, 3))
    unclaimed = [(u.line, u.reference, u.isin, u.business_date, u.reason) for u in result.unclaimed]
    _print_some(("line", "reference", "isin", "due", "why there is no claim"), unclaimed)
    click.echo()
    basis = "for whole tranches" if arguments["whole_tranche"] else "pro rata by par"
    return print_fields(
        ("Paid", f"{by_currency(result.paid)} on those ISINs and days"),
        ("Claimed", f"{by_currency(result.claimed)}, {basis}"),
        _written(arguments["output"], result.files),
    )


def _print_some(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        click.echo()
        print_table(header, rows[:_SHOWN], right=[0])
    if len(rows) > _SHOWN:
        click.echo(f"... and {len(rows) - _SHOWN:,} more")


def _written(folder: Path, files: Sequence[Path]) -> tuple[str, str]:
    return "Files", f"{folder} ({len(files)} written)"
