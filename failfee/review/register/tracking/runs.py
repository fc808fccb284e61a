"""A result of `validate` or `reconcile`, split into the runs that the register keeps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import file_digest, sha256
from pathlib import Path

import polars as pl

from failfee.domain.errors import InputRefused
from failfee.domain.log import Warnings
from failfee.review.breaks.results import Reconciliation, Scope, Validation
from failfee.review.fees.rows import Period
from failfee.review.register.bridges import parts_by_ledger
from failfee.review.register.model import MIRROR_OF, Adjustment, Facts, KnownBreak, Run, Sighting
from failfee.rules.file import Rules
from failfee.store.history import month_of
from failfee.store.store import storable

c = pl.col

_CHECKS = {None: "validate", "daily": "files", "month_end": "files"}
_KEY_FIELDS = ("side", "counterparty", "currency")
"""A sign-off must say so if one of these went unchecked."""
_NEEDING_A_DATE = ("rate_or_days", "date", "duplicate")
"""What `validate` finds in a daily file, and can miss in a month-end file because that has no dates."""
_AMOUNT_KINDS = ("proceeds", "rate_or_days", "printed_rate", "rounding", "fee")
"""What a tolerance can hide."""


@dataclass(frozen=True)
class Checked:
    """A run, with its breaks and what it could have found."""

    run: Run
    scope: Scope
    last_day: str
    findings: list[Facts]
    rows: list[str]
    """Their row and ours for each finding, as JSON."""
    positions: list[int]
    """Where each finding is among the result's breaks."""
    theirs: pl.DataFrame
    digests: Mapping[str, str]
    """The SHA-256 of each of their files, by its path."""
    tolerated: bool
    """Whether the tolerance hid any difference."""

    def digest(self, facts: Facts) -> str:
        """Return the SHA-256 of the file of theirs that shows a finding, or that lacks its row."""
        return self._digests_by_day.get(facts.get("business_date"), self.run.files[0][1])

    def covers(self, sighting: Sighting) -> bool:
        """Whether the run covers the days of a sighting. A daily file does not overrule a month-end file."""
        return not self.run.days or (sighting.layout == "daily" and {*sighting.days} <= {*self.run.days})

    def could_find(self, known: KnownBreak) -> bool:
        """Whether the run would have shown this break, had it still been there."""
        kind, run = known.facts["kind"], self.run
        if kind in self.scope.unchecked:
            return False
        if self.tolerated and kind in _AMOUNT_KINDS and abs(known.cents) <= self.scope.tolerance_cents:
            return False
        from_a_daily_file = known.sightings[run.check].layout == "daily"
        if run.check == "validate" and not run.days and from_a_daily_file and kind in _NEEDING_A_DATE:
            return (known.facts.get("transaction_id"), known.facts.get("their_fee_cents")) not in self._fees
        return True

    @cached_property
    def _fees(self) -> set[tuple[object, ...]]:
        rows = self.theirs.select("transaction_id", "fee_cents")
        return {*rows.iter_rows(), *((trade, None) for trade in rows["transaction_id"])}

    @cached_property
    def _digests_by_day(self) -> dict[str | None, str]:
        names = self.theirs.select(c.business_date.cast(pl.String), "file").drop_nulls().unique()
        return {
            day: digest for day, name in names.rows() for path, digest in self.digests.items() if path in name
        }


def checked_runs(result: Reconciliation | Validation, rules: Rules, warnings: Warnings) -> list[Checked]:
    """Return a run for each ledger and month, or in `validate` for each file, in the order to take them."""
    found = _with_rows(result).with_row_index("position")
    if isinstance(result, Reconciliation):
        runs = list(_by_month(result, found))
    else:
        runs = list(_by_file(result, found))
        _warn_of_versions(runs, warnings)
    return [replace(each, run=_under_rules(each.run, rules)) for each in runs]


def _by_file(result: Validation, found: pl.DataFrame) -> Iterator[Checked]:
    rows = result.theirs.partition_by("file", as_dict=True)
    for scope in sorted(result.scopes, key=_arrival):
        theirs = rows.get((scope.names[0],), result.theirs.clear())
        yield from _runs(scope, found.filter(c.file.is_in(scope.names)), theirs, None)


def _by_month(result: Reconciliation, found: pl.DataFrame) -> Iterator[Checked]:
    if len(months := result.by_month()) == 1:
        yield from _runs(result.scope, found, result.theirs, result)
        return
    # A month's breaks are among the whole result's, in another order. `copy` tells equal ones apart.
    keys = [*result.breaks.frame.columns, "copy"]
    copy = pl.int_range(pl.len()).over(keys[:-1]).alias("copy")
    positions = found.with_columns(copy).select(*keys, "position")
    for month in months:
        own = _with_rows(month).with_columns(copy).join(positions, on=keys, nulls_equal=True)
        yield from _runs(month.scope, own.drop("copy"), month.theirs, month)


def _under_rules(run: Run, rules: Rules) -> Run:
    """Add to a run what its rules say of the trial and of signing off."""
    days = rules.calendar.business_days(*Period.parse(run.month))
    indicative = [str(day) for day in days if not rules.on(day).exchanged]
    return run._replace(indicative_days=indicative, second_person=rules.second_person)


def adjustments_of(result: Reconciliation | Validation) -> list[Adjustment]:
    rows = result.adjustments.drop_nulls(["ledger", "business_date", "transaction_id", "adjustment_cents"])
    rows = rows.with_columns(c("business_date", "month").cast(pl.String), c.currency.fill_null("CAD"))
    return [Adjustment(*row) for row in rows.select(Adjustment._fields).iter_rows()]


def _with_rows(result: Reconciliation | Validation) -> pl.DataFrame:
    """Return the breaks with `rows`, which holds their row and ours as JSON."""
    rows = result.rows_behind().select(rows=pl.struct("theirs", "ours").struct.json_encode())
    return result.breaks.frame.hstack(rows)


def _runs(
    scope: Scope, found: pl.DataFrame, theirs: pl.DataFrame, result: Reconciliation | None
) -> Iterator[Checked]:
    """Yield a run for each ledger within one month. `result` is None for `validate`."""
    period = _period(scope, found)
    if period is None:
        return
    ledgers = sorted({*scope.ledgers, *found["ledger"].drop_nulls()}) or [""]
    found = found.with_columns(c.ledger.fill_null(ledgers[0]))
    layout = "daily" if scope.layout == "books" and period.day else scope.layout
    days = [str(day) for day in scope.days or [period.first]] if layout == "daily" else []
    digests = {str(path): _digest(path, theirs) for path in scope.files or [Path("-")]}
    files = [(storable(Path(path).name), digest) for path, digest in digests.items()]
    our_files = [(storable(path.name), _digest(path, result.ours)) for path in scope.our_files if result]
    parts = parts_by_ledger(ledgers, days, found, theirs, result)
    steps = [step.kind for bridge in result.bridges for step in bridge.steps] if result else []
    unchecked = [field for field in _KEY_FIELDS if result and field in result.unchecked]
    run = Run(_check(scope), "", None, month_of(period.first), layout, days, files, our_files, [], unchecked)
    for ledger in ledgers:
        own = found.filter(c.ledger == ledger).sort("business_date", "difference_cents", "position")
        facts = own.drop("rows", "position").with_columns(c.business_date.cast(pl.String))
        yield Checked(
            run=run._replace(ledger=ledger, name=scope.ledgers.get(ledger), parts=parts[ledger]),
            scope=scope,
            last_day=max(days, default=str(period.last)),
            findings=[{key: v for key, v in row.items() if v is not None} for row in facts.to_dicts()],
            rows=own["rows"].to_list(),
            positions=own["position"].to_list(),
            theirs=theirs,
            digests=digests,
            tolerated="within_tolerance" in steps,
        )


def _period(scope: Scope, found: pl.DataFrame) -> Period | None:
    """Return the days covered. A run that does not know them could clear the breaks of other days."""
    if scope.period and Period.month_of(scope.period.first).holds(scope.period.last):
        return scope.period
    if scope.layout == "adjustments" and found.is_empty():
        return None
    option = "--date" if scope.layout == "daily" else "--month"
    name = next(iter(scope.names), "theirs")
    raise InputRefused(
        f"{name} does not say which day or month it is for, so it is not tracked; give {option}"
    )


def _check(scope: Scope) -> str:
    if scope.layout in ("net", "adjustments"):
        return scope.layout
    if scope.against == "mirror":
        return f"{MIRROR_OF}{scope.counterparty}"
    return _CHECKS.get(scope.against) or str(scope.against)


def _digest(path: Path, rows: pl.DataFrame) -> str:
    """Hash a file. A pipe cannot be read again, so its rows are hashed."""
    if str(path) == "-" or not path.is_file():
        return sha256(rows.drop("file").write_csv().encode()).hexdigest()
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def _arrival(scope: Scope) -> tuple[object, ...]:
    """Order a folder's files: days before their month's end, and a file sent again after the first."""
    times = [path.stat().st_mtime_ns for path in scope.files if path.is_file()]
    return scope.layout != "daily", max(times, default=0), scope.names[0]


def _warn_of_versions(runs: list[Checked], warnings: Warnings) -> None:
    latest = {each.run.subject: each for each in runs}
    for each in runs:
        if not each.run.repeats((later := latest[each.run.subject]).run):
            warnings.add(
                f"{each.scope.names[0]} and {later.scope.names[0]} are both for {each.scope.period};"
                " the register follows the second, which is the newer file"
            )
