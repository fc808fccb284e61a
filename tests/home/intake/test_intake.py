"""Files that come again, overlap, or take one another's place."""

import shutil
from pathlib import Path

import pytest

from tests.support import extract, fees, published, rules, table, trade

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


def test_an_inbox_that_leads_nowhere_is_no_quiet_night(cli):
    cli("run")
    Path("home/inbox").rmdir()
    Path("home/inbox").symlink_to("unmounted")
    assert "inbox" in cli("run", code=3).stderr


@pytest.mark.parametrize("name", ["what?", "caf\udce9"], ids=ascii)
def test_a_home_that_duckdb_cannot_name_is_refused(cli, name):
    assert "plain text" in cli("run", "--home", name, code=2).stderr
