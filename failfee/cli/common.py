"""What every command shares: its common options and its two output forms."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import Any

import click

from failfee.cli.console import log as log
from failfee.cli.console import printable as printable
from failfee.domain.settings import WAIT_SECONDS

_INDENTED_ITEMS = 10_000

home_option = click.option(
    "--home",
    type=click.Path(path_type=Path),
    callback=lambda context, _, home: home or context.find_root().params.get("home"),
    metavar="DIR",
    help="The home folder. Default: $FAILFEE_HOME, else ./failfee-home.",
)
rules_option = click.option("--rules", type=click.Path(path_type=Path), metavar="FILE", help="A rules file.")
dry_run_option = click.option("--dry-run", is_flag=True, help="Show the effect, and book nothing.")
wait_option = click.option(
    "--wait",
    "wait_seconds",
    type=click.IntRange(0, 86_400),
    default=WAIT_SECONDS,
    metavar="SECONDS",
    help=f"How long to wait for a busy home. Default: {WAIT_SECONDS}.",
)


def _note_json(context: click.Context, _: click.Parameter, value: bool) -> bool:
    context.meta["json"] = value
    return value


json_option = click.option("--json", "as_json", is_flag=True, callback=_note_json, help="Print JSON.")


class IsoDate(click.ParamType[date]):
    """A date written as 2021-05-25."""

    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return value if isinstance(value, date) else date.fromisoformat(value)
        except ValueError:
            self.fail(f"{value!r} is not a date; write it as 2021-05-25", param, ctx)


DATE = IsoDate()


def print_json(result: Mapping[str, object]) -> None:
    """Print a result. Decimals, dates and paths become strings."""
    # Indenting is several times slower, and nobody reads a long list by eye.
    long = any(isinstance(value, list) and len(value) > _INDENTED_ITEMS for value in result.values())
    click.echo(json.dumps(result, indent=None if long else 2, default=_json_text))


def _json_text(value: object) -> str:
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], right: Iterable[int] = ()) -> None:
    """Print aligned columns, those numbered in `right` flush right. Cells are never cut or wrapped."""
    columns = [_texts(column) for column in zip(header, *rows, strict=True)]
    right = set(right)
    padded = (
        map(str.rjust if place in right else str.ljust, column, repeat(max(map(len, column))))
        for place, column in enumerate(columns)
    )
    top, *body = ("  ".join(line).rstrip() for line in zip(*padded, strict=True))
    click.secho(top, bold=True)
    if body:
        click.echo("\n".join(body))


def _texts(cells: Sequence[object]) -> list[str]:
    texts = ["" if cell is None else str(cell) for cell in cells]
    return texts if "".join(texts).isprintable() else list(map(printable, texts))


PATH = click.Path(path_type=Path, allow_dash=True, readable=False)


class TakesLists(click.Command):
    """A command whose repeatable options take every word up to the next option, as in `--against *.csv`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        lists = {name for param in self.params if param.multiple for name in param.opts}
        spread: list[str] = []
        option = None
        for word in args:
            if word.startswith("-") and word != "-":
                option = name if (name := word.partition("=")[0]) in lists else None
            elif option and spread[-1] != option:
                spread.append(option)
            spread.append(word)
        try:
            return super().parse_args(ctx, spread)
        except click.MissingParameter:  # the argument came last, and was taken into a list
            return super().parse_args(ctx, args)
