import json
import os
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import pytest

import failfee
from failfee.review.register import listing
from failfee.store.store import Store
from tests.review.register.desk import (
    TUESDAY,
    WEDNESDAY,
    adjustments,
    books,
    charged,
    daily,
    head,
    month_end,
    statuses,
    track,
)


def test_tracking_again_changes_nothing_and_the_home_verifies(cli, two_breaks):
    ids = two_breaks
    before = head()
    again = json.loads(
        cli("reconcile", "PTM20_202105.csv", "--against", "books.csv", "--track", "--json", code=1).stdout
    )
    assert [each["id"] for each in again["breaks"]] == ids
    assert head() == before
    cli("verify", "--deep")
    assert failfee.status().days_booked == 0


def test_a_break_keeps_its_id_when_reordered_resent_and_at_month_end():
    books((TUESDAY, "A", 100), (TUESDAY, "B", 100), (WEDNESDAY, "A", 100))
    rows = [charged("A", 120), charged("B", 105)]
    first = track(daily(TUESDAY, *rows))
    resent = track(daily(TUESDAY, *rows[::-1], folder="again"))
    second = track(daily(WEDNESDAY, rows[0]))
    month = track(month_end(rows[1], rows[0], rows[0]))
    assert (first.new, resent.new, second.new, month.new, month.cleared) == (2, 0, 1, 0, 0)
    assert resent.ids == first.ids
    assert sorted(month.ids) == sorted(first.ids + second.ids)


def test_a_break_clears_when_its_day_agrees_and_opens_again_with_its_notes():
    books((TUESDAY, "A", 100))
    (key,) = track(daily(TUESDAY, charged("A", 120))).ids
    failfee.update_breaks(key, status="queried", owner="Zoé", note="Asked")
    assert track(daily(TUESDAY, charged("A"))).cleared == 1
    assert failfee.breaks().breaks == []
    assert track(daily(TUESDAY, charged("A", 120))).reopened == 1
    (back,) = failfee.breaks().breaks
    assert (back.id, back.status, back.owner, back.notes) == (key, "open", "Zoé", ["Asked"])
    assert [change.cause for change in back.history] == ["found", "updated", "agreed", "returned"]


def test_a_run_clears_only_what_it_covers():
    books((TUESDAY, "A", 100), (WEDNESDAY, "A", 100))
    wrong = daily(TUESDAY, charged("A", 120), folder="dailies")
    (key,) = track(wrong).ids
    track(daily(WEDNESDAY, charged("A"), folder="dailies"))
    track(daily(TUESDAY, charged("A", ledger="XYZ01"), ledger="XYZ01"))
    track(month_end(charged("A"), month="202106"), books(("2021-06-01", "A", 100), name="june.csv"))
    failfee.validate(wrong, track=True)
    # The month-end file agrees with the daily files, which says nothing about our books.
    against_dailies = track(month_end(charged("A", 120), charged("A")), "dailies")
    assert statuses() == {key: "open"}
    assert "only a run of that kind clears them" in against_dailies.notes[0]


def test_a_run_does_not_clear_what_it_could_not_have_found():
    books((TUESDAY, "A", 100), (TUESDAY, "B", 100))
    file = daily(TUESDAY, charged("A", other="CDCC"), charged("B", 101))
    ids = track(file).ids
    Path("books.csv").write_text("transaction_id,fee\nA,-100.00\nB,-100.00\n")
    assert track(file, tolerance="1.00").ids == []
    assert statuses() == dict.fromkeys(ids, "open")


def test_the_month_end_file_has_the_last_word_night_after_night():
    books((TUESDAY, "A", 100))
    files = [daily(TUESDAY, charged("A", 120)), month_end(charged("A"))]
    assert [track(file).cleared for file in files] == [0, 1]
    before = head()
    assert [track(file).recorded for file in files] == [False, False]
    assert (head(), list(statuses().values())) == (before, ["cleared"])


def test_two_nightly_checks_do_not_undo_each_other():
    books((TUESDAY, "A", 100))
    failfee.validate(daily(TUESDAY, charged("A", bps_days=150), folder="received"), track=True)
    daily(TUESDAY, charged("A"), folder="received")
    month_end(charged("A", bps_days=150), folder="received")  # still wrong, as only our books can show

    def night():
        return [failfee.validate("received", track=True).tracked, track("received")]

    night()
    assert [(run.recorded, run.unresolved) for run in night()] == [(False, 1), (False, 1)]


def test_two_checks_that_differ_on_the_amount_leave_a_decision_standing():
    file = daily(TUESDAY, charged("A", fee="-$120.00"))
    (key,) = failfee.validate(file, track=True).tracked.ids
    books((TUESDAY, "A", 100))
    assert track(file).ids == [key]
    books((TUESDAY, "A", 90))
    assert track(file).ids == [key]  # $30.00 by our books, and $20.00 by the file's own figures
    failfee.update_breaks(key, status="written_off")
    assert [failfee.validate(file, track=True).tracked.recorded, track(file).recorded] == [False, False]


def test_a_missing_fee_is_one_break_in_a_blotter_and_in_books():
    books((TUESDAY, "A", 100), (TUESDAY, "B", 5))
    Path("blotter.csv").write_text(
        "reference,side,counterparty,isin,par,net_amount,value_date,settled_on\n"
        "OWN-A,S,TATI,CA135087J397,7000000,7300000.00,2021-05-25,2021-05-26\n"
        "OWN-B,S,TATI,CA135087J397,350000,365000.00,2021-05-25,2021-05-26\n"
    )
    file = daily(TUESDAY, charged("B", 5))
    assert track(file, "blotter.csv").ids == track(file).ids
    (missing,) = failfee.breaks().breaks
    assert (missing.transaction_id, missing.our_reference) == ("A", "OWN-A")


def test_one_day_of_several_equal_breaks_clears_at_month_end():
    books((TUESDAY, "A", 100), (WEDNESDAY, "A", 100))
    for day in (TUESDAY, WEDNESDAY):
        track(daily(day, charged("A", 120)))
    month = track(month_end(charged("A", 120), charged("A")))
    assert (month.new, month.cleared, month.unresolved) == (0, 1, 1)


def test_a_nightly_job_over_a_folder_follows_the_newest_file():
    bad = daily(TUESDAY, charged("A", fee="-$100.01"), folder="received")
    daily(WEDNESDAY, charged("B", fee="-$170.00"), folder="received")
    assert failfee.validate("received", track=True).tracked.new == 2
    os.utime(bad, (1, 1))
    daily(TUESDAY, charged("A"), folder="received/resent")
    mended = failfee.validate("received", track=True).tracked
    assert (mended.cleared, mended.unresolved) == (1, 1)
    assert "the register follows the second" in mended.notes[0]
    assert not failfee.validate("received", track=True).tracked.recorded


def test_a_folder_of_two_months_is_tracked_month_by_month():
    books((TUESDAY, "A", 100), ("2021-06-01", "B", 100))
    daily("2021-06-01", charged("B", 130), folder="received")
    month_end(charged("A", 120), folder="received")
    ids = track("received").ids
    assert {each.id: each.month for each in failfee.breaks().breaks} == {ids[0]: "2021-06", ids[1]: "2021-05"}


def test_validating_the_month_end_file_does_not_clear_a_fault_that_needs_a_date():
    weekend = charged("A", bps_days=150)
    (key,) = failfee.validate(daily(TUESDAY, weekend, charged("B"), charged("C")), track=True).tracked.ids
    assert not failfee.validate(month_end(weekend, charged("B"), charged("C")), track=True).breaks
    assert statuses() == {key: "open"}
    failfee.validate(month_end(charged("A"), charged("B"), charged("C")), track=True)
    assert statuses() == {key: "cleared"}


def test_a_fault_that_both_checks_find_is_one_break():
    books((TUESDAY, "A", 100))
    file = daily(TUESDAY, charged("A", fee="-$100.01"))
    assert failfee.validate(file, track=True).tracked.ids == track(file).ids
    assert track(daily(TUESDAY, charged("A"))).unresolved == 0


def test_an_adjustment_clears_a_break_only_if_it_mends_it_to_the_cent(two_breaks):
    first, second = two_breaks
    failfee.validate(adjustments((TUESDAY, "A", 120, 100), (TUESDAY, "B", 105, 101)), track=True)
    assert statuses() == {first: "cleared", second: "open"}
    assert not track("PTM20_202105.csv").recorded
    failfee.validate(adjustments((TUESDAY, "B", 105, 100)), track=True)
    assert statuses() == {first: "open", second: "cleared"}


def test_an_adjustment_mends_one_day_and_not_two():
    books((TUESDAY, "A", 100), (WEDNESDAY, "A", 100))
    failfee.validate(adjustments((WEDNESDAY, "A", 120, 100)), track=True)
    track(month_end(charged("A", 120), charged("A", 120)))
    assert [each.business_date for each in failfee.breaks().breaks] == [date(2021, 5, 25)]


def test_a_decision_stands_until_the_amount_changes(two_breaks):
    first, second = two_breaks
    failfee.update_breaks([first, second], status="written_off")
    track(month_end(charged("C"), charged("B", 105), charged("A", 900)))
    assert statuses() == {first: "open", second: "written_off"}
    assert failfee.breaks().totals == {"CAD": Decimal("-800.00")}


def test_a_break_cleared_by_hand_opens_when_another_file_shows_it(two_breaks):
    first, _ = two_breaks
    failfee.update_breaks(first, status="cleared")
    assert not track("PTM20_202105.csv").recorded
    assert track(month_end(charged("C"), charged("B", 105), charged("A", 120))).reopened == 1


def test_a_break_cleared_by_hand_stays_so_while_the_folder_grows():
    books((TUESDAY, "A", 100), (WEDNESDAY, "A", 100))
    daily(TUESDAY, charged("A", 120), folder="received")
    cleared = failfee.update_breaks(track("received").ids, status="cleared")
    assert "the bridge keeps the difference" in cleared.notes[0]
    daily(WEDNESDAY, charged("A"), folder="received")
    assert track("received").unresolved == 0


def test_a_file_of_no_known_day_is_not_tracked(cli):
    daily(TUESDAY, charged("A")).rename("fees.csv")
    assert "give --date" in cli("validate", "fees.csv", "--track", code=3).stderr
    assert not Path("home/ledger.duckdb").exists()


def test_a_crash_while_tracking_records_nothing(monkeypatch, two_breaks):
    ids = two_breaks
    append = Store.append

    def append_and_fail(*arguments):
        append(*arguments)
        raise OSError("disk full")

    with monkeypatch.context() as patched, pytest.raises(OSError, match="disk full"):
        patched.setattr(Store, "append", append_and_fail)
        track(month_end(charged("A"), charged("B"), charged("C")))
    assert statuses() == dict.fromkeys(ids, "open")
    assert track("PTM20_202105.csv").cleared == 2


def test_breaks_are_listed_oldest_then_largest_with_ages_in_business_days(cli, monkeypatch):
    class Thursday(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime(2021, 5, 27, 9, tzinfo=zone)

    monkeypatch.setattr(listing, "datetime", Thursday)
    books()
    track(daily(WEDNESDAY, charged("SMALL", 1), charged("LARGE", 900)))
    track(daily("2021-05-20", charged("OLD", 5)))
    listed = json.loads(cli("breaks", "--json").stdout)["breaks"]
    # Friday 21, and then Tuesday to Thursday: Monday 24 is Victoria Day.
    assert [(each["transaction_id"], each["age_days"]) for each in listed] == [
        ("OLD", 4),
        ("LARGE", 1),
        ("SMALL", 1),
    ]
    assert {"id", "status", "owner", "notes", "kind", "difference", "message"} <= set(listed[0])
    assert "3 unresolved breaks, -$906.00 CAD" in cli("breaks").stdout


def test_an_update_keeps_who_made_it_and_is_all_or_nothing(cli, monkeypatch, two_breaks):
    first, second = two_breaks
    assert "B-222222" in cli("breaks", "update", first, "B-222222", "--status", "accepted", code=3).stderr
    assert second in cli("breaks", "update", "B", "--status", "accepted", code=3).stderr
    assert "written_off" in cli("breaks", "update", first, "--status", "writen_off", code=2).stderr
    cli("breaks", "update", first, code=2)
    assert set(statuses().values()) == {"open"}
    monkeypatch.setenv("LOGNAME", "bob")
    monkeypatch.setenv("FAILFEE_HOME", "elsewhere")
    cli("breaks", "--home", "home", "update", first.lower(), "--status", "accepted", "--note", "Ours")
    (done,) = failfee.breaks(status="accepted", home="home").breaks
    assert [(change.by, change.status) for change in done.history] == [("ann", "open"), ("bob", "accepted")]


def test_a_wrong_home_or_filter_does_not_pass_for_no_breaks(cli, two_breaks):
    assert "nothing is tracked" in cli("breaks", "--home", "hmoe", code=3).stderr
    assert "they have PTM20" in cli("breaks", "--ledger", "PTM02").stderr
