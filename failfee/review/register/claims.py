"""The claims that were made, so that no fee is claimed twice, and where each one stands."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from failfee.domain.errors import InputRefused, Problem, WrongUsage, suggestion
from failfee.domain.money import dollars, pretty
from failfee.domain.settings import WAIT_SECONDS
from failfee.review.register.identity import new_id, written_id
from failfee.review.register.model import Change, Event
from failfee.review.register.state import Document, append_document, existing_home, stored_documents
from failfee.store.home import Home, PathLike
from failfee.store.records import Entry
from failfee.store.store import Store, has_store, reading, storable, writing

STATUSES = ("drafted", "sent", "agreed", "disputed", "paid", "withdrawn")

LINES = pl.Schema(
    {
        "counterparty": pl.String(),
        "reference": pl.String(),
        "delivery": pl.String(),
        "business_date": pl.Date(),
        "isin": pl.String(),
        "par_cents": pl.Int64(),
        "transaction_id": pl.String(),
        "charged_par_cents": pl.Int64(),
        "currency": pl.String(),
        "paid_cents": pl.Int64(),
        "claim_cents": pl.Int64(),
    }
)
"""One failed delivery's share of one day's fee."""

_MARKS = pl.Schema({"claim_id": pl.String(), "status": pl.String()})
_Line = dict[str, Any]


@dataclass(frozen=True)
class RegisteredClaim:
    """What one run asked of one counterparty, in one currency."""

    id: str
    status: str
    ledger: str | None
    counterparty: str
    currency: str
    claim: Decimal
    first_day: date
    last_day: date
    notes: list[str]
    history: list[Change]


@dataclass(frozen=True)
class TrackedClaims:
    lines: pl.DataFrame
    """The lines that were given, with `claim_id`, `status` and `new`."""
    notes: list[str]


@dataclass
class _Claim:
    id: str
    ledger: str | None
    lines: list[_Line]
    events: list[Event] = field(default_factory=list)

    @property
    def status(self) -> str:
        return next(event.status for event in reversed(self.events) if event.status)

    def described(self) -> RegisteredClaim:
        days = [date.fromisoformat(line["business_date"]) for line in self.lines]
        return RegisteredClaim(
            id=self.id,
            status=self.status,
            ledger=self.ledger,
            counterparty=self.lines[0]["counterparty"],
            currency=self.lines[0]["currency"],
            claim=dollars(sum(line["claim_cents"] for line in self.lines)),
            first_day=min(days),
            last_day=max(days),
            notes=[event.note for event in self.events if event.note],
            history=[Change.of(event) for event in self.events],
        )


class ClaimsRegister:
    """Use `claims_register` to get one that can be added to."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.claims: dict[str, _Claim] = {}
        for entry, document in stored_documents(store, ("claim",)):
            self._apply(entry, document)

    def add(self, ledger: str | None, lines: pl.DataFrame) -> TrackedClaims:
        """Record the lines that no earlier claim holds, each cut down to what is left of its fee."""
        standing = self.standing(ledger)
        earlier = {_share(line): (claim, line) for claim, line in standing}
        claimed: Counter[tuple[str, ...]] = Counter()
        for _, line in standing:
            claimed[_fee(line)] += line["claim_cents"]
        made: dict[tuple[str, str], _Claim] = {}
        marks: list[tuple[int, str | None, str, bool]] = []
        notes = []
        for line in _as_stored(lines):
            if _share(line) in earlier:
                claim, stored = earlier[_share(line)]
                marks.append((stored["claim_cents"], claim.id, claim.status, False))
                if stored["claim_cents"] > line["paid_cents"]:
                    notes.append(f"{_about(line)} is now less than {claim.id} claims; withdraw that claim")
                continue
            cents = max(0, min(line["claim_cents"], line["paid_cents"] - claimed[_fee(line)]))
            if cents < line["claim_cents"]:
                notes.append(
                    f"earlier claims leave {pretty(cents)} of {_about(line)}, so {line['counterparty']} is"
                    f" asked for that and not for {pretty(line['claim_cents'])}"
                )
            claimed[_fee(line)] += cents
            key = self._add_line(made, ledger, {**line, "claim_cents": cents}) if cents else None
            marks.append((cents, key, "drafted", True))
        if made:
            new = [{"id": each.id, "ledger": ledger, "lines": each.lines} for each in made.values()]
            change = {"ids": [each["id"] for each in new], "cause": "found", "status": "drafted"}
            self.record({"claims": new, "changes": [change]})
        schema = {"claim_cents": pl.Int64(), **_MARKS, "new": pl.Boolean()}
        marked = lines.with_columns(pl.DataFrame(marks, schema, orient="row").get_columns())
        return TrackedClaims(marked.filter(pl.col("claim_cents") > 0), notes)

    def standing(self, ledger: str | None) -> list[tuple[_Claim, _Line]]:
        """Return the lines of the claims that are not withdrawn. A ledger that is not known may be any."""
        claims = [each for each in self.claims.values() if each.status != "withdrawn"]
        own = [each for each in claims if not (ledger and each.ledger) or each.ledger == ledger]
        return [(claim, line) for claim in own for line in claim.lines]

    def record(self, document: Document) -> None:
        self._apply(append_document(self._store, "claim", document), document)

    def _add_line(self, made: dict[tuple[str, str], _Claim], ledger: str | None, line: _Line) -> str:
        party = (line["counterparty"], line["currency"])
        if party not in made:
            taken = {*self.claims, *(each.id for each in made.values())}
            made[party] = _Claim(new_id("C", repr((ledger, _share(line))), taken), ledger, [])
        made[party].lines.append(line)
        return made[party].id

    def _apply(self, entry: Entry, document: Document) -> None:
        self.claims |= {each["id"]: _Claim(**each) for each in document.get("claims", ())}
        for change in document["changes"]:
            for key in change["ids"]:
                self.claims[key].events.append(Event.of(entry, change))


@contextmanager
def claims_register(home: PathLike | None, wait_seconds: int = WAIT_SECONDS) -> Iterator[ClaimsRegister]:
    """Hold the home's claims. If the block raises, nothing that it added is kept."""
    with writing(Home(home), wait_seconds, create=True) as store, store.transaction():
        yield ClaimsRegister(store)


def earlier_claims(
    home: PathLike | None, ledger: str | None, wait_seconds: int = WAIT_SECONDS
) -> pl.DataFrame:
    """Return the lines of a ledger's claims, with `claim_id` and `status`. Withdrawn ones are left out."""
    standing = []
    if has_store(Home(home)):
        with reading(Home(home), wait_seconds) as store:
            standing = ClaimsRegister(store).standing(ledger)
    rows = [{**line, "claim_id": claim.id, "status": claim.status} for claim, line in standing]
    frame = pl.DataFrame(rows, {**LINES, "business_date": pl.String(), **_MARKS})
    return frame.with_columns(pl.col("business_date").str.to_date("%Y-%m-%d"))


def tracked_claims(
    ids: str | Iterable[str] = (),
    *,
    status: str | None = None,
    note: str | None = None,
    home: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> list[RegisteredClaim]:
    """List the tracked claims, or those with these IDs. Given a `status` or a `note`, record that first."""
    wanted = list(dict.fromkeys(written_id(each, "C") for each in ([ids] if isinstance(ids, str) else ids)))
    note = storable(note.strip()) if note else None
    if status is not None and status not in STATUSES:
        raise WrongUsage(f"{status!r} is no status of a claim; {suggestion(status, STATUSES)}")
    if not (status or note):
        with reading(existing_home(home), wait_seconds) as store:
            return [claim.described() for claim in _chosen(ClaimsRegister(store), wanted)]
    if not wanted:
        raise WrongUsage("name the claims to change; failfee breaks claims lists their IDs")
    with writing(existing_home(home), wait_seconds) as store, store.transaction():
        register = ClaimsRegister(store)
        claims = _chosen(register, wanted)
        if status and (withdrawn := [c.id for c in claims if c.status == "withdrawn" != status]):
            raise InputRefused(
                f"{', '.join(withdrawn)} was withdrawn, and its fees may have been claimed since;"
                " run failfee claims --track to claim what is left"
            )
        if changed := [claim.id for claim in claims if note or claim.status != status]:
            register.record(
                {"changes": [{"ids": changed, "cause": "updated", "status": status, "note": note}]}
            )
        return [claim.described() for claim in claims]


def _chosen(register: ClaimsRegister, ids: list[str]) -> list[_Claim]:
    if unknown := [key for key in ids if key not in register.claims]:
        message = "no claim has this ID; failfee breaks claims lists them"
        raise InputRefused(Problem.about(None, message, value=key) for key in unknown)
    return [register.claims[key] for key in ids or register.claims]


def _as_stored(lines: pl.DataFrame) -> list[_Line]:
    return lines.select(list(LINES)).with_columns(pl.col("business_date").cast(pl.String)).to_dicts()


def _fee(line: _Line) -> tuple[str, ...]:
    return line["business_date"], line["transaction_id"], line["currency"]


def _share(line: _Line) -> tuple[object, ...]:
    """Name one delivery's share of one fee. A delivery with no reference is known by its par."""
    return *_fee(line), line["counterparty"].casefold(), line["reference"] or line["par_cents"]


def _about(line: _Line) -> str:
    return f"the fee of {pretty(line['paid_cents'])} on {line['transaction_id']} for {line['business_date']}"
