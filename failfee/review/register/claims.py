"""The claims that were made, so that no fee is claimed twice, and where each one stands."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from failfee.domain.errors import InputRefused, Problem, WrongUsage, suggestion
from failfee.domain.money import dollars
from failfee.domain.settings import WAIT_SECONDS
from failfee.review.register.breaks import LONGEST_NOTE, plain_text
from failfee.review.register.identity import new_id, written_id
from failfee.review.register.model import Change, Event
from failfee.review.register.state import Document, append_document, existing_home, stored_documents
from failfee.store.home import Home, PathLike
from failfee.store.records import Entry
from failfee.store.store import Store, has_store, reading, writing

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

CLAIMED = pl.Schema({**LINES, "claim_id": pl.String(), "status": pl.String()})

_PARTY = ["counterparty", "currency"]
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

    def add(self, ledger: str | None, lines: pl.DataFrame) -> pl.DataFrame:
        """Record a claim for each counterparty and currency, and return the lines with their `claim_id`."""
        stored = lines.select(list(LINES)).with_columns(pl.col("business_date").cast(pl.String))
        ids: dict[tuple[object, ...], str] = {}
        made = []
        for party, own in stored.partition_by(_PARTY, as_dict=True).items():
            ids[party] = new_id("C", repr((ledger, own.row(0))), {*self.claims, *ids.values()})
            made.append({"id": ids[party], "ledger": ledger, "lines": own.to_dicts()})
        if made:
            change = {"ids": list(ids.values()), "cause": "found", "status": "drafted"}
            self.record({"claims": made, "changes": [change]})
        return lines.with_columns(claim_id=pl.Series([ids[p] for p in lines[_PARTY].rows()], dtype=pl.String))

    def lines(self, ledger: str | None) -> pl.DataFrame:
        """Return the lines of a ledger's claims that are not withdrawn, in the shape CLAIMED.

        Where a ledger is not known, it may be any, so its claims are included.
        """
        rows = [
            {**line, "claim_id": claim.id, "status": claim.status}
            for claim in self.claims.values()
            if claim.status != "withdrawn" and (not (ledger and claim.ledger) or claim.ledger == ledger)
            for line in claim.lines
        ]
        frame = pl.DataFrame(rows, {**CLAIMED, "business_date": pl.String()})
        return frame.with_columns(pl.col("business_date").str.to_date("%Y-%m-%d"))

    def record(self, document: Document) -> None:
        self._apply(append_document(self._store, "claim", document), document)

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
    """Return `ClaimsRegister.lines` without holding the home, which need not exist."""
    if not has_store(Home(home)):
        return CLAIMED.to_frame()
    with reading(Home(home), wait_seconds) as store:
        return ClaimsRegister(store).lines(ledger)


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
    note = plain_text(note, "a note", LONGEST_NOTE) or None
    status = status and status.strip().lower()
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
