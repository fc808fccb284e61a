"""What `amend`, `waive`, `reinstate` and `withdraw` have in common: a reason, a dry run and a result."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from failfee.domain.errors import WrongUsage
from failfee.domain.log import Warnings
from failfee.home.booking.months import publish_due_months
from failfee.home.output.publisher import Publisher
from failfee.home.output.resend import resend_since
from failfee.home.reference import Reference
from failfee.home.results import DayChange, RunResult, latest_summary
from failfee.store.home import Home, PathLike
from failfee.store.overlay import overlay
from failfee.store.store import Store, writing


class Correction:
    """An operator's change to booked days. It uses the rules that the home remembers, and reads no inbox."""

    def __init__(self, store: Store, reason: str) -> None:
        self.store = store
        self.reason = reason
        self.reference = Reference.of(store)
        self.warnings = Warnings()
        self._publisher = Publisher(store)
        self._entries_before = len(store.history.entries)

    def publish(self, changes: Sequence[DayChange] = ()) -> RunResult:
        """Revise the months, bring out/ into line, and return the result."""
        store = self.store
        months = publish_due_months(store, self.reference, self._publisher)
        to_send = resend_since(store, self._entries_before)
        return RunResult(
            booked=[],
            changes=list(changes),
            months=months,
            files_written=self._publisher.files_written,
            latest=latest_summary(store.history, self.reference.rules),
            warnings=self.warnings.as_list(),
            dry_run=store.rehearsal,
            chain_head=store.committed_head,
            out=store.home.out,
            resend=to_send.resend,
            removed=to_send.removed,
        )


@contextmanager
def correcting(
    home: PathLike | None, reason: str | None, dry_run: bool, wait_seconds: int
) -> Iterator[Correction]:
    if not dry_run and not (reason or "").strip():
        raise WrongUsage("give a reason, for the audit trail: --reason TEXT")
    with (overlay if dry_run else writing)(Home(home), wait_seconds) as store:
        yield Correction(store, reason or "")
