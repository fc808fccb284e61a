"""`failfee fee`."""

import click

from failfee.cli.common import json_option, print_json


@click.command()
@click.option("--proceeds", required=True, metavar="N", help="The proceeds that failed, in dollars.")
@click.option("--days", required=True, type=int, metavar="N", help="Calendar days of the fail.")
@click.option("--target-pct", metavar="N", help="The target for the overnight rate, in percent.")
@click.option("--dynamic", is_flag=True, help="The dynamic component is active.")
@json_option
def fee(proceeds: str, days: int, target_pct: str | None, dynamic: bool, as_json: bool) -> None:
    """Work out one fee.

    \b
    Example:
      failfee fee --proceeds 49800000 --days 3 --target-pct 0.25 --dynamic
    """
    from failfee.price import fee as price

    amount = price.fee(proceeds, days, target_pct=target_pct, dynamic=dynamic)
    rate_bps = price.quoted_rate_bps(target_pct, dynamic)
    if as_json:
        print_json({"fee": amount, "fee_rate_bps": rate_bps, "days": days})
    else:
        click.echo(f"${amount:,f} for {days} day{'' if days == 1 else 's'} at {rate_bps} bp a year")
