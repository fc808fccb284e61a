"""`failfee forecast`."""

from collections.abc import Sequence
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from failfee.cli.common import (
    DATE,
    home_option,
    json_option,
    print_json,
    print_table,
    rules_option,
    wait_option,
)
from failfee.cli.console import log
from failfee.cli.status import trigger_fields
from failfee.cli.summaries import print_fields, rate_fields
from failfee.domain.money import by_currency

if TYPE_CHECKING:
    from failfee.insight.forecast import Forecast


@click.command()
@click.argument(
    "inputs",
    nargs=-1,
    metavar="[EXTRACT...]",
    type=click.Path(path_type=Path, readable=False, allow_dash=True),
)
@click.option("--date", "business_date", type=DATE, help="The business date of rows that have none.")
@click.option("--ledger", metavar="LEDGER", help="Only this participant's trades, and its own cures.")
@click.option(
    "--top", type=click.IntRange(1), default=10, metavar="N", help="Rows in each table. Default: 10."
)
@home_option
@rules_option
@wait_option
@json_option
def forecast(top: int, as_json: bool, **arguments: Any) -> None:
    """Show tonight's fees if nothing more settles.

    Give an intraday extract, with positions or participants if you have them. With none, the inbox is read.
    Nothing is booked.

    \b
    Example:
      failfee forecast intraday_20200323.csv positions_20200323.csv
    """
    from failfee.insight import forecast as insight

    found = insight.forecast(**arguments)
    for line in found.receipt.lines():
        log("info", line)
    if as_json:
        print_json(asdict(found))
    else:
        _print_forecast(found, top)


def _print_forecast(found: "Forecast", top: int) -> None:
    day = found.day
    whose = f" for {found.ledger}" if found.ledger else ""
    click.secho(
        f"Forecast of {day.business_date}{whose}, if nothing more settles. Nothing is booked.\n", bold=True
    )
    fees = [("Fees", f"{by_currency(found.fees)}, for {day.days} day(s)")]
    if found.ledger:
        fees = [("To pay", fees[0][1]), ("To receive", by_currency(found.receivable))]
    cost = "the fee rate plus the target"
    if day.stage == "trial_1":
        cost = "the target alone, since no fee is exchanged in the first trial stage"
    print_fields(
        *fees,
        *rate_fields(day),
        *trigger_fields(found.trigger_blocked, found.warning_at_pct, found.activation_at_pct),
        ("Break-even", f"borrowing pays up to {found.break_even_bps} bp a year: {cost}"),
    )
    totals = ("currency", "fails", "charged_par", "fee")
    print_records("By deadline", found.by_deadline, ("deadline", "clearing", *totals))
    print_records("By counterparty", found.by_counterparty, ("seller_cuid", "buyer_cuid", *totals), top)
    print_records("By ISIN", found.by_isin, ("isin", *totals, "break_even"), top)
    trade = ("transaction_id", "isin", "seller_cuid", "buyer_cuid", "deadline", "remedy", "currency")
    print_records("Cure first", found.cures, (*trade, "charged_par", "fee", "break_even"), top)


def print_records(
    title: str, records: Sequence[object], names: Sequence[str], top: int | None = None
) -> None:
    if not records:
        return
    rows = [[getattr(record, name) for name in names] for record in records[:top]]
    numbers = [number for number, value in enumerate(rows[0]) if isinstance(value, int | Decimal)]
    click.secho(f"\n{title}", bold=True, underline=True)
    header = [name.removesuffix("_cuid").replace("_", " ") for name in names]
    print_table(
        header, ([f"{v:,}" if n in numbers else v for n, v in enumerate(row)] for row in rows), numbers
    )
    if more := len(records) - len(rows):
        click.echo(f"... and {more:,} more, which --json lists")
