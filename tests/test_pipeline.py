"""The nightly run, as a scheduler sees it."""

import json
import os
import re
import shutil
import stat
import subprocess
import sys
from datetime import date, datetime
from pathlib import Path

import pytest

from failfee.cli import main
from failfee.pipeline import latest_finished_day
from failfee.rules.file import Rules
from tests.reference.inputs import read_rows
from tests.support import ROOT, contents, extract, fees, published, rules, summary, table, trade

APPENDIX = ROOT / "tests/cases/appendix"


def booked():
    return sorted(path.name for path in Path("home/out/daily").glob("*"))


@pytest.mark.parametrize("folder", [APPENDIX / "input", ROOT / "data/samples/appendix"])
def test_appendix_1_comes_out_byte_for_byte(cli, folder):
    cli("run", folder)
    cli("month", "2021-05")
    expected, out = contents(APPENDIX / "expected"), contents("home/out")
    assert len(expected) == 4
    assert {name: out[name] for name in expected} == expected


def test_running_again_changes_nothing(cli):
    extract("2021-05-31", trade())
    first = json.loads(cli("run", "--json").stdout)
    before = contents("home/out")
    again = json.loads(cli("run", "--json").stdout)
    assert (again["booked"], again["files_written"], again["chain_head"]) == ([], 0, first["chain_head"])
    assert contents("home/out") == before


@pytest.mark.parametrize(
    "lost", ["", "daily", "daily/2021-05-31/fails.csv", "monthly/2021-05/detail", "fail_rates.csv"]
)
def test_a_run_with_nothing_new_writes_again_what_is_missing(cli, lost):
    path = extract("2021-05-31", trade())
    cli("run")
    before, lost = contents("home/out"), Path("home/out", lost)
    path.unlink()
    shutil.rmtree(lost) if lost.is_dir() else lost.unlink()
    cli("run")
    assert contents("home/out") == before


def test_a_run_with_nothing_new_puts_an_edited_file_right(cli):
    extract("2021-05-25", trade())
    cli("run")
    before = contents("home/out")
    Path("home/out/daily/2021-05-25/fails.csv").write_text("saved from Excel")
    cli("run")
    assert contents("home/out") == before


def test_the_month_is_published_with_its_last_business_day(cli):
    extract("2021-07-29", trade())
    cli("run")
    assert not Path("home/out/monthly").exists()
    extract("2021-07-30", trade())  # a Friday before the Civic Holiday
    cli("run")
    assert [row["net"] for row in published("monthly/2021-07/net.csv")] == ["-500.00", "500.00"]


def test_all_problems_are_listed_and_only_earlier_days_are_booked(cli):
    extract("2021-05-25", trade())
    extract("2021-05-26", trade(), trade("T2", par="1.005"), trade("T3", status="Q"), trade())
    extract("2021-05-27", trade())
    errors = cli("run", code=3).stderr
    for line in (3, 4, 5):
        assert re.search(rf"trades_2021-05-26.csv, line {line}\b", errors)
    assert len(read_rows(Path("home/problems.csv"))) == 3
    assert booked() == ["2021-05-25"]
    extract("2021-05-26", trade())
    cli("run")
    assert booked() == ["2021-05-25", "2021-05-26", "2021-05-27"]
    assert not Path("home/problems.csv").exists()


def test_a_file_of_several_days_is_booked_up_to_its_first_problem(cli):
    extract("2021-05-25", trade(), trade(business_date="2021-05-26", par="x"), name="both.csv")
    cli("run", code=3)
    assert booked() == ["2021-05-25"]
    extract("2021-05-25", trade(), trade(business_date="2021-05-26"), name="both.csv")
    cli("run")
    assert booked() == ["2021-05-25", "2021-05-26"]


@pytest.mark.parametrize("damage", [(b"2021-05-26,T2", b"soon,T2"), (b"net_amount", b"x")])
def test_a_refused_file_whose_days_are_not_sure_holds_back_every_new_day(cli, damage):
    extract("2021-05-25", trade())
    path = extract("2021-05-26", trade(), trade("T2"))
    path.write_bytes(path.read_bytes().replace(*damage))
    cli("run", code=3)
    assert booked() == []


def test_a_day_that_has_not_ended_is_warned_of_and_refused_under_expect(cli):
    extract("2062-06-01", trade())
    assert "has not yet ended" in cli("run", "--expect", "2062-06-01", code=3).stderr
    assert booked() == []
    assert re.search("WARNING 2062-06-01: .*not yet ended", cli("run").stderr)
    rules("[calendar]\nclosed = [2062-06-01]")
    cli("run", "--restate", "--reason", "a test file")
    extract("2021-05-25", trade())
    cli("run")
    assert fees("2021-05-25") == {"T1": "100.00"}


def test_a_blotter_is_pointed_to_accrue(cli):
    extract("2021-05-31", trade(status="S", value_date="2021-05-25", settled_at="2021-05-27 13:00"))
    assert re.search("WARNING .*blotter.*T1.*failfee accrue", cli("run").stderr)


def test_a_blotter_is_told_from_an_extract_that_keeps_its_settled_trades(cli):
    def late(transaction_id):
        return trade(transaction_id, status="S", value_date="2021-05-25", settled_at="2021-05-26 13:00")

    extract("2021-05-25", trade(value_date="2021-05-25"))
    extract("2021-05-26", late("T1"))
    extract("2021-05-27", late("T1"))
    assert "accrue" not in cli("run").stderr
    extract("2021-05-28", late("T1"), late("T2"))
    for command in ("forecast", "run"):
        assert re.search(r"blotter: 1 trade.*\(T2\).*failfee accrue", cli(command).stderr)


def test_an_id_in_two_files_of_a_day_is_refused(cli):
    extract("2021-05-25", trade(), trade("T2"), name="a.csv")
    extract("2021-05-25", trade(par="5"), name="b.csv")
    errors = cli("run", code=3).stderr
    assert "a.csv" in errors and "b.csv" in errors and "T1" in errors
    assert booked() == []


def test_a_day_may_come_in_several_files_and_a_copy_of_one_is_not_counted_twice(cli):
    extract("2021-05-25", trade(), name="a.csv")
    copy = extract("2021-05-25", trade("T2"), name="b.csv")
    copy.with_name("b (1).csv").write_bytes(copy.read_bytes().replace(b"\r\n", b"\n"))
    cli("run")
    assert fees("2021-05-25") == {"T1": "100.00", "T2": "100.00"}


def test_a_skipped_day_is_refused_until_it_comes(cli):
    extract("2021-05-25", trade())
    extract("2021-05-27", trade())
    assert "2021-05-26 has no extract" in cli("run", code=3).stderr
    assert booked() == ["2021-05-25"]
    extract("2021-05-26")
    cli("run")
    assert summary("2021-05-26")["rows"] == 0
    assert booked() == ["2021-05-25", "2021-05-26", "2021-05-27"]


def test_an_extract_dated_on_a_holiday_is_refused_unless_the_rules_open_it(cli):
    extract("2021-08-02", trade())
    assert re.search("line 2.*not a business day", cli("run", code=3).stderr)
    rules("[calendar]\nopen = [2021-08-02]")
    cli("run")
    assert fees("2021-08-02") == {"T1": "100.00"}


def test_the_same_bytes_under_two_dates_are_two_days(cli):
    for day in ("20210525", "20210526"):
        extract("", trade(), name=f"trades_{day}.csv")
    cli("run")
    cli("run", "home/inbox/trades_20210525.csv", "--date", "2021-05-27")
    assert booked() == ["2021-05-25", "2021-05-26", "2021-05-27"]


def test_standard_input_is_an_input(cli):
    text = extract("2021-05-25", trade(), folder="elsewhere").read_bytes()
    done = subprocess.run([sys.executable, "-m", "failfee", "run", "-"], input=text, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert fees("2021-05-25") == {"T1": "100.00"}


def test_what_is_no_table_is_passed_over_in_a_folder_and_refused_by_name(cli):
    extract("2021-05-25", trade())
    for name in ("notice.pdf", ".hidden.csv", "~$open.xlsx", "next.csv.part"):
        Path("home/inbox", name).write_bytes(b"%PDF-1.7\n\x00\x01")
    cli("run")
    cli("run", "home/inbox/notice.pdf", code=3)
    assert "nowhere.csv" in cli("run", "nowhere.csv", code=3).stderr


def test_a_folder_of_inputs_may_hold_the_home(cli):
    extract("2021-05-25", trade(), folder=".")
    cli("run", ".")
    extract("2021-05-26", trade(), folder=".")
    cli("run", ".")
    assert booked() == ["2021-05-25", "2021-05-26"]


def test_the_home_may_be_named_before_the_command(cli):
    cli("--home", "other", "run", extract("2021-05-25", trade(), folder="in"))
    assert Path("other/out/daily/2021-05-25").is_dir()


def test_a_column_that_is_passed_over_but_resembles_ours_is_warned_of(cli):
    path = extract("2021-05-25", trade())
    path.write_bytes(path.read_bytes().replace(b"fail_reason", b"failure_reason"))
    assert "failure_reason" in cli("run").stderr


def test_a_charged_fail_needs_listed_participants(cli):
    table("participants.csv", "cuid,ledger,name", "AAAA,L1,Alpha", "IDLE,L9,Idle")
    extract("2021-05-25", trade())
    assert re.search("line 2, column buyer_cuid: 'BBBB'", cli("run", code=3).stderr)
    table("participants.csv", "cuid,ledger,name", "AAAA,L1,Alpha", "IDLE,L9,Idle", "BBBB,L2,Beta")
    cli("run")
    assert published("daily/2021-05-25/L9_20210525.csv") == []
    assert published("daily/2021-05-25/L2_20210525.csv")[0]["Fail Fee"] == "$100.00"


def test_the_home_remembers_its_rules_participants_and_rates(cli):
    Path("mine.toml").write_text('[[rules]]\nfrom = 2021-01-01\ndynamic = "on"')
    table("p.csv", "cuid,ledger,name", "AAAA,L1,Alpha", "BBBB,L2,Beta", folder="once")
    table("t.csv", "date,target_pct", "2021-05-01,-0.50", "2021-06-01,-0.50", folder="once")
    cli("run", "once", "--rules", "mine.toml")
    shutil.rmtree("once")
    extract("2021-05-25", trade())
    cli("run")
    assert published("daily/2021-05-25/L1_20210525.csv")[0]["Fail Fee"] == "-$400.00"
    cli("init")
    assert Path("home/failfee.toml").read_text() == Path("mine.toml").read_text()


def test_a_night_whose_extract_never_came_is_no_success(cli):
    extract("2021-05-25", trade())
    cli("run", "--expect", "2021-05-25")
    refusal = json.loads(cli("run", "--expect", "2021-05-26", "--json", code=3).stdout)
    assert "2021-05-26 was expected" in refusal["error"]
    cli("run", "--expect", "today", code=3)


@pytest.mark.parametrize(
    ("now", "day"),
    [
        ("2021-01-05T00:29:59Z", "2020-12-31"),
        ("2021-01-05T00:30:01Z", "2021-01-04"),
        ("2021-05-25T23:30:01Z", "2021-05-25"),
        ("2021-05-24T23:45:00Z", "2021-05-21"),
    ],
)
def test_today_is_the_latest_business_day_whose_deadline_has_passed(now, day):
    assert latest_finished_day(Rules(), datetime.fromisoformat(now)) == date.fromisoformat(day)


def test_a_scheduler_gets_timestamped_lines_on_standard_error(cli):
    extract("2021-05-25", trade())
    result = cli("run", "--json")
    assert json.loads(result.stdout)["booked"][0]["fees"] == {"CAD": "100.00"}
    assert re.fullmatch(r"(\d{4}-\d\d-\d\dT[\d:]{8}[+-]\d\d:\d\d (INFO|WARNING) .*\n)+", result.stderr)


def test_a_dry_run_creates_no_home(cli):
    extract("2021-05-25", trade(), folder="elsewhere")
    assert "$100.00 CAD" in cli("run", "elsewhere", "--dry-run").stdout
    assert not Path("home").exists()


def test_a_home_is_private_and_can_be_moved(cli):
    extract("2021-05-31", trade(), folder="elsewhere")
    cli("run", "elsewhere")
    assert [
        p for p in (Path("home"), *Path("home").rglob("*")) if stat.S_IMODE(p.stat().st_mode) & 0o077
    ] == []
    os.rename("home", "it's moved")
    cli("run", extract("2021-06-01", trade(), folder="elsewhere"), "--home", "it's moved")
    cli("verify", "--deep", "--home", "it's moved")


def test_status_gives_the_fail_rates_that_would_cross_the_thresholds(cli):
    assert json.loads(cli("status", "--json").stdout)["days_booked"] == 0
    rules("[[rules]]\nfrom = 2021-01-01\nwindow_days = 2")
    extract("2021-05-25", trade(par="1"), trade("T2", par="29", status="S"))
    cli("run")
    status = json.loads(cli("status", "--json").stdout)
    assert (status["warning_at_pct"], status["activation_at_pct"]) == (
        "4.6667",
        "6.6667",
    )  # 8% and 10%, less 1/30


def test_the_demo_stays_out_of_a_home_in_use(cli):
    extract("2021-05-25", trade())
    assert "in use" in cli("demo", "--home", "home", code=3).stderr


def commands(group, *path):
    for name in group.list_commands(None):
        yield (*path, name)
        if hasattr(command := group.get_command(None, name), "commands"):
            yield from commands(command, *path, name)


@pytest.mark.parametrize("command", list(commands(main)), ids=" ".join)
def test_every_command_has_help_with_an_example(cli, command):
    assert re.search(rf"Example.*:\s+failfee {' '.join(command)}", cli(*command, "--help").stdout)


def test_help_and_fee_import_nothing_heavy():
    code = (
        "import sys; from failfee.cli import main\n"
        "main(['fee', '--proceeds', '1', '--days', '1'], standalone_mode=False)\n"
        "print({'polars', 'duckdb', 'rich', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("set()\n")
