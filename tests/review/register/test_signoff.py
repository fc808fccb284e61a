import json
from decimal import Decimal
from pathlib import Path

import pytest

import failfee
from failfee.review.register.signoff import write_signed
from tests.documents.samples import pdf_text
from tests.review.register.desk import (
    TUESDAY,
    WEDNESDAY,
    adjustments,
    books,
    charged,
    daily,
    head,
    month_end,
    track,
)
from tests.support import rules


def ends(signed):
    return [(bridge.currency, str(bridge.ours), str(bridge.theirs)) for bridge in signed.bridges]


def test_a_month_is_signed_off_only_once_its_breaks_are_resolved(cli, two_breaks):
    first, second = two_breaks
    failfee.update_breaks(first, status="accepted")
    failfee.update_breaks(second, status="queried")
    assert second in cli("signoff", "2021-05", code=3).stderr
    failfee.update_breaks(second, status="written_off")
    signed = json.loads(cli("signoff", "2021-05", "--json").stdout)
    steps = [{"kind": "fee", "count": 2, "difference": "-25.00"}]
    assert signed["bridges"] == [{"currency": "CAD", "ours": "-300.00", "steps": steps, "theirs": "-325.00"}]
    assert (signed["written_off"], signed["signed_by"], signed["carried"]) == ({"CAD": "-5.00"}, "ann", [])
    cli("verify")


def test_a_carried_break_holds_up_the_next_month_and_leaves_the_signature_standing(cli, two_breaks):
    ids = two_breaks
    assert failfee.signoff("2021-05", carry=True).carried == sorted(ids)
    assert [each.carried_to for each in failfee.breaks().breaks] == ["2021-06"] * 2
    track(month_end(charged("J"), month="202106"), books(("2021-06-01", "J", 100)))
    assert "2 unresolved breaks" in cli("signoff", "2021-06", code=3).stderr
    failfee.update_breaks(ids, status="accepted")
    assert failfee.signoff("2021-06").carried == []
    before = head()
    assert not failfee.signoff("2021-05", output="may.pdf", lang="fr").recorded
    assert head() == before
    text = pdf_text("may.pdf")
    assert all(part in text for part in ("2 écarts non résolus sont reportés en juin 2021", "-325,00", *ids))


def test_a_month_that_changes_after_its_signoff_must_be_signed_again(cli):
    books((TUESDAY, "A", 100))
    track(month_end(charged("A")))
    cli("signoff", "2021-05")
    assert "sign it off again" in track(month_end(charged("A"), charged("B"))).notes[0]
    cli("signoff", "2021-05", code=3)
    assert ends(failfee.signoff("2021-05", carry=True)) == [("CAD", "-100.00", "-200.00")]


def test_asking_for_the_document_never_signs_a_month_that_has_changed():
    books((TUESDAY, "A", 100))
    track(month_end(charged("A")))
    failfee.signoff("2021-05")
    books((TUESDAY, "A", 100), (TUESDAY, "B", 100))
    track(month_end(charged("A"), charged("B")))
    before = head()
    with pytest.raises(failfee.InputRefused, match="not signed off as it now stands"):
        write_signed("2021-05", output="may.pdf", lang="en", home=None, wait_seconds=1)
    assert head() == before and not Path("may.pdf").exists()


def test_a_second_person_is_neither_who_tracked_nor_who_set_a_status(cli, monkeypatch, two_breaks):
    rules("[controls]\nsecond_person = true\n")
    Path("lax.toml").write_text("")
    ids = two_breaks
    assert "operating system's accounts" in cli("signoff", "2021-05", "--carry", code=3).stderr
    cli("signoff", "2021-05", "--carry", "--rules", "lax.toml", code=3)
    monkeypatch.setenv("LOGNAME", "bob")
    failfee.update_breaks(ids, status="queried")
    cli("signoff", "2021-05", "--carry", code=3)
    failfee.update_breaks(ids, status="written_off")
    cli("signoff", "2021-05", code=3)
    monkeypatch.setenv("LOGNAME", "cleo")
    signed = failfee.signoff("2021-05")
    assert (signed.prepared_by, signed.signed_by, signed.second_person) == (["ann", "bob"], "cleo", True)


def test_the_stage_and_the_control_hold_though_the_rules_are_not_named_again(cli, monkeypatch):
    Path("trial.toml").write_text(
        '[controls]\nsecond_person = true\n[[rules]]\nfrom = 2021-01-01\nstage = "trial_1"\n'
    )
    failfee.validate(month_end(charged("A", fee="-$100.01")), rules="trial.toml", track=True)
    cli("signoff", "2021-05", "--carry", code=3)
    monkeypatch.setenv("LOGNAME", "bob")
    cli("signoff", "2021-05", "--carry", "--output", "signed.pdf")
    cli("breaks", "--output", "query.pdf")
    assert all("Indicative: no payment is due" in pdf_text(name) for name in ("signed.pdf", "query.pdf"))


def test_daily_runs_add_up_with_each_day_once_and_the_missing_days_are_named():
    books((TUESDAY, "A", 100), (WEDNESDAY, "A", 100))
    daily(TUESDAY, charged("A", 120), folder="received")
    daily(WEDNESDAY, charged("A", 103), folder="received")
    track("received")
    track(daily(TUESDAY, charged("A")))
    signed = failfee.signoff("2021-05", carry=True)
    assert ends(signed) == [("CAD", "-200.00", "-203.00")]
    assert [(step.count, step.difference) for step in signed.bridges[0].steps] == [(1, Decimal("-3.00"))]
    assert "lacks 18 business days" in signed.notes[0]


def test_a_month_that_was_only_validated_says_so():
    failfee.validate(month_end(charged("A", fee="-$100.01")), track=True)
    signed = failfee.signoff("2021-05", carry=True, output="may.pdf")
    assert ends(signed) == [("CAD", "-100.00", "-100.01")]
    assert "only validated" in signed.notes[0]
    assert "were not reconciled with our own records" in pdf_text("may.pdf")


def test_adjustments_are_stated_once_and_do_not_stand_for_their_months_fees():
    failfee.validate(adjustments((TUESDAY, "A", 120, 100)), track=True)
    signed = failfee.signoff("2021-06", output="june.pdf")
    assert (signed.bridges, signed.adjustments) == ([], {"CAD": Decimal("20.00")})
    assert "no fees are included for 1 to 30 June 2021" in pdf_text("june.pdf")


def test_a_signoff_says_that_the_counterparties_went_unchecked():
    Path("books.csv").write_text("transaction_id,fee\nA,-100.00\n")
    track(month_end(charged("A")))
    assert "without checking the counterparty" in failfee.signoff("2021-05", output="may.pdf").notes[0]
    assert "The counterparties were not checked" in pdf_text("may.pdf")


def test_nothing_is_signed_for_an_untracked_month_or_a_wrong_output(cli, two_breaks):
    before = head()
    assert "the register has PTM20 2021-05" in cli("signoff", "2021-04", code=3).stderr
    cli("signoff", "2021-05", "--ledger", "XYZ01", "--carry", code=3)
    cli("signoff", "May", code=2)
    cli("signoff", "2021-05", "--carry", "--output", "signed.doc", code=2)
    assert head() == before
