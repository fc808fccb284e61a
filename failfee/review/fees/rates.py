"""The target rates and published fail rates that a check rests on, and the fee rates that they allow."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction

import polars as pl

from failfee.domain.errors import InputRefused, Problem
from failfee.domain.settings import ReadSettings
from failfee.price.fee import fee_rate_bps
from failfee.read import FAIL_RATES, TARGET_RATES, read_table
from failfee.review.fees.sources import Loaded
from failfee.rules.file import Rules
from failfee.rules.targets import TargetRates
from failfee.store.home import Home, PathLike

_E12_PCT_IN_ONE = 100 * 10**12
_STALE_DAYS = 60


@dataclass(frozen=True)
class Rates:
    """The rules, with the market's rates as far as they are known."""

    rules: Rules
    targets: TargetRates = field(default_factory=TargetRates)
    published: Mapping[date, Fraction] = field(default_factory=dict)
    """Published fail rates, as shares of one."""

    @classmethod
    def known(cls, rules: Rules, home: PathLike | None, wait_seconds: int) -> "Rates":
        """Start from the rates that the home was given, if there is a home, and else from the package's."""
        if not Home(home).store_file.exists():
            return cls(rules)
        from failfee.home.reference import Reference
        from failfee.store.store import reading

        with reading(Home(home), wait_seconds) as store:
            reference = Reference.of(store)
        return cls(rules, reference.targets, reference.published)

    def with_files(
        self, settings: ReadSettings, fail_rates: PathLike | None, targets: PathLike | None
    ) -> "Rates":
        """Lay the files that `--fail-rates` and `--target-rates` name over what is known."""
        return self._overlaid(
            [(str(fail_rates), read_table(fail_rates, FAIL_RATES, settings))] if fail_rates else [],
            [(str(targets), read_table(targets, TARGET_RATES, settings))] if targets else [],
        )

    def with_tables(self, tables: Sequence[Loaded]) -> "Rates":
        """Lay any tables of rates that came among other files over what is known."""
        return self._overlaid(
            [(table.name, table.rows) for table in tables if table.kind is FAIL_RATES],
            [(table.name, table.rows) for table in tables if table.kind is TARGET_RATES],
        )

    def possible(self, day: date) -> set[int]:
        """Return the annual rates, in basis points, that the rules can give with the day's known target."""
        terms, target = self.rules.on(day), self.targets.bps_on(day)
        if target is None or not terms.eligible_for_dynamic(target):
            return {terms.floor_bps}
        dynamic = fee_rate_bps(terms, target, dynamic=True)
        return {dynamic} if terms.dynamic == "on" else {terms.floor_bps, dynamic}

    def could_give(self, bp_days: int, days: Iterable[date], *, one_day_printed: bool = False) -> bool:
        """Tell whether a rule could give these basis-point-days on any of the days.

        With `one_day_printed`, one day's rate is accepted on a day that is charged for several.
        """
        for day in days:
            for count in {self.rules.calendar.days_charged(day), *([1] if one_day_printed else [])}:
                rate, rest = divmod(bp_days, count)
                if not rest and (rate in self.possible(day) or self._under_another_target(day, rate)):
                    return True
        return False

    def _under_another_target(self, day: date, rate_bps: int) -> bool:
        """Allow for a target rate other than the one known, where the dynamic fee may apply anyway.

        A multiple of a possible rate is not allowed for, since it is far likelier to be miscounted days.
        """
        terms = self.rules.on(day)
        if rate_bps <= terms.floor_bps or any(
            known and rate_bps % known == 0 for known in self.possible(day)
        ):
            return False
        if not terms.eligible_for_dynamic(terms.total_incentive_bps - rate_bps):
            return False
        return terms.eligible_for_dynamic(self.targets.bps_on(day)) or self.is_stale(day)

    def is_stale(self, day: date) -> bool:
        return (day - self.targets.known_through).days > _STALE_DAYS

    def _overlaid(
        self, fail_rates: Sequence[tuple[str, pl.DataFrame]], series: Sequence[tuple[str, pl.DataFrame]]
    ) -> "Rates":
        targets, observed = self.targets, _merged(series, "date", "target_bps")
        for _, rows in series:
            if days := rows["date"].to_list():
                targets = targets.with_series(
                    {d: bps for d, bps in observed.items() if min(days) <= d <= max(days)}
                )
        given = _merged(fail_rates, "business_date", "fail_rate_e12")
        published = {day: Fraction(e12, _E12_PCT_IN_ONE) for day, e12 in given.items()}
        return Rates(self.rules, targets, {**self.published, **published})


def _merged(tables: Sequence[tuple[str, pl.DataFrame]], key: str, column: str) -> dict[date, int]:
    """Return each date's value over several tables, which must not contradict each other."""
    first: dict[date, tuple[int, str]] = {}
    for name, rows in tables:
        for line, day, value in rows.select("line", key, column).iter_rows():
            said, other = first.setdefault(day, (value, name))
            if said != value:
                message = f"contradicts {other}; remove or correct one of them"
                raise InputRefused([Problem.about(name, message, line=line, column=key, value=str(day))])
    return {day: value for day, (value, _) in first.items()}
