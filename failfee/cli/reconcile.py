"""`failfee reconcile`."""

from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING, Any

import click

from failfee.cli.break_output import (
    all_option,
    breaks_json,
    chosen_period,
    date_option,
    fail_rates_option,
    month_option,
    print_breaks,
    print_bridge,
    print_tracked,
    print_verdict,
    target_rates_option,
    through_option,
    track_option,
)
from failfee.cli.common import (
    PATH,
    TakesLists,
    home_option,
    json_option,
    print_json,
    printable,
    rules_option,
    wait_option,
)

if TYPE_CHECKING:
    from failfee.review.breaks.results import Reconciliation

_PLAIN_KEYS = (
    "compared",
    "their_rows",
    "our_rows",
    "notes",
    "fields_compared",
    "columns_not_compared",
    "unchecked",
    "assumptions",
    "passed_over",
)


@click.command(cls=TakesLists)
@click.argument("theirs", metavar="THEIRS...", nargs=-1, required=True, type=PATH)
@click.option(
    "--against",
    multiple=True,
    type=PATH,
    metavar="OURS...",
    help="Our blotter, books or fee files. Default: the home.",
)
@home_option
@click.option("--ledger", metavar="LEDGER", help="Our ledger, where the files or the home hold several.")
@date_option
@month_option
@click.option(
    "--tolerance", default="0", metavar="AMOUNT", help="Let a matched fee be out by this much. Default: 0."
)
@click.option("--participants", type=PATH, metavar="FILE", help="Each ledger's CUIDs, for comparing mirrors.")
@click.option(
    "--output", type=PATH, metavar="FILE", help="Write the breaks to a .csv, or a workbook to an .xlsx."
)
@click.option(
    "--reverse-signs/--keep-signs",
    default=None,
    help="Whether the books write a debit as positive. Default: worked out, with a note.",
)
@through_option
@fail_rates_option
@target_rates_option
@track_option
@rules_option
@wait_option
@all_option
@json_option
def reconcile(day: date | None, month: str | None, show_all: bool, as_json: bool, **arguments: Any) -> None:
    """Explain every difference between two sets of fees.

    THEIRS is daily, month-end or adjustments files, folders of them, or a net.csv. Ours can be your blotter,
    your books, daily or month-end files, a counterparty's files, or a home. A difference is theirs less
    ours. It exits 1 if it finds breaks.

    \b
    Example:
      failfee reconcile PTM20_202105.csv --against blotter.csv
      failfee reconcile PTM20_202105.csv --against daily/*/PTM20_*.csv
      failfee reconcile PTM20_202105.csv --home my-home --output breaks.xlsx
    """
    from failfee.review.reconcile.reconcile import reconcile

    result = reconcile(period=chosen_period(day, month), **arguments)
    if as_json:
        print_json(_as_json(result))
    else:
        click.echo(printable(result.compared))
        print_breaks(result.breaks, show_all, result.tracked, one_file=False, where=False)
        for bridge in result.bridges:
            print_bridge(bridge)
        click.echo()
        for sentence in (*result.assumptions, *result.coverage()):
            click.echo(printable(sentence))
        written = f"; written to {output}" if (output := arguments["output"]) else ""
        print_verdict(result.breaks, result.caveat + written)
        print_tracked(result.tracked)
    click.get_current_context().exit(1 if result.breaks else 0)


def _as_json(result: "Reconciliation") -> dict[str, object]:
    return {
        **breaks_json(result.breaks, result.tracked),
        "bridges": [asdict(bridge) for bridge in result.bridges],
        **{key: getattr(result, key) for key in _PLAIN_KEYS},
        # Trades that both sides name by CDS's ID can be many, and need no explaining.
        "matches": result.matched.filter(result.matched["our_reference"].is_not_null()).to_dicts(),
        "matched_by": result.match_counts(),
    }
