"""Prints days, runs and changes in words."""

from collections.abc import Iterator
from dataclasses import asdict
from decimal import Decimal
from typing import TYPE_CHECKING

import click

from failfee.cli.common import print_json, print_table, printable
from failfee.domain.money import by_currency
from failfee.domain.outcomes import CHARGED, FAILS

if TYPE_CHECKING:
    from failfee.home.results import DaySummary, RunResult

STAGES = {
    "trial_1": "trial_1 (fees are indicative)",
    "trial_2": "trial_2 (fees are exchanged, never dynamic)",
    "permanent": "permanent (fees are exchanged)",
}
_SHOWN_CHANGES = 20
_SHOWN_FILES = 10


def print_fields(*fields: tuple[str, object]) -> None:
    for label, value in fields:
        click.echo(f"{click.style(label.ljust(12), bold=True)} {printable(str(value))}")


def rate_fields(day: "DaySummary") -> Iterator[tuple[str, str]]:
    """Give the stage and the rates of a day, beside their thresholds."""
    yield "Stage", STAGES[day.stage]
    yield "Fail rate", f"{day.fail_rate_pct}% on {day.business_date}{_whose_rate(day)}"
    average = "not known yet" if day.moving_average_pct is None else f"{day.moving_average_pct}%, {day.level}"
    yield "Average", f"{average} (warning at {day.warning_pct}%, activation at {day.activation_pct}%)"
    yield (
        "Fee rate",
        f"{day.fee_rate_bps} bp, {'dynamic' if day.dynamic else 'the floor'} (target {day.target_pct}%)",
    )


def _whose_rate(day: "DaySummary") -> str:
    if day.one_firm:
        return f", from {day.one_firm}'s trades only (no market rate)"
    return ", published" if day.fail_rate_published else ""


def day_line(day: "DaySummary") -> str:
    """Describe a day in one line, for a log."""
    average = "unknown" if day.moving_average_pct is None else f"{day.moving_average_pct}%"
    return (
        f"{day.business_date}: {day.rows} rows, {sum(day.outcomes[name] for name in FAILS)} fails,"
        f" fees {by_currency(day.fees)} at {day.fee_rate_bps} bp, fail rate {day.fail_rate_pct}%"
        f"{_whose_rate(day)}, average {average} ({day.level}), stage {day.stage}"
    )


def print_run(result: "RunResult", as_json: bool) -> None:
    """Print the result of `run`, or of a command that corrects booked days."""
    if as_json:
        return print_json(asdict(result))
    if result.dry_run:
        click.secho("Dry run: nothing was booked or written.", fg="yellow")
    if result.changes:
        _print_changes(result)
    if days := result.booked:
        span = f"{len(days)} business days, {days[0].business_date} to " if days[1:] else ""
        verb = "Would book" if result.dry_run else "Booked"
        rows = sum(day.rows for day in days)
        click.secho(
            f"{verb} {span}{days[-1].business_date}: {rows:,} row{'' if rows == 1 else 's'}\n", bold=True
        )
        _print_outcomes(days)
        fees = {
            c: sum((day.fees.get(c, Decimal(0)) for day in days), Decimal(0))
            for day in days
            for c in day.fees
        }
        print_fields(("Fees", by_currency(fees)))
    elif not result.changes:
        last = (
            f"The last booked day is {result.latest.business_date}."
            if result.latest
            else "Nothing is booked."
        )
        click.echo(f"Nothing new. {last}")
    if result.latest:
        print_fields(*rate_fields(result.latest))
    if result.months:
        print_fields(("Months", ", ".join(result.months)))
    if not result.dry_run:
        print_fields(("Files", f"{result.out} ({result.files_written:,} written)"))
    print_fields(("Chain head", result.chain_head))
    return None


def _print_outcomes(days: "list[DaySummary]") -> None:
    counts = {name: sum(day.outcomes[name] for day in days) for name in days[0].outcomes}
    kinds = {name: "fail, charged" if name in CHARGED else "fail, not charged" for name in FAILS}
    rows = ((name, f"{count:,}", kinds.get(name)) for name, count in counts.items() if count)
    print_table(("outcome", "rows", ""), rows, right=[1])
    click.echo()


def _print_changes(result: "RunResult") -> None:
    from failfee.home.intake.refusals import describe

    verb = "Would revise" if result.dry_run else "Revised"
    click.secho(f"{verb} {len(result.changes)} booked day{'s' if result.changes[1:] else ''}\n", bold=True)
    for change in result.changes:
        lines = list(describe(change))
        for line in lines[: _SHOWN_CHANGES + 1]:
            click.echo(printable(line))
        if more := lines[_SHOWN_CHANGES + 1 :]:
            click.echo(f"{change.business_date}:   ... and {len(more):,} more, which --json lists")
    for label, names in (("Send again", result.resend), ("Removed", result.removed)):
        if names:
            left = len(names) - _SHOWN_FILES
            others = f" and {left:,} more, which --json lists" if left > 0 else ""
            print_fields((label, ", ".join(names[:_SHOWN_FILES]) + others))
    click.echo()
