"""Warnings about files that do not count, or that stop counting. No file is ignored in silence."""

from collections.abc import Container, Iterator, Sequence
from datetime import date

from failfee.home.intake.deciding.decisions import BY_DEFAULT, CONFLICTS, counting
from failfee.home.intake.deciding.offers import Resolved, holds, left_out
from failfee.home.intake.deciding.slices import Slice
from failfee.home.intake.plan import is_business_day
from failfee.home.intake.request import Request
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
    elif kind == "trades":
        yield from kept_files(resolved)
    elif any(each.named for each in resolved.day.offered):
        for each in _kept_by_default(resolved):
            if not each.given:
                yield f"{day}: the positions from {each.source.name} still count; --replace would drop them"


def kept_files(resolved: Resolved) -> Iterator[str]:
    """Name the files that stay beside a new one, where neither --add nor --replace asked for that."""
    for each in _kept_by_default(resolved):
        yield f"{resolved.after.day}: {each.source.name} still counts as well; --replace would drop it"


def _kept_by_default(resolved: Resolved) -> list[Slice]:
    return [s for s, line in resolved.decided.items() if line in BY_DEFAULT and line.decision == "kept"]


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


def about_new_file(file: NewFile, offers: Sequence[tuple[Resolved, Slice]]) -> Iterator[str]:
    """Warn of a file that adds nothing. `offers` are its slices, each with the decisions on its day."""
    name, seen = file.found.path, file.seen
    has_reference_data = any(table.reference is not None and table.reference.height for table in file.tables)
    if has_reference_data or any(day.decided[each].decision == "accepted" for day, each in offers):
        return
    repeated = [day for day, s in offers if day.decided[s].decision == "duplicate" and not _is_held(s, day)]
    days = span(sorted({day.after.day for day in repeated}))
    others = ", ".join(list(dict.fromkeys(s.name for day in repeated for s in day.after.sources))[:3])
    if not seen.days:
        yield f"{name} has no rows{'' if seen.reference else ' and no date'}, so it changes nothing"
    elif repeated and seen.rows:
        yield f"{name} is a duplicate and changes nothing: its rows for {days} are already in {others}"
    elif repeated:
        yield (
            f"{name} has no rows and changes nothing, so {others} still counts for {days};"
            " to empty the day, name the empty file with --restate --replace"
        )


def _is_held(offered: Slice, resolved: Resolved) -> bool:
    """Tell whether the day holds this very file, which a restatement has only read again."""
    held = {(each.source.name, each.source.key) for each in resolved.day.held}
    return (offered.source.name, offered.source.key) in held


def about_days_left_out(
    file: NewFile,
    offers: Sequence[tuple[Resolved, Slice]],
    offered_days: Container[tuple[str, date]],
    history: History,
) -> Iterator[str]:
    """Warn of the booked days that a file lacks, if the file that it overwrites or repeats had them."""
    earlier = {file.overwrites.key: file.overwrites} if file.overwrites else {}
    for day, own in offers:
        for held in day.day.held:
            seen = history.files.get(held.source.key)
            if seen and len(seen.days.get(own.kind, ())) > 1 and held.conflicts([own]):
                earlier[seen.key] = seen
    lacking: dict[str, set[date]] = {}
    for seen in earlier.values():
        for kind, days_then in seen.days.items():
            days_now = file.seen.days.get(kind)
            # A file that has moved on to later days is not expected to repeat the first ones.
            start = days_now[0] if days_now and days_now[-1] > days_then[-1] else ""
            for left in left_out(file.seen, seen, kind, history):
                if str(left) > start and (kind, left) not in offered_days:
                    lacking.setdefault(kind, set()).add(left)
    for kind, days in lacking.items():
        yield (
            f"{file.found.path} leaves out the {kind} for {span(sorted(days))} that came before, and they"
            " still count; to take a day back, restate it with a header alone, or use `failfee withdraw`"
        )


def about_old_files(
    intake: Intake, history: History, request: Request, dropped: Container[str]
) -> Iterator[str]:
    """Warn of known files that have just arrived again, that were asked for in vain, or were withdrawn.

    `dropped` has the keys of the files that this run has superseded, which `dropped_files` names.
    """
    day = request.business_date
    withdrawn = set(map(str, history.withdrawals))
    arrived = []
    for old in intake.old:
        if days := withdrawn and sorted(withdrawn.intersection(old.seen.days.get("trades", ()))):
            yield (
                f"{old.found.path} is not booked again, since {', '.join(days)} was withdrawn;"
                " to book it, name the file on the command line"
            )
        elif old.arrived or old.found.named or (request.restate and old.seen.key not in dropped):
            superseded = [] if _is_held_back(old, history) else superseded_days(old, history)
            if superseded:
                yield _superseded(old.found.path.name, span(superseded))
            elif old.arrived:
                arrived.append(old)
    for old in arrived[:_MOST_NAMED]:
        advice = f"; to take it for {day} as well, name the file" if day and old.takes_any_date else ""
        yield f"{old.found.path} is a duplicate and changes nothing: it {same_bytes(old)}{advice}"
    if more := arrived[_MOST_NAMED:]:
        yield f"{len(more):,} more files are duplicates and change nothing; the receipt names them"
    if day and intake.old and not (intake.files_with("trades", day) or history.input("trades", day)):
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
    """Tell whether it copies a file of this run whose days are not all taken yet."""
    return any(
        (kind, day, old.seen.key) not in history.taken for kind, days in old.seen.days.items() for day in days
    )


def _superseded(name: str, days: str) -> str:
    return (
        f"what {name} holds for {days} was superseded and is ignored;"
        " to go back to it, name it with --restate"
    )
