"""The options and the output that `validate`, `accrue` and `reconcile` share."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from failfee.cli.common import DATE, PATH, print_table, printable

if TYPE_CHECKING:
    from failfee.review.breaks.model import Breaks, Bridge
    from failfee.review.breaks.tracked import Tracked

_SHOWN_BREAKS = 20

date_option = click.option("--date", "day", type=DATE, help="The day of a daily file whose name has none.")
month_option = click.option(
    "--month", metavar="YYYY-MM", help="The month of a month-end file whose name has none."
)
all_option = click.option(
    "--all", "show_all", is_flag=True, help=f"Show every break, not the largest {_SHOWN_BREAKS}."
)
through_option = click.option(
    "--through",
    type=DATE,
    help="The last day on which to charge a blotter's trades. Default: the month's end.",
)
fail_rates_option = click.option(
    "--fail-rates", type=PATH, metavar="FILE", help="Published fail rates, which can trigger the dynamic fee."
)
target_rates_option = click.option(
    "--target-rates", type=PATH, metavar="FILE", help="Target rates, laid over those that are known."
)
track_option = click.option(
    "--track", is_flag=True, help="Record the run and its breaks in the home's register."
)


def chosen_period(day: date | None, month: str | None) -> str | date | None:
    if day and month:
        raise click.UsageError("give --date or --month, not both")
    return day or month


def print_breaks(
    breaks: "Breaks", show_all: bool, tracked: "Tracked | None", *, one_file: bool, where: bool = True
) -> None:
    if not breaks:
        return
    shown = breaks[:] if show_all else breaks[:_SHOWN_BREAKS]
    columns: dict[str, Sequence[object]] = {"id": tracked.ids[: len(shown)]} if tracked else {}
    columns |= {
        "difference": [f"{each.difference:,f}" for each in shown],
        "": [each.currency for each in shown],
        "cause": [each.kind for each in shown],
        "transaction": [each.transaction_id for each in shown],
    }
    if any(each.our_reference not in (None, each.transaction_id) for each in shown):
        columns["our reference"] = [each.our_reference for each in shown]
    if not where:
        columns["with"] = [each.counterparty for each in shown]
    elif one_file:
        columns["line"] = [each.line for each in shown]
    else:
        columns["where"] = [f"{Path(each.file or '').name}:{each.line or ''}".rstrip(":") for each in shown]
    columns["explanation"] = [each.message for each in shown]
    click.echo()
    print_table(list(columns), zip(*columns.values(), strict=True), right=[list(columns).index("difference")])
    if more := len(breaks) - len(shown):
        click.echo(f"... and {more:,} more; --all shows them")


def print_bridge(bridge: "Bridge") -> None:
    from failfee.review.breaks.model import CAUSES

    steps = [(f"  {CAUSES[step.kind]}", f"{step.count:,}", f"{step.difference:,f}") for step in bridge.steps]
    rows = [("Our total", "", f"{bridge.ours:,f}"), *steps, ("Their total", "", f"{bridge.theirs:,f}")]
    click.echo()
    print_table((f"Bridge in {bridge.currency}", "breaks", "amount"), rows, right=(1, 2))


def print_verdict(breaks: "Breaks", rest: str) -> None:
    verdict = f"{len(breaks):,} break{'s' * (len(breaks) > 1)}" if breaks else "No breaks"
    click.secho("\n" + printable(verdict + rest), bold=True, fg="red" if breaks else "green")


def breaks_json(breaks: "Breaks", tracked: "Tracked | None") -> dict[str, object]:
    """Return the JSON keys for the breaks. A tracked break gains its `id` in the register."""
    listed = list(map(vars, breaks))
    if tracked is None:
        return {"breaks": listed}
    counts = {name: value for name, value in vars(tracked).items() if name != "ids"}
    return {
        "breaks": [each | {"id": key} for each, key in zip(listed, tracked.ids, strict=True)],
        "tracked": counts,
    }


def print_tracked(tracked: "Tracked | None") -> None:
    if tracked:
        click.echo(tracked.summary)
