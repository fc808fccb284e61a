"""Listing the register's breaks, and changing their status, owner and notes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from failfee.domain.errors import WrongUsage, suggestion
from failfee.domain.log import Warnings
from failfee.domain.money import dollars
from failfee.domain.settings import WAIT_SECONDS
from failfee.home.booking.months import check_month
from failfee.home.rules_in_force import rules_in_force
from failfee.review.breaks.model import Break
from failfee.review.fees.rows import first_few
from failfee.review.register.files.export import write_breaks
from failfee.review.register.files.queries import Queries
from failfee.review.register.listing import RegisteredBreak, described
from failfee.review.register.model import STATUSES, KnownBreak
from failfee.review.register.state import changing_register, read_register
from failfee.store.home import PathLike
from failfee.store.store import storable

LONGEST_NOTE = 2000
LONGEST_OWNER = 100


@dataclass(frozen=True)
class BreakList:
    """Breaks, oldest first and then largest first."""

    breaks: list[RegisteredBreak]
    totals: dict[str, Decimal]
    """Their differences, by currency."""
    files: list[Path]
    notes: list[str]


def breaks(
    *,
    all: bool = False,
    status: str | None = None,
    owner: str | None = None,
    ledger: str | None = None,
    month: str | None = None,
    counterparty: str | None = None,
    output: PathLike | None = None,
    format: str | None = None,
    query: bool = False,
    issuer: str = "CDS",
    lang: str = "en",
    rules: PathLike | None = None,
    home: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> BreakList:
    """List the breaks that are open or queried. `all` adds the rest, and the other arguments narrow the list.

    `output` is an `.xlsx` to fill in and give to `import_breaks`, a `.csv`, or a `.pdf` query to send.
    With `query` an `.xlsx` is the query too. A query goes to `counterparty` or else to `issuer`, who sent
    the fee files.
    """
    wanted = {"status": status and status_named(status), "owner": owner, "month": month}
    wanted |= {"ledger": ledger, "counterparty": counterparty}
    if month:
        check_month(month)
    if not output and (format or query):
        raise WrongUsage("say where to write the file, with --output")
    warnings, files = Warnings(), []
    with read_register(home, wait_seconds) as register:
        in_force = rules_in_force(rules, home, store=register.store)
        shown = [each for each in register.breaks.values() if all or status or each.unresolved]
        chosen = _narrowed(shown, {name: value for name, value in wanted.items() if value}, warnings)
        listed = described(chosen, in_force.rules.calendar)
        if not register.runs:
            warnings.add(
                f"no run is tracked in {register.store.home.root}; give --track to reconcile or validate"
            )
        if output:
            queries = Queries(register, in_force.rules, issuer, counterparty, lang, warnings)
            files = write_breaks(Path(output), format, listed, queries, query=query, rules_file=in_force.path)
    return BreakList(listed, totals_of(listed), files, warnings.as_list())


def update_breaks(
    ids: str | Iterable[str],
    *,
    status: str | None = None,
    owner: str | None = None,
    note: str | None = None,
    home: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> BreakList:
    """Set the status or the owner of some breaks, or add a note. An empty `owner` takes the owner off.

    All of them are changed or, if an ID is unknown, none.
    """
    status = None if status is None else status_named(status)
    owner, note = plain_text(owner, "an owner", LONGEST_OWNER), plain_text(note, "a note", LONGEST_NOTE)
    if status is None and owner is None and not note:
        raise WrongUsage("say what to change, with --status, --owner or --note")
    if not (ids := [ids] if isinstance(ids, str) else list(ids)):
        raise WrongUsage("name the breaks to change; failfee breaks lists their IDs")
    with changing_register(home, wait_seconds) as register:
        chosen = register.find(ids)
        calendar = rules_in_force(None, home, store=register.store).rules.calendar
        changed = [
            each.id
            for each in chosen
            if note or status not in (None, each.status) or owner not in (None, each.owner or "")
        ]
        if changed:
            change = {
                "ids": changed,
                "cause": "updated",
                "status": status,
                "owner": owner,
                "note": note or None,
            }
            register.record("break_update", {"changes": [change]})
    listed, warnings = described(chosen, calendar), Warnings()
    if status == "cleared" and (shown := [each.id for each in chosen if each.present and each.id in changed]):
        warnings.add(
            f"the latest files still show {first_few(shown)}, so the bridge keeps the difference;"
            " accepted or written_off says why"
        )
    return BreakList(listed, totals_of(listed), [], warnings.as_list())


def rows_of_break(key: str, *, home: PathLike | None, wait_seconds: int) -> dict[str, Any]:
    """Return the rows `theirs` and `ours` behind a break, as they were when it was last found."""
    with read_register(home, wait_seconds) as register:
        return register.rows_behind(*register.find([key]))


def status_named(text: str) -> str:
    status = text.strip().lower().replace(" ", "_").replace("-", "_")
    if status not in STATUSES:
        raise WrongUsage(f"{text!r} is no status of a break; {suggestion(status, STATUSES)}")
    return status


def plain_text(text: str | None, what: str, longest: int) -> str | None:
    """Return a person's text as it is stored."""
    if text is None:
        return None
    text = storable(text.replace("\r\n", "\n").strip())
    if len(text) > longest:
        raise WrongUsage(f"{what} can have {longest:,} characters, and this has {len(text):,}; shorten it")
    return text


def totals_of(listed: Iterable[Break]) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = {}
    for each in listed:
        if each.currency:
            totals[each.currency] = totals.get(each.currency, dollars(0)) + each.difference
    return dict(sorted(totals.items()))


def _narrowed(shown: list[KnownBreak], wanted: Mapping[str, str], warnings: Warnings) -> list[KnownBreak]:
    """Keep the breaks with these values. Warn if a value matches none, since it may be mistyped."""
    for name, value in wanted.items():
        values = [str(getattr(each, name, None) or each.facts.get(name, "")) for each in shown]
        kept = [
            each
            for each, own in zip(shown, values, strict=True)
            if own.casefold() == value.strip().casefold()
        ]
        if shown and not kept and (others := sorted(set(values) - {""})):
            warnings.add(f"no break listed has the {name} {value}; they have {', '.join(others[:10])}")
        shown = kept
    return shown
