"""Warnings about files that do not count, or that stop counting. No file is ignored in silence."""

from collections.abc import Iterator, Sequence
from datetime import date

from failfee.home.intake.decisions import CONFLICTS, counting
from failfee.home.intake.offers import Resolved, holds, left_out
from failfee.home.intake.plan import is_business_day
from failfee.home.intake.scanning.scan import Intake, NewFile, OldFile
from failfee.home.receipt import span
from failfee.rules.calendar import Calendar
from failfee.store.history import History

_MOST_NAMED = 20


def about_days(resolved: Resolved, calendar: Calendar) -> Iterator[str]:
    """Warn of what the decisions on one kind and day ignore, drop or bring back."""
    kind, day = resolved.after.kind, resolved.after.day
    for each in resolved.day.offered:
        decision, was_held = resolved.decided[each].decision, holds(resolved.before, each.source.key)
        if decision == "stale" and not was_held:
            yield _superseded(each.source.name, str(day))
        elif decision == "accepted" and each.taken_before and resolved.before and not was_held:
            yield f"{each.source.name} was superseded, and is part of {day} again"
    yield from dropped_files(resolved)
    if kind == "positions" and not is_business_day(calendar, day):
        yield f"{day} is not a business day, so its positions cover nothing"
    elif kind == "positions" and not resolved.day.mode and any(each.named for each in resolved.day.offered):
        for each in resolved.day.current:
            if resolved.decided[each].decision == "kept" and not each.given:
                yield f"{day}: the positions from {each.source.name} still count; --replace would drop them"


def dropped_files(resolved: Resolved) -> Iterator[str]:
    """Name every file that stops counting for a day, and say how many of its rows go with it."""
    what = "trade(s)" if resolved.after.kind == "trades" else "position(s)"
    for each in resolved.dropped():
        name, line = each.source.name, resolved.decided[each]
        text = f"{resolved.after.day}: {'the earlier ' if each.overwritten else ''}{name} stops counting"
        text += f", since it {line.condition}"
        if lost := len(each.absent_from(counting(resolved.decided), "key")):
            text += f"; {lost:,} {what} from {name} no longer count"
            if line is not CONFLICTS and not resolved.day.mode:
                text += " (--add keeps an earlier file beside a late part)"
        yield text


def about_new_file(
    file: NewFile, resolved: Sequence[Resolved], intake: Intake, history: History
) -> Iterator[str]:
    """Warn of a file that adds nothing, and of the booked days that it leaves out.

    `resolved` are the days for which it offers something.
    """
    name, seen = file.found.path, file.seen
    offered = [(day, s) for day in resolved for s in day.day.offered if s.source.key == seen.key]
    if not (seen.days or seen.reference or file.refused):
        yield f"{name} has no rows and no date, so it changes nothing"
    elif not seen.reference and all(day.decided[s].decision != "accepted" for day, s in offered):
        repeated = [
            day for day, s in offered if day.decided[s].decision == "duplicate" and not s.taken_before
        ]
        days = span(sorted({day.after.day for day in repeated}))
        others = ", ".join(list(dict.fromkeys(s.name for day in repeated for s in day.after.sources))[:3])
        if repeated and seen.rows:
            yield f"{name} is a duplicate and changes nothing: its rows for {days} are already in {others}"
        elif repeated:
            yield (
                f"{name} has no rows and changes nothing, so {others} still counts for {days};"
                " to empty the day, name the empty file with --restate --replace"
            )
    for kind, day in left_out(file, intake, history):
        days_now, days_then = seen.days.get(kind), file.overwrites.days[kind] if file.overwrites else []
        moves_on = days_now and str(day) < days_now[0] and days_now[-1] > days_then[-1]
        if not moves_on and not (days_now and days_now[0] < str(day) < days_now[-1]):
            yield (
                f"{name} leaves out the {kind} for {day} that it held before, and they still count; to take"
                " them back, restate that day with a header alone, or use `failfee withdraw`"
            )


def about_old_files(intake: Intake, history: History, *, restate: bool, day: date | None) -> Iterator[str]:
    """Warn of known files that have just arrived again, that were asked for in vain, or were withdrawn."""
    withdrawn = set(map(str, history.withdrawals))
    arrived = []
    for old in intake.old:
        if days := withdrawn and sorted(withdrawn.intersection(old.seen.days.get("trades", ()))):
            yield (
                f"{old.found.path} is not booked again, since {', '.join(days)} was withdrawn;"
                " to book it, name the file on the command line"
            )
        elif old.arrived or old.found.named or restate:
            superseded = [] if _is_held_back(old, history) else superseded_days(old, history)
            if superseded:
                yield _superseded(old.found.path.name, span(superseded))
            elif old.arrived:
                arrived.append(old)
    for old in arrived[:_MOST_NAMED]:
        yield f"{old.found.path} is a duplicate and changes nothing: it {same_bytes(old)}"
    if more := arrived[_MOST_NAMED:]:
        yield f"{len(more):,} more files are duplicates and change nothing; the receipt names them"
    if day and intake.old and intake.lacks_trades(day):
        yield f"no new extract holds {day}; to book an old one for that date as well, name the file"


def same_bytes(old: OldFile) -> str:
    days = sorted({date.fromisoformat(day) for days in old.seen.days.values() for day in days})
    return f"has the same bytes as {old.seen.name}, which was already taken" + (
        f" for {span(days)}" if days else ""
    )


def superseded_days(old: OldFile, history: History) -> list[date]:
    """Return the days for which a known file does not count."""
    held = ((kind, date.fromisoformat(day)) for kind, days in old.seen.days.items() for day in days)
    return [
        day
        for kind, day in held
        if (current := history.input(kind, day)) and not holds(current, old.seen.key)
    ]


def _is_held_back(old: OldFile, history: History) -> bool:
    """A copy of a file that is new in this run has not been superseded, only not taken yet."""
    return any(
        (kind, day, old.seen.key) not in history.taken for kind, days in old.seen.days.items() for day in days
    )


def _superseded(name: str, days: str) -> str:
    return (
        f"what {name} holds for {days} was superseded and is ignored;"
        " to go back to it, name it with --restate"
    )
