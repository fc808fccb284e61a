"""Files that come again, overlap, or take one another's place."""

import os
import shutil
import time
from pathlib import Path

import pytest

from failfee.home.intake.scanning import known_files
from failfee.home.intake.scanning.known_files import Stamp
from tests.support import extract, fees, printed_command, published, rules, table, trade, warnings

RESTATE = ("--restate", "--reason", "corrected")
DOUBLED = trade(net_amount="14600000.00")
DAY, NEXT, THIRD = "2021-05-25", "2021-05-26", "2021-05-27"


def positions(name, *held, folder="home/inbox"):
    rows = (f"{day},{cuid},CA135087J397,7000000" for day, cuid in held)
    return table(name, "business_date,cuid,isin,par", *rows, folder=folder)


def test_date_does_not_book_the_old_files_of_a_folder_again(cli):
    extract("", trade(), name="trades_20210525.csv")
    cli("run")
    extract("", trade("T2"), name="today.csv")
    cli("run", "--date", NEXT)
    assert fees(NEXT) == {"T2": "100.00"}


@pytest.mark.parametrize(
    "upset", [lambda: None, lambda: shutil.rmtree("home/.cache")], ids=["as is", "cache lost"]
)
def test_an_old_file_put_back_in_its_successors_place_is_a_correction(cli, upset):
    extract(DAY, trade())
    cli("run")
    extract(DAY, DOUBLED)
    cli("run", *RESTATE, "--expect", NEXT, code=3)
    upset()
    extract(DAY, trade())
    cli("run", code=3)
    cli("run", *RESTATE)
    assert fees(DAY) == {"T1": "100.00"}


def test_a_month_to_date_extract_does_not_undo_a_correction(cli):
    extract(DAY, trade(), name="month.csv")
    cli("run")
    cli("run", extract(DAY, DOUBLED, folder="fix"), *RESTATE)
    extract(DAY, trade(), trade(business_date=NEXT), name="month.csv")
    assert "superseded" in cli("run").stderr
    assert (fees(DAY), fees(NEXT)) == ({"T1": "200.00"}, {"T1": "100.00"})
    assert "superseded" not in cli("run").stderr


def test_a_correction_may_come_on_the_same_night_as_a_month_to_date_extract(cli):
    extract(DAY, trade(), name="month.csv")
    cli("run")
    extract(DAY, trade(), trade(business_date=NEXT), name="month.csv")
    extract(DAY, DOUBLED, name="fix.csv")
    cli(*printed_command(cli("run", code=3).stderr))
    assert (fees(DAY), fees(NEXT)) == ({"T1": "200.00"}, {"T1": "100.00"})
    assert warnings(cli("run", "--json")) == []


def test_a_restatement_that_passes_over_a_folders_old_files_says_so(cli):
    cli("run", extract(DAY, trade(), folder="first").parent)
    cli("run", extract(DAY, DOUBLED, folder="second").parent, *RESTATE)
    assert "name it with --restate" in cli("run", "first", *RESTATE).stderr


def test_positions_that_agree_where_they_overlap_are_joined(cli):
    positions("p1.csv", (DAY, "AAAA"), (DAY, "CCCC"))
    cli("run")
    positions("p2.csv", (DAY, "CCCC"), (DAY, "DDDD"))
    extract(DAY, trade())
    cli("run")
    assert fees(DAY) == {"T1": "0.00"}


def test_positions_that_are_replaced_by_name_are_warned_of_and_can_be_given_together(cli):
    cli("run", first := positions("p.csv", (DAY, "AAAA"), folder="a"))
    second, trades = positions("p.csv", (DAY, "CCCC"), folder="c"), extract(DAY, trade(), folder="t")
    assert "1 position(s) from p.csv no longer count" in cli("run", second, trades).stderr
    cli("run", first, second, *RESTATE)
    assert fees(DAY) == {"T1": "0.00"}


def test_restated_positions_join_the_others_and_say_so(cli):
    cli("run", positions("p.csv", (DAY, "AAAA"), folder="in"), extract(DAY, trade(), folder="in"))
    assert "p.csv still count" in cli("run", positions("q.csv", (DAY, "CCCC"), folder="in"), *RESTATE).stderr
    assert fees(DAY) == {"T1": "0.00"}


def test_a_position_dropped_from_its_file_stops_covering(cli):
    positions("p.csv", (DAY, "AAAA"), (NEXT, "AAAA"), (THIRD, "AAAA"))
    for day in (DAY, NEXT):
        extract(day, trade())
    cli("run")
    positions("p.csv", (DAY, "AAAA"), (THIRD, "AAAA"))
    cli("run", code=3)
    cli("run", *RESTATE)
    assert (fees(DAY), fees(NEXT)) == ({"T1": "0.00"}, {"T1": "100.00"})


def test_sound_positions_outlast_the_refusal_of_their_days_extract(cli):
    cli(
        "run",
        positions("p.csv", (DAY, "AAAA"), folder="in"),
        extract(DAY, trade(par="x"), folder="in"),
        code=3,
    )
    cli("run", extract(DAY, trade(), folder="in"))
    assert fees(DAY) == {"T1": "0.00"}


@pytest.mark.parametrize("together", [True, False])
def test_target_rates_do_not_depend_on_how_they_were_split_over_runs(cli, together):
    rules('[[rules]]\nfrom = 2021-01-01\ndynamic = "on"')
    table("t1.csv", "date,target_pct", "2021-05-03,0.75", "2021-06-01,0.25")
    if not together:
        cli("run")
    table("t2.csv", "date,target_pct", "2021-05-21,0.50")
    extract(DAY, trade())
    cli("run")
    assert fees(DAY) == {"T1": "200.00"}


def test_a_corrected_series_drops_the_points_within_its_span(cli):
    table("t.csv", "date,target_pct", "2021-05-03,0.75", "2021-05-10,0.10", "2021-06-01,0.25")
    cli("run")
    table("t.csv", "date,target_pct", "2021-05-03,0.75", "2021-06-01,0.25")
    cli("run")
    extract(DAY, trade())
    cli("run")
    assert published("fail_rates.csv")[0]["target_pct"] == "0.75"


def test_participants_files_that_are_given_together_make_one_list(cli):
    lists = [
        table(f"{cuid}.csv", "cuid,ledger,name", f"{cuid},L{cuid},", "CDCC,CCP,", folder="in")
        for cuid in ("AAAA", "BBBB")
    ]
    for path in lists:
        cli("run", path)
    cli("run", *lists, extract(DAY, trade(), folder="t"))
    assert sorted(path.name[:5] for path in Path("home/out/daily", DAY).glob("L*")) == ["LAAAA", "LBBBB"]


def test_reference_data_with_no_rows_is_warned_of(cli):
    table("rates.csv", "date,target_pct")
    assert "rates.csv has no rows, so it changes nothing" in cli("run").stderr


def test_an_inbox_that_leads_nowhere_is_no_quiet_night(cli):
    cli("run")
    Path("home/inbox").rmdir()
    Path("home/inbox").symlink_to("unmounted")
    assert "inbox" in cli("run", code=3).stderr


@pytest.mark.parametrize("name", ["what?", "caf\udce9"], ids=ascii)
def test_a_home_that_duckdb_cannot_name_is_refused(cli, name):
    assert "plain text" in cli("run", "--home", name, code=2).stderr


def test_a_refusal_prints_the_command_that_books_what_it_showed(cli):
    home = ("--home", "the firm's home")
    extract(DAY, trade("A1"), trade("A2"), trade("A3"), folder="my files", name="a.csv")
    cli("run", "my files", *home)
    extract(DAY, trade("B1"), folder="my files", name="b.csv")
    refusal = cli("run", "my files", *home, code=3).stderr
    assert "$300.00 CAD -> $400.00 CAD" in refusal
    assert "--add" in printed_command(refusal)
    assert "$300.00 CAD -> $400.00 CAD" in cli(*printed_command(refusal)).stdout


def test_a_refusal_shows_what_restate_does_with_a_superseded_file_that_is_named(cli):
    first = extract(DAY, trade("A"), folder="in", name="a.csv")
    cli("run", first)
    second = extract(DAY, trade("B"), folder="in", name="b.csv")
    cli("run", second, *RESTATE)
    named = (first, second, extract(DAY, trade("C"), folder="in", name="c.csv"))
    assert "$100.00 CAD -> $300.00 CAD" in cli("run", *named, "--dry-run", code=3).stderr
    refusal = cli("run", *named, code=3).stderr
    assert "$100.00 CAD -> $300.00 CAD" in refusal
    cli(*printed_command(refusal))
    assert sorted(fees(DAY)) == ["A", "B", "C"]


def test_the_printed_option_does_not_reach_a_day_that_the_refusal_left_alone(cli):
    first = extract(DAY, trade("A"), folder="named", name="a.csv")
    extract(DAY, trade("B"), name="b.csv")
    cli("run", first, "home/inbox", extract(NEXT, trade("C"), folder="named", name="c.csv"))
    other = extract(NEXT, trade("D"), folder="named", name="d.csv")
    cli(*printed_command(cli("run", first, "home/inbox", other, code=3).stderr))
    assert (sorted(fees(DAY)), sorted(fees(NEXT))) == (["A", "B"], ["D"])


def test_a_restatement_names_the_file_that_stops_counting_and_add_brings_it_back(cli):
    first = extract(DAY, trade("A1"), trade("A2"), name="a.csv")
    cli("run")
    late = extract(DAY, trade("B1"), name="b.csv")
    assert "2 trade(s) from a.csv no longer count" in cli("run", late, *RESTATE).stderr
    assert sorted(fees(DAY)) == ["B1"]
    cli("run", first, "--add", *RESTATE)
    assert sorted(fees(DAY)) == ["A1", "A2", "B1"]


def test_a_header_alone_beside_the_extract_is_warned_of_and_empties_the_day_under_replace(cli):
    extract(DAY, trade())
    cli("run")
    empty = extract(DAY, name=f"corrected_{DAY}.csv")
    assert f"corrected_{DAY}.csv has no rows" in cli("run").stderr
    assert f"trades_{DAY}.csv stops counting" in cli("run", empty, "--replace", *RESTATE).stderr
    assert fees(DAY) == {}


@pytest.mark.parametrize("options", [["--add"], ["--add", "--replace", *RESTATE]])
def test_add_and_replace_go_with_restate_and_not_with_each_other(cli, options):
    assert "either --add or --replace" in cli("run", *options, code=2).stderr


def test_a_corrected_month_to_date_extract_may_drop_a_day(cli):
    first, second, third = (trade(business_date=day) for day in (DAY, NEXT, THIRD))
    extract(DAY, first, second, name="month.csv")
    cli("run")
    extract(DAY, first, second, third, name="month.csv")
    assert "month.csv" not in " ".join(warnings(cli("run", "--json")))
    extract(DAY, first, third, name="month.csv")
    cli(*printed_command(cli("run", code=3).stderr))
    assert fees(NEXT) == {}
    extract(DAY, first, name="month.csv")
    assert f"leaves out the trades for {THIRD}" in cli("run").stderr


def test_a_file_that_comes_again_is_warned_of_once(cli):
    path = extract(DAY, trade())
    cli("run")
    for arrive in (
        lambda: shutil.copy(path, path.with_name(f"trades_{NEXT}.csv")),
        lambda: os.utime(path, (1e9, 1e9)) or path,
        lambda: path.rename(path.with_name("renamed.csv")),
    ):
        name = Path(arrive()).name
        (warning,) = warnings(cli("run", "--json"))
        assert f"{name} is a duplicate" in warning
        assert warnings(cli("run", "--json")) == []


def test_a_restatement_that_names_a_renamed_file_calls_it_a_duplicate(cli):
    path = extract(DAY, trade())
    cli("run")
    assert "duplicate and" not in cli("run", path, *RESTATE).stderr
    assert "renamed.csv is a duplicate and" in cli("run", path.rename("renamed.csv"), *RESTATE).stderr


def test_last_nights_bytes_are_booked_under_tonights_date_once_they_come_again(cli):
    path = extract("", trade(), name="today.csv")
    cli("run", "--date", DAY)
    assert f"no new extract holds {NEXT}" in cli("run", "--date", NEXT).stderr
    os.utime(path, (1e9, 1e9))
    assert "same bytes" in cli("run", "--date", NEXT).stderr
    assert fees(NEXT) == {"T1": "100.00"}


def test_the_same_bytes_in_two_value_folders_are_different_rows(cli):
    header = "transaction_id,isin,seller_cuid,buyer_cuid,par,net_amount,status,trade_date,value_date"
    for day in (DAY, NEXT):
        table("part-0.csv", header, ",".join(trade().values()), folder=f"home/inbox/business_date={day}")
    cli("run")
    assert fees(DAY) == fees(NEXT) == {"T1": "100.00"}


def test_a_withdrawn_extract_is_booked_again_only_by_name(cli):
    extract(DAY, trade())
    path = extract(NEXT, trade())
    cli("run")
    cli("withdraw", NEXT, "--reason", "a rehearsal")
    assert f"{NEXT} was withdrawn" in cli("run").stderr
    assert not Path("home/out/daily", NEXT, "fails.csv").exists()
    cli("run", path)
    assert fees(NEXT) == {"T1": "100.00"}
    assert warnings(cli("run", "--json")) == []


def test_a_shorter_list_of_participants_names_those_that_leave(cli):
    table("participants.csv", "cuid,ledger,name", "AAAA,L1,Alpha", "BBBB,L2,Beta", "CCCC,L3,Gamma")
    cli("run")
    table("participants.csv", "cuid,ledger,name", "AAAA,L1,Alpha")
    assert "2 of its 3 CUIDs are no longer listed (BBBB, CCCC)" in cli("run").stderr


def test_close_warns_of_a_refused_correction_while_it_is_waiting(cli):
    extract("2021-05-31", trade())
    cli("run")
    fix = extract("2021-05-31", DOUBLED, name="fix.csv")
    cli("run", code=3)
    cli("run", "home/inbox/trades_2021-05-31.csv")
    assert "fix.csv" in cli("close", "2021-05", "--dry-run").stderr
    fix.unlink()
    assert "fix.csv" not in cli("close", "2021-05").stderr


def test_without_a_change_time_the_stamp_of_a_recent_file_proves_nothing(monkeypatch):
    last_week, last_year = (time.time_ns() - days * 86_400 * 10**9 for days in (7, 365))
    recent, old = Stamp(1, last_week, last_year, 1), Stamp(1, last_year, last_year, 1)
    assert recent.shows_any_change()
    monkeypatch.setattr(known_files, "_HAS_CHANGE_TIME", False)
    assert (recent.shows_any_change(), old.shows_any_change()) == (False, True)


def test_a_file_that_moves_on_to_the_next_day_still_counts_for_the_last(cli):
    positions("today.csv", (DAY, "AAAA"))
    part = extract(DAY, trade("T2"), name="part.csv")
    extract(DAY, trade(), name="tonight.csv")
    cli("run")
    positions("today.csv", (NEXT, "CCCC"))
    positions("late.csv", (DAY, "DDDD"))
    extract(NEXT, trade(), name="tonight.csv")
    part.with_name("again.csv").write_bytes(part.read_bytes().replace(b"\r\n", b"\n"))
    cli("run")
    assert (fees(DAY), fees(NEXT)) == ({"T1": "0.00", "T2": "100.00"}, {"T1": "100.00"})


def test_undated_parts_and_positions_that_come_again_unchanged_count_for_tonight(cli):
    usd = extract("", trade("U1", seller_cuid="CCCC"), name="usd.csv")
    held = table("held.csv", "cuid,isin,par", "AAAA,CA135087J397,7000000")
    extract("", trade(), name="cad.csv")
    cli("run", "--date", DAY)
    extract("", trade("T2"), name="cad.csv")
    for path in (usd, held):
        os.utime(path, (1e9, 1e9))
    assert cli("run", "--date", NEXT).stderr.count("has the same bytes") == 2
    assert fees(NEXT) == {"T2": "0.00", "U1": "100.00"}


def test_a_file_that_is_moved_to_a_subfolder_keeps_the_date_in_its_name(cli):
    old = extract("", trade(), name="trades_20210525.csv")
    cli("run", "--date", DAY)
    os.renames(old, "home/inbox/done/trades_20210525.csv")
    extract("", trade("T2"), name="trades_20210526.csv")
    cli("run", "--date", NEXT)
    assert fees(NEXT) == {"T2": "100.00"}


def test_a_superseded_file_that_returns_to_the_inbox_is_warned_of(cli):
    first = extract(DAY, trade())
    cli("run")
    aside = first.rename("aside.csv")
    cli("run", extract(DAY, DOUBLED, folder="fix"), *RESTATE)
    aside.rename(first)
    assert f"{first.name} holds for {DAY} was superseded" in cli("run").stderr


@pytest.mark.parametrize(
    "disturb", [lambda old: old.rename(old.with_name("done.csv")), lambda old: os.utime(old, (1e9, 1e9))]
)
def test_an_undated_extract_that_is_moved_or_touched_does_not_join_tonights(cli, disturb):
    old = extract("", trade(), name="extract_1.csv")
    cli("run", "--date", DAY)
    disturb(old)
    extract("", trade("T2"), name="extract_2.csv")
    assert f"to take it for {NEXT} as well, name the file" in cli("run", "--date", NEXT).stderr
    assert fees(NEXT) == {"T2": "100.00"}


def test_a_correction_under_another_name_is_told_of_the_day_that_it_leaves_out(cli):
    first, second, third = (trade(business_date=day) for day in (DAY, NEXT, THIRD))
    extract(DAY, first, second, third, name="month.csv")
    cli("run")
    extract(DAY, DOUBLED, third, name="corrected.csv")
    assert f"corrected.csv leaves out the trades for {NEXT}" in cli("run", *RESTATE).stderr
    assert (fees(DAY), fees(NEXT)) == ({"T1": "200.00"}, {"T1": "100.00"})


def test_the_printed_command_needs_no_environment_and_says_what_stays(cli, monkeypatch):
    extract(DAY, trade())
    cli("run")
    extract(DAY, trade("T2"), name="late.csv")
    refusal = cli("run", code=3).stderr
    assert f"trades_{DAY}.csv still counts as well; --replace would drop it" in refusal
    monkeypatch.delenv("FAILFEE_HOME")
    cli(*printed_command(refusal))
    assert sorted(fees(DAY)) == ["T1", "T2"]


def test_new_settings_reach_a_booked_file_only_when_a_restatement_names_it(cli):
    path = extract(DAY, trade())
    header, row = path.read_text().splitlines()
    path.write_text(f"{header},Z8\n{row},14600000.00\n")
    cli("run")
    rules('[columns]\nnet_amount = "Z8"')
    cli("run")
    cli("run", *RESTATE)
    assert fees(DAY) == {"T1": "100.00"}
    cli("run", path, *RESTATE)
    assert fees(DAY) == {"T1": "200.00"}
    assert warnings(cli("run", "--json")) == []
