"""What `--track` did to the register."""

from dataclasses import dataclass

from failfee.review.fees.rows import counted


@dataclass(frozen=True)
class Tracked:
    """How many breaks a tracked run opened, opened again and cleared."""

    new: int
    reopened: int
    cleared: int
    unresolved: int
    """The breaks that are open or queried in the whole register."""
    recorded: bool
    """False if the register held this run already."""
    ids: list[str]
    """The register's ID of each of the run's breaks, in their order."""
    notes: list[str]

    @property
    def summary(self) -> str:
        changes = f"{self.new:,} new, {self.reopened:,} opened again, {self.cleared:,} cleared"
        done = f"Tracked: {changes}" if self.recorded else "Tracked already, so nothing changed"
        return f"{done}. The register has {counted(self.unresolved, 'unresolved break')}."
