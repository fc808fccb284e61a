"""A home's life, at random: runs, restatements, waivers, closes and crashes, held against the reference.

A crash is a copy of the home taken just before a write step, which is what SIGKILL would leave there.
"""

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
from failfee.store.database import Database
from tests.reference import layouts
from tests.reference.compare import assert_day, assert_plain_file, by_month, csv_files
from tests.reference.inputs import read_rows, write_day, write_reference_data, write_rules
from tests.reference.markets import PARTICIPANTS, Dealer
from tests.reference.model import Market, replay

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


class Life:
    def __init__(self, seed, folder, exhaustive):
        self.dealer, self.folder, self.home = Dealer(seed), folder, folder / "home"
        self.exhaustive = set(exhaustive)
        # Only the ends of months are open, so that a short life sees several of them.
        shut = {date(2021, month, day) for month in range(6, 13) for day in range(1, 29)}
        two_ledgers = {cuid: (f"L{n % 2}", f"Ledger {n % 2}") for n, cuid in enumerate(PARTICIPANTS)}
        self.market = Market(
            participants=two_ledgers, closed=shut, rules={date(2021, 1, 1): {"window_days": 2}}
        )
        self.frozen = {}
        self.closed = []
        self.steps = 0
        write_rules(self.market, self.home)
        write_reference_data(self.market, self.home / "inbox")

    def deal(self, day, suffix=""):
        self.market.positions = {key: par for key, par in self.market.positions.items() if key[0] != day}
        self.dealer.deal(self.market, day, self.dealer.choice(["1", "4", "9"]))
        write_day(self.market, day, self.home / "inbox", suffix)

    def night(self):
        self.deal(self.market.next_business_day(max(self.market.trades, default=date(2021, 6, 28))))
        return failfee.run

    def restate(self):
        self.deal(self.dealer.choice(sorted(self.market.trades)))
        return partial(failfee.run, restate=True, reason="corrected")

    def amend(self):
        start = self.dealer.choice(sorted(self.market.trades))
        self.market.rules[start] = self.dealer.rule_change(3) | {"floor_bps": self.dealer.randrange(10, 90)}
        for key in ("warning_bps", "fail_rate_counts"):
            self.market.rules[start].pop(key, None)
        write_rules(self.market, self.home)
        return partial(failfee.run, restate=True, reason="amended")

    def waive(self):
        day, row = self.dealer.choice([(day.date, row) for day in replay(self.market) for row in day.billed])
        only = self.dealer.choice([day, None])
        self.market.waived |= {(booked, row.id) for booked in self.market.trades if only in (None, booked)}
        return partial(failfee.waive, row.id, business_date=only, reason="appeal")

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
        assert_plain_file(out / "fail_rates.csv", layouts.fail_rates(days))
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


@pytest.mark.parametrize(("seed", "exhaustive"), [(1, ["night", "close", "waive"]), (2, ["restate"])])
def test_any_life_ends_equal_to_the_reference(seed, exhaustive, tmp_path):
    life = Life(seed, tmp_path, exhaustive)
    later = ["night", "night", "close", "amend", "waive", "reinstate"]
    life.dealer.shuffle(later)
    for action in ("night", "restate", "waive", "night", "restate", "close", *later, "restate"):
        life.step(action)
        life.check()
    life.check_every_cent()
