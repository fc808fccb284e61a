"""Which known break a finding is, and the IDs of new ones.

A month-end file gives no dates and any file may be reordered, so nothing here uses a file name or a line.
A finding is paired with a known break of the same ledger and month by the first test in `_TESTS` that
they pass, and no break is paired twice.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Sequence
from hashlib import sha256
from itertools import count
from typing import NamedTuple

from failfee.review.register.model import Facts, KnownBreak, Run

_ALPHABET = "23456789BCDFGHJKMNPQRSTVWXZ"
"""No vowels, so an ID spells no word, and nothing that can be misread as 0 or 1."""
_LENGTH = 6

_Name = Callable[[Facts], str | None]
"""A way to say what a break is about. It gives None if the facts do not tell."""


class _Test(NamedTuple):
    same: tuple[str, ...]
    """The facts that must be equal, besides the trade and the currency."""
    own_check: bool = False
    """The amount may differ, so only the check that found the break can say that it is the same one."""


_CAUSE = ("kind", "field", "role")
_TESTS = (
    _Test((*_CAUSE, "difference_cents", "business_date")),
    _Test((*_CAUSE, "difference_cents")),
    # Checks name one fault differently: `sign` in validate is `wrong_role` in reconcile.
    _Test(("amount",)),
    _Test((*_CAUSE, "business_date"), own_check=True),
    _Test(_CAUSE, own_check=True),
)


def paired(run: Run, findings: Sequence[Facts], known: Sequence[KnownBreak]) -> dict[int, KnownBreak]:
    """Return the known break for each finding that has one, by the finding's position."""
    pairs: dict[int, KnownBreak] = {}
    taken: set[str] = set()
    # Of equal breaks, one that is still there is taken before one that has cleared.
    ordered = sorted(known, key=lambda each: (each.status == "cleared", each.since))
    for test in _TESTS:
        for name in (_trade, _our_reference, _missing_fee):
            if len(pairs) == len(findings) or len(taken) == len(known):
                return pairs
            waiting: dict[Hashable, list[KnownBreak]] = defaultdict(list)
            for each in ordered:
                if each.id not in taken and _may_pair(run.check in each.sightings, test, name):
                    waiting[_key(each.facts, name, test)].append(each)
            waiting.pop(None, None)
            for number, facts in enumerate(findings):
                candidates = [] if number in pairs else waiting.get(_key(facts, name, test), [])
                if match := next((each for each in candidates if _same_day(run, facts, each, test)), None):
                    candidates.remove(match)
                    pairs[number] = match
                    taken.add(match.id)
    return pairs


def _may_pair(same_check: bool, test: _Test, name: _Name) -> bool:
    """Whether a known break may be tried. A check knows its own breaks by name, never by their details."""
    if name is _missing_fee:
        return not same_check and not test.own_check
    return same_check or not test.own_check


def _same_day(run: Run, facts: Facts, known: KnownBreak, test: _Test) -> bool:
    """Whether the dates allow it. Only a daily file is sure of its date."""
    if run.layout != "daily":
        return True
    days = {facts["business_date"]} if "business_date" in facts else set(run.days)
    if known_days := {day for sighting in known.sightings.values() for day in sighting.days}:
        return bool(days & known_days)
    return not test.own_check or known.facts.get("business_date") in days


def _key(facts: Facts, name: _Name, test: _Test) -> Hashable:
    subject, cents = name(facts), facts.get("difference_cents")
    if subject is None or ("amount" in test.same and not cents):
        return None
    return (
        subject,
        facts.get("currency"),
        *(cents if key == "amount" else facts.get(key) for key in test.same),
    )


def _trade(facts: Facts) -> str | None:
    """What a break is about: a trade, a counterparty's subtotal, a net amount, or a line that is no row."""
    if "transaction_id" in facts:
        return f"trade {facts['transaction_id']}"
    if "our_reference" in facts:
        return None
    fault = re.sub(r"\bline \d+", "", facts["message"]) if facts["kind"] == "layout" else ""
    return f"{facts['kind']} {facts.get('counterparty')} {fault}"


def _our_reference(facts: Facts) -> str | None:
    return facts.get("our_reference")


def _missing_fee(facts: Facts) -> str | None:
    """A fee that their file lacks is known to a blotter by our reference, and to books by CDS's ID."""
    if facts["kind"] != "missing_in_theirs" or not {"counterparty", "business_date"} <= facts.keys():
        return None
    return f"{facts['counterparty']} {facts['business_date']}"


def new_break_id(run: Run, facts: Facts, taken: Container[str]) -> str:
    """Derive an ID from what the break is about, so that two registers given one file agree."""
    about = (run.ledger, run.month, _trade(facts) or _our_reference(facts), facts["kind"])
    return new_id("B", repr((*about, facts.get("business_date"), facts.get("difference_cents"))), taken)


def new_id(letter: str, about: str, taken: Container[str]) -> str:
    """Return a short ID that is not taken. Its letter and hyphen keep Excel from reading it as a number."""
    ids = (f"{letter}-{_code(f'{about} {attempt}')}" for attempt in count())
    return next(each for each in ids if each not in taken)


def _code(text: str) -> str:
    number = int.from_bytes(sha256(text.encode()).digest()[:8])
    return "".join(_ALPHABET[number // len(_ALPHABET) ** place % len(_ALPHABET)] for place in range(_LENGTH))


def written_id(given: str, letter: str) -> str:
    """Return an ID as the register writes it. People type it in lower case, or without its prefix."""
    code = given.strip().upper().replace("-", "")
    return f"{letter}-{code.removeprefix(letter) if len(code) > _LENGTH else code}"
