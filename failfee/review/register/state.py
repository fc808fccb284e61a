"""The register as it stands, worked out by applying its entries of the hash chain in order.

Each entry names one JSON document, which lists what the entry did. The rows behind breaks are in further
documents, which are read only when someone asks for those rows.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

from failfee.documents.model import Trial
from failfee.domain.errors import InputRefused, Problem, suggestion
from failfee.review.register.identity import written_id
from failfee.review.register.model import Adjustment, Event, KnownBreak, Run, Sighting
from failfee.rules.file import Rules
from failfee.store.home import Home, PathLike
from failfee.store.records import Entry
from failfee.store.store import Store, has_store, reading, writing

KINDS = ("tracked_run", "break_update", "signoff")

Document = dict[str, Any]


class Register:
    """Use `read_register` or `changing_register` to get one."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.breaks: dict[str, KnownBreak] = {}
        self.runs: list[tuple[Entry, Run]] = []
        self.adjustments: list[Adjustment] = []
        self.signoffs: list[tuple[Entry, Document]] = []
        for entry, document in stored_documents(store, KINDS):
            self._apply(entry, document)

    def record(self, kind: str, document: Document, attached: Iterable[str] = ()) -> Entry:
        """Append an entry, within a transaction of the store."""
        entry = append_document(self.store, kind, document, attached)
        self._apply(entry, document)
        return entry

    def find(self, ids: Iterable[str]) -> list[KnownBreak]:
        """Return the breaks with these IDs, each once, or refuse with every ID that is unknown."""
        wanted = {written_id(given, "B"): given for given in ids}
        if unknown := [given for key, given in wanted.items() if key not in self.breaks]:
            raise InputRefused(Problem.about(None, self.unknown(given), value=given) for given in unknown)
        return [self.breaks[key] for key in wanted]

    def trial(self, days: Iterable[date], rules: Rules) -> Trial:
        """Judge some days by `rules`, and by the rules under which their month was last tracked."""
        latest = {run.month: run for _, run in self.runs}
        indicative = {day for run in latest.values() for day in run.indicative_days}
        return Trial.of(rules.on(day).exchanged and str(day) not in indicative for day in set(days))

    def unknown(self, given: str) -> str:
        """Say that there is no such ID, and name the breaks of the trade if it is a trade's."""
        own = [each.id for each in self.breaks.values() if each.facts.get("transaction_id") == given]
        advice = f"it is a trade, so {suggestion('', own[:10])}" if own else "failfee breaks --all lists them"
        if given.strip().upper().startswith("C-"):
            advice = "failfee breaks claims lists claims, and changes them"
        return f"the register of {self.store.home.root} has no break with this ID; {advice}"

    def rows_behind(self, known: KnownBreak) -> Document:
        """Return a break's rows, as `theirs` and `ours`. A side that has no row is None."""
        lines = self.store.document(known.rows_document, remember=False).split("\n")
        return dict(json.loads(next(line for line in lines if line.startswith(known.id)).partition(" ")[2]))

    def _apply(self, entry: Entry, document: Document) -> None:
        self.runs += [(entry, Run.of(run)) for run in document.get("runs", ())]
        if "adjustments" in document:
            self.adjustments = [Adjustment(*each) for each in document["adjustments"]]
        for stored in document.get("breaks", ()):
            known = self.breaks.get(stored["id"]) or KnownBreak(stored["id"], stored["month"], "", {})
            known.since, known.facts, known.files = stored["since"], stored["facts"], stored["files"]
            known.sightings = {check: Sighting(*each) for check, each in stored["sightings"].items()}
            known.rows_document = stored["rows_document"]
            self.breaks[known.id] = known
        for change in document.get("changes", ()):
            event = Event.of(entry, change)
            for key in change["ids"]:
                self.breaks[key].apply(event)
                if event.cause == "carried":
                    self.breaks[key].carried_to = document["carried_to"]
        if entry.kind == "signoff":
            self.signoffs.append((entry, document))


def stored_break(known: KnownBreak) -> Document:
    """Return what a tracked run stores of a break. Its status, owner and notes follow from its events."""
    names = ("id", "month", "since", "facts", "sightings", "files", "rows_document")
    return {name: getattr(known, name) for name in names}


def stored_documents(store: Store, kinds: Sequence[str]) -> list[tuple[Entry, Document]]:
    """Return each entry of these kinds with its first document, oldest first."""
    records = store.history.records(*kinds)
    store.preload(body["documents"][0] for _, body in records)
    return [(entry, json.loads(store.document(body["documents"][0]))) for entry, body in records]


def append_document(store: Store, kind: str, document: Document, attached: Iterable[str] = ()) -> Entry:
    return store.append(kind, {"documents": [store.attach(document), *attached]})


@contextmanager
def read_register(home: PathLike | None, wait_seconds: int) -> Iterator[Register]:
    """Open the register to read it. The store is held only during each query."""
    with reading(existing_home(home), wait_seconds) as store:
        yield Register(store)


@contextmanager
def changing_register(
    home: PathLike | None, wait_seconds: int, *, create: bool = False
) -> Iterator[Register]:
    """Hold the register. What is recorded within is kept together, or not at all."""
    place = Home(home) if create else existing_home(home)
    with writing(place, wait_seconds, create=create) as store, store.transaction():
        yield Register(store)


def existing_home(home: PathLike | None) -> Home:
    """Refuse a home that has no store, so that a mistyped one is not taken for an empty register."""
    place = Home(home)
    if not has_store(place):
        raise InputRefused(
            f"nothing is tracked in {place.root}; name the home with --home,"
            " or run failfee reconcile or failfee validate with --track"
        )
    return place
