"""The archive, replayed under other rules or target rates, beside what was booked."""

import os
from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from failfee.domain.errors import InputRefused, Problem, WrongUsage
from failfee.home.booking.calculator import Calculator, Day
from failfee.home.booking.days import same_assessment
from failfee.home.intake.reference_data import take_rules, take_target_rates
from failfee.home.reference import Reference
from failfee.insight.comparison import Tally, WhatIf, compare
from failfee.read import open_tables, read_settings, spooled
from failfee.rules.file import load_rules
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.overlay import overlay
from failfee.store.store import Store, storable


def whatif(
    *,
    rules: PathLike | None = None,
    target_rates: PathLike | Iterable[PathLike] = (),
    first_day: date | None = None,
    last_day: date | None = None,
    home: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> WhatIf:
    """Replay the archived trades under another rules file, other target rates, or both. Nothing is changed.

    The two dates limit what is compared; the trigger is replayed from the start all the same.
    Waivers stand, and a correction counts on its own business date, even if its month is closed.
    """
    paths = [target_rates] if isinstance(target_rates, str | os.PathLike) else list(target_rates)
    if not rules and not paths:
        raise WrongUsage("say what to try: --rules FILE, --target-rates FILE, or both")
    first, last = first_day or date.min, last_day or date.max
    if first > last:
        raise WrongUsage(f"--from {first} is after --to {last}; swap them")
    with overlay(Home(home), wait_seconds) as store:
        actual = Reference.of(store)
        booked = {day: revision for day, revision in store.history.days().items() if first <= day <= last}
        if not booked:
            held = store.history.days()
            span = f"holds {min(held)} to {max(held)}" if held else "has no booked day"
            raise InputRefused(f"there is no booked day to replay between those dates: this home {span}")
        other = _other_reference(store, actual, rules, paths)
        were, would_be = Tally(actual.rules), Tally(other.rules)
        figures = store.history.figures()
        for day, revision in booked.items():
            were.add(day, figures[day], store.fails(revision))
        for worked in _replay(store, other, first, last):
            would_be.add(worked.day, worked.figures, worked.fails)
    return compare(were, would_be, actual.latest_participants.names)


def _other_reference(
    store: Store, actual: Reference, rules: PathLike | None, target_files: list[PathLike]
) -> Reference:
    if rules:
        take_rules(store, actual, load_rules(Path(rules)), Path(rules).name, None)
    settings = read_settings(other if (other := Reference.of(store).rules).tables else actual.rules)
    tables = []
    for path in map(Path, target_files):
        with spooled(path) as regular:
            for table in open_tables(regular, settings, business_date=None, name=storable(str(path))):
                frames = list(table.batches()) if table.kind.name == "target_rates" else []
                if not sum(frame.height for frame in frames):
                    message = "holds no target rates; give it the columns date and target_pct, and a row"
                    raise InputRefused([Problem.about(table.name, message)])
                tables.append((table.name, pl.concat(frames)))
    take_target_rates(store, actual, tables, None)
    return Reference.of(store)


def _replay(store: Store, other: Reference, first: date, last: date) -> Iterator[Day]:
    history = store.history
    days = list(other.rules.calendar.business_days(min(history.revisions), min(last, max(history.revisions))))
    if unknown := [day for day in days if not history.input("trades", day)]:
        raise InputRefused(
            f"these rules make a business day of {', '.join(map(str, unknown[:5]))}, for which the"
            " archive has no extract. Keep it closed under [calendar], or end the replay before it with --to"
        )
    if not days:
        return
    calculator = Calculator(other, days[0])
    for day in days:
        revision = history.current(day)
        if day < first and revision and (was := revision.figures) and same_assessment(store, other, revision):
            # Only the trigger is wanted of such a day, and that follows from its totals.
            figures = calculator.figures(day, was.outcomes, was.volume, {})
            calculator.advance(figures, partial(store.fails, revision))
            continue
        worked = calculator.work_out_archived(store, day)
        calculator.advance(worked.figures, worked.fails.clone)
        if day >= first:
            yield worked
