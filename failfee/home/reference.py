"""The rules, participants and rates that the home remembers."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

from failfee.assess.trigger import Trigger
from failfee.domain.participants import ParticipantList, Participants
from failfee.rules.file import Rules, parse_rules
from failfee.rules.packaged import Packaged
from failfee.rules.targets import TargetRates
from failfee.store.formats import format_1_packaged
from failfee.store.records import Revision
from failfee.store.store import Store

E12_PCT_IN_ONE = 100 * 10**12


@dataclass(frozen=True)
class Reference:
    rules: Rules = field(default_factory=Rules)
    participants: ParticipantList = field(default_factory=ParticipantList)
    targets: TargetRates = field(default_factory=TargetRates)
    published: Mapping[date, Fraction] = field(default_factory=dict)
    """Published fail rates, as shares of one."""

    @classmethod
    def of(cls, store: Store) -> "Reference":
        given = store.history.reference
        rules = stored_rules(store, given["rules"][-1]["document"]) if given["rules"] else Rules()
        lists = given["participants"]
        participants = ParticipantList.of(json.loads(store.document(lists[-1]["document"])) if lists else {})
        series = given["target_rates"]
        observed = {day: bps for body in series for day, bps in _dated(body["bps"]).items()}
        spans = series[-1]["spans"] if series else ()
        targets = TargetRates(
            {day: bps for day, bps in observed.items() if bps is not None},
            tuple((date.fromisoformat(first), date.fromisoformat(last)) for first, last in spans),
        )
        published = {
            day: Fraction(e12, E12_PCT_IN_ONE)
            for body in given["fail_rates"]
            for day, e12 in _dated(body["pct_e12"]).items()
        }
        return cls(rules, participants, targets, published)

    @cached_property
    def latest_participants(self) -> Participants:
        """The participants once every dated change has happened. A bill needs `participants.on(day)`."""
        return self.participants.during(date.min, date.max)

    def under(self, release: Packaged) -> "Reference":
        """Return the same rules and rates over one release's packaged calendar and target rates."""
        rules = replace(self.rules, calendar=replace(self.rules.calendar, release=release))
        return replace(self, rules=rules, targets=replace(self.targets, release=release))

    def trigger(self, first_day: date, before: "Reference | None" = None) -> Trigger:
        """Return the trigger on the eve of a day. `before` has the calendar and targets of earlier days."""
        trigger, before = Trigger(self.rules, self.targets, self.published), before or self
        trigger.replay_up_to(first_day, before.rules.calendar, before.targets)
        return trigger


def stored_rules(store: Store, digest: str) -> Rules:
    return _parsed(store.document(digest))


def stored_participants(store: Store, digest: str) -> Participants:
    return Participants({cuid: tuple(entry) for cuid, entry in json.loads(store.document(digest)).items()})


def stored_packaged(store: Store, revision: Revision) -> Packaged:
    """Return the packaged calendar and target rates that a revision used."""
    return _packaged(store.document(revision.packaged)) if revision.packaged else format_1_packaged()


def rules_name(store: Store) -> str | None:
    """Return the name of the file that the remembered rules came from."""
    given = store.history.reference["rules"]
    return given[-1]["name"] if given else None


def _dated(stored: Mapping[str, Any]) -> dict[date, Any]:
    return {date.fromisoformat(day): value for day, value in stored.items()}


@lru_cache(maxsize=32)
def _parsed(text: str) -> Rules:
    return parse_rules(text, "the remembered rules")


_packaged = lru_cache(maxsize=32)(Packaged)
