"""`failfee init` and `failfee status`."""

from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from failfee.cli.common import home_option, json_option, print_json, wait_option
from failfee.cli.summaries import print_fields, rate_fields


@click.command()
@home_option
@json_option
def init(home: Path | None, as_json: bool) -> None:
    """Write a commented rules file, and make the inbox.

    \b
    Example:
      failfee init --home /srv/failfee
    """
    from failfee.home.audit import status as audit
    from failfee.store.home import Home

    existed = Home(home).rules_file.exists()
    path = audit.init(home=home)
    if as_json:
        print_json({"rules": path, "written": not existed})
    else:
        click.echo(f"{path} is there already, and was left as it is." if existed else f"Wrote {path}.")
        click.echo(f"Put extracts in {Home(home).inbox}, then use `failfee run`.")


@click.command()
@home_option
@wait_option
@json_option
def status(as_json: bool, **arguments: Any) -> None:
    """Say where the home stands, and how near the trigger is.

    \b
    Example:
      failfee status
    """
    from failfee.home.audit import status as audit

    found = audit.status(**arguments)
    if as_json:
        return print_json(asdict(found))
    if not found.latest:
        return click.echo(
            f"Nothing is booked in {found.home}. `failfee run` books the extracts in its inbox."
        )
    return print_fields(
        ("Home", found.home),
        ("Booked", f"{found.days_booked} business day(s), {found.first_day} to {found.last_day}"),
        *rate_fields(found.latest),
        ("Next day", found.next_day),
        *trigger_fields(found.trigger_blocked, found.warning_at_pct, found.activation_at_pct),
        ("Open", ", ".join(found.open_months) or "no month"),
        ("Closed", f"through {found.closed_months[-1]}" if found.closed_months else "no month"),
        ("Chain head", found.chain_head),
    )


def trigger_fields(
    blocked: str | None, warning_at_pct: Decimal | None, activation_at_pct: Decimal | None
) -> list[tuple[str, str]]:
    """Return the distance to the trigger, or why it cannot fire."""
    if blocked:
        return [("Trigger", f"cannot fire: {blocked}")]
    return [("To warning", crossing(warning_at_pct)), ("To trigger", crossing(activation_at_pct))]


def crossing(least_pct: Decimal | None) -> str:
    """Describe the fail rate that a day must reach to take the average across a threshold."""
    if least_pct is None:
        return "not known until the average's window is full"
    if least_pct > 100:
        return "out of one day's reach"
    return (
        f"a fail rate of {least_pct}% that day" if least_pct else "reached whatever that day's fail rate is"
    )
