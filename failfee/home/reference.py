"""The rules, participants and rates that the home remembers."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from functools import lru_cache
from typing import Any

from failfee.assess.trigger import Trigger
from failfee.domain.participants import Participants
from failfee.rules.file import Rules, parse_rules
from failfee.rules.targets import TargetRates
from failfee.store.store import Store

"""Checked tables of one kind, each with its name."""


E12_PCT_IN_ONE = 100 * 10**12


@dataclass(frozen=True)
class Reference:
    rules: Rules = field(default_factory=Rules)
    directory: Participants = field(default_factory=Participants)
    targets: TargetRates = field(default_factory=TargetRates)
    published: Mapping[date, Fraction] = field(default_factory=dict)
    """Published fail rates, as shares of one."""

    @classmethod
    def of(cls, store: Store) -> "Reference":
        given = store.history.reference
        rules = stored_rules(store, given["rules"][-1]["document"]) if given["rules"] else Rules()
        lists = given["participants"]
        directory = stored_participants(store, lists[-1]["document"]) if lists else Participants()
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
        return cls(rules, directory, targets, published)

    def trigger(self, first_day: date) -> Trigger:
        return Trigger(self.rules, self.targets, self.published, first_day)


def stored_rules(store: Store, digest: str) -> Rules:
    return _parsed(store.document(digest))


def stored_participants(store: Store, digest: str) -> Participants:
    return Participants({cuid: tuple(entry) for cuid, entry in json.loads(store.document(digest)).items()})


def rules_name(store: Store) -> str | None:
    """The file that the remembered rules came from."""
    given = store.history.reference["rules"]
    return given[-1]["name"] if given else None


def _dated(stored: Mapping[str, Any]) -> dict[date, Any]:
    return {date.fromisoformat(day): value for day, value in stored.items()}


@lru_cache(maxsize=32)
def _parsed(text: str) -> Rules:
    return parse_rules(text, "the remembered rules")
