"""What the last run did, and the corrections that it or an earlier one refused. Neither is in the chain."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, NamedTuple

from failfee.home.cache import Cache
from failfee.home.intake.scanning.known_files import file_digest
from failfee.home.receipt import Receipt
from failfee.store.home import Home
from failfee.store.records import FileSeen
from failfee.store.store import Store


@dataclass(frozen=True)
class LastRun:
    finished_at: datetime
    booked: list[date]
    receipt: Receipt
    warnings: list[str]
    error: str | None
    """The refusal that it ended in, if any."""


class Correction(NamedTuple):
    """A refused change to booked days."""

    name: str
    file: FileSeen | None
    """None if it comes from the rules, or from an upgrade."""
    days: list[date]


def last_run(home: Home) -> LastRun | None:
    """Return the last run that was no dry run. This neither opens the store nor waits for it."""
    with suppress(KeyError, TypeError, ValueError):
        kept = Cache(home.cache / "last-run.json")
        return LastRun(
            datetime.fromisoformat(kept["finished_at"]),
            list(map(date.fromisoformat, kept["booked"])),
            Receipt.from_json(kept["receipt"]),
            kept["warnings"],
            kept["error"],
        )
    return None


def note_run(
    home: Home, booked: list[date], receipt: Receipt, warnings: list[str], error: str | None
) -> None:
    kept = Cache(home.cache / "last-run.json")
    kept.update(asdict(LastRun(datetime.now(UTC).replace(microsecond=0), booked, receipt, warnings, error)))
    kept.save()


def waiting_corrections(store: Store) -> dict[date, list[str]]:
    """Return each booked day whose change was refused and is still waiting, with what would change it."""
    waiting: dict[date, list[str]] = {}
    for note in _still_waiting(store, Cache(store.home.cache / "waiting.json")):
        for day in note["days"]:
            waiting.setdefault(date.fromisoformat(day), []).append(note["name"])
    return waiting


def note_waiting(store: Store, corrections: Iterable[Correction], *, rules_compared: bool) -> None:
    """Note the corrections that a run refused. Earlier notes stay, since it may not see their files."""
    kept = Cache(store.home.cache / "waiting.json")
    notes = {
        note["place"]: note for note in _still_waiting(store, kept) if note["place"] or not rules_compared
    }
    for name, seen, days in corrections:
        place = seen.place if seen else None
        notes[place] = {
            "name": name,
            "place": place,
            "sha256": seen.sha256 if seen else None,
            "days": list(map(str, days)),
            "entry": len(store.history.entries),
        }
    if notes or kept:
        kept["notes"] = list(notes.values())
        kept.save()


def _still_waiting(store: Store, kept: Cache) -> Iterable[dict[str, Any]]:
    """A correction stops waiting when its days are restated, or when its file is changed or taken away."""
    for note in kept.get("notes", ()):
        days = [day for day in note["days"] if _stands_since(store, date.fromisoformat(day), note["entry"])]
        with suppress(OSError):
            if days and (
                not note["place"] or file_digest(Path(store.home.root, note["place"])) == note["sha256"]
            ):
                yield {**note, "days": days}


def _stands_since(store: Store, day: date, entry: int) -> bool:
    revisions = store.history.revisions.get(day, ())
    return day not in store.history.withdrawals and not any(
        revision.entry.seq > entry and revision.cause in ("booked", "restated") for revision in revisions
    )
