"""A home at random: deliveries, corrections, closes, upgrades and crashes, held against the reference.

A crash is a copy of the home taken just before a write step, which is what SIGKILL would leave there.
"""

import json
import os
import shutil
import threading
from collections import Counter
from contextlib import contextmanager
from datetime import date
from fractions import Fraction
from functools import partial

import pytest

import failfee
from failfee.rules import packaged
from failfee.store.database import Database
from tests.reference import layouts, model
from tests.reference.compare import assert_day, assert_plain_file, by_month, csv_files
from tests.reference.inputs import read_rows, write_reference_data, write_rows, write_rules
from tests.reference.markets import PARTICIPANTS, Dealer
from tests.reference.model import TARGETS_PCT, Market, replay
from tests.support import extract

WRITE_STEPS = ((os, "replace"), (os, "fsync"), (os, "unlink"), (Database, "commit"), (Database, "close"))


@contextmanager
def crashes(home, folder):
    """Collects each different state that a crash could leave."""
    states, seen = [], set()

    def before(step):
        def hooked(*arguments, **keywords):
            if threading.current_thread() is threading.main_thread():
                files = frozenset((path, path.stat().st_size) for path in home.rglob("*") if path.is_file())
                if files not in seen:
                    seen.add(files)
                    states.append(shutil.copytree(home, folder / str(len(states))))
            return step(*arguments, **keywords)

        return hooked

    with pytest.MonkeyPatch.context() as patch:
        for owner, name in WRITE_STEPS:
            patch.setattr(owner, name, before(getattr(owner, name)))
        yield states


def changes_nothing(*arrivals):
    def run(home):
        result = failfee.run(home=home)
        assert (result.booked, result.changes) == ([], [])
        assert all(any(path.name in warning for warning in result.warnings) for path in arrivals)

    return run


class Life:
    """Each action prepares the files and the reference, and returns the command to give."""

    def __init__(self, seed, folder, monkeypatch, exhaustive=()):
        self.dealer, self.folder, self.home = Dealer(seed), folder, folder / "home"
        self.inbox, self.monkeypatch, self.exhaustive = self.home / "inbox", monkeypatch, set(exhaustive)
        # Only the ends of months are open, so that a short life sees several of them.
        shut = {date(2021, month, day) for month in range(6, 13) for day in range(1, 29)}
        two_ledgers = {cuid: (f"L{n % 2}", f"Ledger {n % 2}") for n, cuid in enumerate(PARTICIPANTS)}
        self.market = Market(
            participants=two_ledgers, closed=shut, rules={date(2021, 1, 1): {"window_days": 2}}
        )
        self.crashing = bool(exhaustive)
        monkeypatch.setattr(model, "KNOWN_FROM", date(2021, 5, 3))  # Replaying empty months costs time.
        self.sent = {}  # day -> the rows of each extract that was ever delivered for it
        self.frozen = {}
        self.closed = []
        self.targets_as_booked = {}
        self.steps = 0
        write_rules(self.market, self.home)
        write_reference_data(self.market, self.inbox)

    def deal(self, day):
        """Make up a day, and deliver its positions."""
        self.market.positions = {key: par for key, par in self.market.positions.items() if key[0] != day}
        self.dealer.deal(self.market, day, self.dealer.choice(["1", "4", "9"]))
        self.sent.setdefault(day, []).append([dict(row) for row in self.market.trades[day]])
        held = [(*key, par) for key, par in self.market.positions.items() if key[0] == day]
        write_rows(self.inbox / f"positions_{day}.csv", "business_date,cuid,isin,par", held)
        return self.sent[day][-1]

    def send(self, day, rows, label):
        """Deliver rows in a new order, and so in new bytes."""
        rows = self.dealer.sample(rows, len(rows))
        return extract(str(day), *rows, folder=self.inbox, name=f"trades_{day}_{label}.csv")

    def any_day(self):
        return self.dealer.choice(sorted(self.market.trades))

    def next_day(self):
        return self.market.next_business_day(max(self.market.trades, default=date(2021, 6, 28)))

    def any_extract(self):
        paths = (path for day in self.market.trades for path in self.inbox.glob(f"trades_{day}_*"))
        return self.dealer.choice(sorted(paths))

    def night(self):
        day = self.next_day()
        self.send(day, self.deal(day), self.steps)
        return failfee.run

    def night_in_two_parts(self):
        """The second part comes after the first is booked."""
        day = self.next_day()
        rows = self.deal(day)
        self.send(day, rows[:25], f"{self.steps}a")
        failfee.run(home=self.home)
        late = self.send(day, rows[25:], f"{self.steps}b")
        with pytest.raises(failfee.InputRefused, match="--restate --add"):
            failfee.run(home=self.home)
        return partial(failfee.run, late, restate=True, add=True, reason="came late")

    def night_to_date(self):
        """One file, always of one name, repeats every day so far and brings the next."""
        self.deal(self.next_day())
        rows = [row for day in self.market.trades for row in self.sent[day][-1]]
        extract("", *rows, folder=self.inbox, name="to_date.csv")
        return failfee.run

    def empty(self):
        day = self.any_day()
        self.market.trades[day] = []
        self.sent[day].append([])
        return partial(failfee.run, self.send(day, [], self.steps), restate=True, replace=True, reason="void")

    def restate(self):
        """The correction takes an earlier file's place, or lies beside it."""
        path = self.any_extract()
        day, label = path.stem.split("_")[1:]
        day = date.fromisoformat(day)
        self.send(day, self.deal(day), self.dealer.choice([label, self.steps]))
        return partial(failfee.run, restate=True, replace=True, reason="corrected")

    def rename(self):
        path = self.any_extract()
        return changes_nothing(path.rename(path.with_stem(f"{path.stem}-renamed")))

    def copy(self):
        path = self.any_extract()
        return changes_nothing(shutil.copy(path, path.with_stem(f"{path.stem}-copy{self.steps}")))

    def split(self):
        day = self.any_day()
        rows = self.sent[day][-1]
        return changes_nothing(*(self.send(day, rows[n::3], f"{self.steps}-{n}") for n in range(3)))

    def redeliver(self):
        """The day that was corrected most often comes again, in each form that it has had."""
        day = max(self.market.trades, key=lambda day: len(self.sent[day]))
        return changes_nothing(
            *(self.send(day, rows, f"{self.steps}-{n}") for n, rows in enumerate(self.sent[day]))
        )

    def change_rules(self):
        start = self.any_day()
        self.market.rules[start] = self.dealer.rule_change(3) | {"floor_bps": self.dealer.randrange(10, 90)}
        for key in ("warning_bps", "fail_rate_counts"):
            self.market.rules[start].pop(key, None)
        write_rules(self.market, self.home)
        return partial(failfee.run, restate=True, reason="amended")

    def any_fee(self):
        """Leaves out the fail that every day has, since its ID stands for several trades."""
        fees = [(day.date, row.id) for day in replay(self.market) for row in day.billed]
        return self.dealer.choice([fee for fee in fees if fee[1] != "BIG-FAIL"])

    def amend(self):
        day, transaction_id = self.any_fee()
        cells = {"net_amount": f"{self.dealer.randrange(10**7)}.25"}
        next(row for row in self.market.trades[day] if row["transaction_id"] == transaction_id).update(cells)
        return partial(failfee.amend, transaction_id, cells, business_date=day, reason="keyed wrongly")

    def withdraw(self):
        day = max(self.market.trades)
        if f"{day:%Y-%m}" in self.closed:
            return self.night()
        del self.market.trades[day]
        self.market.waived = {waiver for waiver in self.market.waived if waiver[0] != day}
        return partial(failfee.withdraw, day, reason="sent by mistake")

    def upgrade(self):
        """A release learns that the target was cut on a booked day."""
        day, before = self.any_day(), json.loads(packaged.current().text)
        shown = layouts.fail_rates(replay(self.market))
        self.targets_as_booked = {row["business_date"]: row["target_pct"] for row in shown}
        self.monkeypatch.setitem(TARGETS_PCT, day, "0.10")
        release = packaged.Packaged.of(
            before["closures"], before["target_bps"] | {str(day): 10}, packaged.TARGETS_THROUGH
        )
        self.monkeypatch.setattr(packaged, "current", lambda: release)
        return partial(failfee.run, restate=True, reason="upgraded")

    def waive(self):
        day, transaction_id = self.any_fee()
        self.market.waived.add((day, transaction_id))
        return partial(failfee.waive, transaction_id, business_date=day, reason="appeal")

    def reinstate(self):
        charged = {(day.date, row.id) for day in replay(self.market) for row in day.fails if row.charged_par}
        if not (waived := sorted(self.market.waived & charged)):
            return self.waive()
        day, transaction_id = self.dealer.choice(waived)
        self.market.waived.remove((day, transaction_id))
        return partial(failfee.reinstate, transaction_id, business_date=day, reason="withdrawn")

    def close(self):
        following = f"{self.market.next_business_day(max(self.market.trades)):%Y-%m}"
        ready = [m for m in by_month(replay(self.market)) if m < following and m not in self.closed]
        if not ready:
            return self.night()
        self.closed.append(ready[0])
        self.frozen |= csv_files(self.home / "out", f"*ly/{ready[0]}*/**/*.csv")
        return partial(failfee.close, ready[0])

    def step(self, action):
        """Do it undisturbed, then carry on from a crash. The first of a kind is tried from every crash."""
        command, self.steps = getattr(self, action)(), self.steps + 1
        if not self.crashing:
            command(home=self.home)
            return
        with crashes(self.home, self.folder / f"step-{self.steps}") as states:
            command(home=self.home)
        undisturbed = csv_files(self.home / "out")
        chosen = self.dealer.choice(states)
        for state in states if action in self.exhaustive else [chosen]:
            command(home=state)
            assert csv_files(state / "out") == undisturbed, (action, state)
            assert list(state.glob("out/**/.*")) == []
        self.exhaustive.discard(action)
        shutil.rmtree(self.home)
        chosen.rename(self.home)

    def check(self):
        out, days = self.home / "out", replay(self.market)
        assert self.frozen.items() <= csv_files(out).items()
        rates = layouts.fail_rates(days)
        for row, shown in zip(rates, read_rows(out / "fail_rates.csv"), strict=True):
            # An upgrade leaves a day as it was booked, unless the target rate decides its fees.
            if row["dynamic"] == "N" and shown["target_pct"] == self.targets_as_booked.get(
                row["business_date"]
            ):
                row["target_pct"] = shown["target_pct"]
        assert_plain_file(out / "fail_rates.csv", rates)
        for day in days:
            if f"{day.date:%Y-%m}" not in self.closed:
                assert_day(out, self.market, day)

    def check_every_cent(self):
        """Over the whole life, what was billed is what is owed as corrected."""
        days = replay(self.market)
        failfee.month(max(by_month(days)), home=self.home)
        billed = [row for path in self.home.glob("out/monthly/*/net.csv") for row in read_rows(path)]
        for column in ("net", "exchanged"):
            difference = Counter()
            for sign, rows in ((1, billed), (-1, layouts.net(self.market, days))):
                for row in rows:
                    difference[row["ledger"], row["currency"]] += sign * Fraction(row[column])
            assert set(difference.values()) == {0}
        assert any(Fraction(row["adjustments"]) for row in billed)
        assert failfee.verify(home=self.home, deep=True).breaks == []


def live(life, actions):
    for action in actions:
        life.step(action)
        life.check()
    life.check_every_cent()


def test_a_life_of_crashes_ends_equal_to_the_reference(tmp_path, monkeypatch):
    life = Life(1, tmp_path, monkeypatch, exhaustive=["night", "restate", "close", "waive"])
    live(life, ["night", "restate", "waive", "night", "close", "change_rules", "reinstate", "amend", "night"])


@pytest.mark.parametrize("seed", [2, pytest.param(3, marks=pytest.mark.long)])
def test_any_life_ends_equal_to_the_reference(seed, tmp_path, monkeypatch):
    life = Life(seed, tmp_path, monkeypatch)
    early = ["rename", "copy", "split", "restate", "amend", "waive"]
    later = [*early, "redeliver", "night_to_date", "empty", "change_rules", "reinstate", "upgrade"]
    for actions in (early, later):
        life.dealer.shuffle(actions)
    start = ["night", "night_in_two_parts", *early, "withdraw", "night", "close", "restate", "night_to_date"]
    live(life, [*start, *later, "withdraw", "night_in_two_parts"])
