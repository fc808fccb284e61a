"""`failfee validate`."""

from dataclasses import asdict
from datetime import date
from typing import Any

import click

from failfee.cli.break_output import (
    all_option,
    breaks_json,
    chosen_period,
    date_option,
    month_option,
    print_breaks,
    print_tracked,
    print_verdict,
    target_rates_option,
    track_option,
)
from failfee.cli.common import (
    PATH,
    home_option,
    json_option,
    print_json,
    printable,
    rules_option,
    wait_option,
)
from failfee.domain.money import by_currency

_SHOWN_FILES = 5


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@date_option
@month_option
@rules_option
@click.option(
    "--strict", is_flag=True, help="Hold the rate to the floor, or what the known target rate gives."
)
@target_rates_option
@track_option
@home_option
@wait_option
@all_option
@json_option
def validate(day: date | None, month: str | None, show_all: bool, as_json: bool, **arguments: Any) -> None:
    """Check daily, month-end and adjustments files by themselves.

    It checks the layout, ISINs, signs, dates, duplicates, subtotals, and every fee to the cent. It needs no
    home, and exits 1 if it finds breaks.

    \b
    Example:
      failfee validate PTM20_20210525.csv PTM20_202105.csv
    """
    from failfee.review.fees.rows import counted
    from failfee.review.validate.validate import validate

    result = validate(period=chosen_period(day, month), **arguments)
    if as_json:
        files = [asdict(file) for file in result.files]
        print_json(
            breaks_json(result.breaks, result.tracked)
            | {"files": files, "notes": result.notes, "passed_over": result.passed_over}
        )
    else:
        for file in result.files if len(result.files) <= _SHOWN_FILES else ():
            what = " for ".join(filter(None, (file.layout.replace("_", "-") + " file", file.period)))
            click.echo(
                printable(f"{file.file}: {what}, {counted(file.rows, 'row')}, {by_currency(file.totals)}")
            )
        print_breaks(result.breaks, show_all, result.tracked, one_file=len(result.files) == 1)
        rows = counted(sum(file.rows for file in result.files), "row")
        print_verdict(result.breaks, f" in {counted(len(result.files), 'file')}, {rows}")
        print_tracked(result.tracked)
    click.get_current_context().exit(1 if result.breaks else 0)
