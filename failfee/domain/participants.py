"""Who is who: the ledger that each CUID is billed to, and its name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property


@dataclass(frozen=True)
class Participants:
    """The list of participants. With no list, each CUID is its own ledger."""

    listed: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """CUID -> ledger and name."""

    @cached_property
    def ledgers(self) -> dict[str, str]:
        """CUID -> ledger."""
        return {cuid: ledger for cuid, (ledger, _) in self.listed.items()}

    @cached_property
    def names(self) -> dict[str, str]:
        """Ledger -> name. Where its CUIDs have several names, that of the first in alphabetical order."""
        names: dict[str, str] = {}
        for _, (ledger, name) in sorted(self.listed.items()):
            names[ledger] = names.get(ledger) or name
        return names

    def keeping(self, earlier: "Participants", cuids: Iterable[str]) -> "Participants":
        """This list, and those CUIDs as they were billed before: leaving the list does not undo a bill."""
        if not self.listed:
            return self
        gone = {cuid: earlier.listed.get(cuid, (cuid, "")) for cuid in cuids if cuid not in self.listed}
        return Participants({**gone, **self.listed}) if gone else self
