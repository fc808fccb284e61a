import json
import shutil
from collections import Counter
from datetime import datetime
from decimal import Decimal as D
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import failfee
from tests.review.planting import FEE, ID, amount, listed, money, plant, read, row, write, write_month

MONTH = "PTM20_202105.csv"
SAMPLES = Path(__file__).parents[3] / "data/samples/review"


@pytest.fixture
def compared(tmp_path):
    """Their month-end file against ours: a month-end file, or dailies by their day of May."""

    def run(theirs, ours, **options):
        (folder := tmp_path / "ours").mkdir(exist_ok=True)
        for day, rows in ours.items() if isinstance(ours, dict) else ():
            write(folder / f"PTM20_202105{day}.csv", rows)
        if isinstance(ours, list):
            write_month(folder / MONTH, ours)
        return failfee.reconcile(write_month(tmp_path / MONTH, theirs), folder, **options)

    return run


def books(folder, *rows, header=("transaction_id", "fee")):
    return write(folder / "books.csv", [dict(zip(header, each, strict=True)) for each in rows], header)


@pytest.mark.parametrize("seed", range(3))
def test_every_planted_break_is_found_and_named_with_no_false_alarm(tmp_path, home, may, dailies, seed):
    planted = plant(may / MONTH, tmp_path / MONTH, seed)
    ours = [
        {"against": dailies},
        {"home": home},
        {"against": may / MONTH},
        {"against": may / "detail" / MONTH},
    ]
    result = failfee.reconcile(tmp_path / MONTH, **ours[seed])
    assert listed(result) == planted
    assert len({kind for kind, _, _ in planted}) == 10
    sizes = [abs(each.difference) for each in result.breaks]
    assert sizes == sorted(sizes, reverse=True)


def test_what_we_publish_reconciles_every_way(home, may, dailies):
    for theirs, ours in [
        (may / MONTH, {"against": home}),
        (may / MONTH, {"home": home}),  # closed, and a fee has been waived since
        (may / MONTH, {"against": may / "TAT01_202105.csv"}),
        (may / "CCP01_202105.csv", {"home": home, "ledger": "PTM20"}),
        (dailies[4], {"home": home}),
        (may / "net.csv", {"against": may}),
        (home / "out/monthly/2021-06/net.csv", {"against": home / "out/monthly/2021-06"}),
        (home / "out/monthly/2021-06/net.csv", {"home": home}),
    ]:
        result = failfee.reconcile(theirs, **ours)
        assert (listed(result), result.their_rows > 0, result.our_rows > 0) == ([], True, True)
    assert listed(failfee.reconcile(may / "IDL01_202105.csv", home=home)) == []


def test_a_file_without_rows_is_missing_all_of_ours(tmp_path, home, may):
    result = failfee.reconcile(write_month(tmp_path / MONTH, []), home=home)
    assert Counter(b.kind for b in result.breaks) == {
        "missing_in_theirs": sum(bool(r[ID]) for r in read(may / MONTH))
    }


def test_a_renamed_file_finds_its_own_day_in_the_home(tmp_path, home, dailies):
    result = failfee.reconcile(shutil.copy(dailies[4], tmp_path / "received.csv"), home=home)
    assert (listed(result), result.notes[0][-10:]) == ([], "2021-05-07")


def test_a_renamed_month_end_file_finds_its_own_month_among_the_dailies(tmp_path, home, may):
    result = failfee.reconcile(shutil.copy(may / MONTH, tmp_path / "received.csv"), home / "out/daily")
    assert (listed(result), result.notes[0][-7:]) == ([], "2021-05")


def test_repeats_match_in_any_order_and_the_wrong_one_gets_its_own_date(compared):
    days = {25: [row()], 26: [row()], 27: [row()], 28: [row(bps_days=150)]}
    assert listed(compared([row(bps_days=150), row(), row(), row()], days)) == []
    (found,) = compared([row(), row(fee="-$467.35"), row(), row(bps_days=150)], days).breaks
    assert (found.kind, str(found.business_date), found.line) == ("printed_rate", "2021-05-26", 3)


def test_an_extra_repeat_is_a_duplicate_unless_we_lack_one_of_its_days(compared):
    theirs = [row(), row(), row()]
    assert listed(compared(theirs, {25: [row()], 26: [row()], 27: []})) == [("duplicate", "T1", D("-467.31"))]
    assert listed(compared(theirs, {25: [row()], 26: [], 27: [row()]})) == [
        ("missing_in_ours", "T1", D("-467.31"))
    ]


def test_a_month_to_date_is_not_taken_to_run_past_our_last_day_unless_it_shows_it(compared):
    both = [row(), row("T2")]
    ours = {25: both, 26: both}
    assert listed(compared([*both * 2, row()], ours)) == [("duplicate", "T1", D("-467.31"))]
    assert {b.kind for b in compared(both * 3, ours).breaks} == {"missing_in_ours"}
    later = row("T3", due="20210527")
    assert {b.kind for b in compared([*both * 2, row(), later], ours).breaks} == {"missing_in_ours"}


def test_a_fee_for_the_wrong_days_or_a_misprinted_rate_is_named_rate_or_days(compared):
    theirs = [row(rate="0.0000411"), row("T2", bps_days=150, rate="0.0000068")]
    assert listed(compared(theirs, {28: [row(bps_days=150), row("T2", bps_days=150)]})) == [
        ("rate_or_days", "T1", D("934.61")),
        ("rate_or_days", "T2", 0),
    ]


def test_a_repeat_within_one_of_our_days_is_our_duplicate(compared):
    assert listed(compared([row()], {25: [row(), row()]})) == [("duplicate", "T1", D("467.31"))]


def test_a_row_that_is_wrong_in_several_ways_has_a_break_for_each(compared):
    theirs = row(role="B", proceeds="73000000", bps_days=150, fee="$2,999.99")
    assert listed(compared([theirs], [row(proceeds="36500000")])) == [
        ("proceeds", "T1", 500),
        ("rate_or_days", "T1", 2000),
        ("rounding", "T1", D("-0.01")),
        ("wrong_role", "T1", 1000),
    ]


def test_printing_one_days_rate_is_no_break_if_the_days_due_are_charged(compared):
    assert listed(compared([row(bps_days=150, rate="0.0000137")], {28: [row(bps_days=150)]})) == []


def test_an_id_printed_with_a_space_as_in_the_appendix_still_matches(compared):
    assert listed(compared([row("T202114 04521U")], [row("T20211404521U")])) == []


def test_a_wrong_currency_shows_in_both_bridges(compared):
    result = compared([row(cur="USD")], [row()])
    assert [(b.currency, b.ours, b.steps[0].kind, b.theirs) for b in result.bridges] == [
        ("CAD", D("-467.31"), "currency", 0),
        ("USD", 0, "currency", D("-467.31")),
    ]


def test_tolerance_hides_a_break_but_not_its_money(compared):
    theirs, ours = [row(fee="-$467.32"), row("T2", fee="-$467.35")], [row(), row("T2")]
    result = compared(theirs, ours, tolerance="0.01")
    assert listed(result) == [("printed_rate", "T2", D("-0.04"))]
    assert [(s.kind, s.difference) for s in result.bridges[0].steps][-1] == ("within_tolerance", D("-0.01"))


def test_a_subtotal_that_agrees_with_ours_leaves_the_break_to_its_row(tmp_path):
    theirs = write_month(tmp_path / MONTH, [row(fee="-$467.32")], {("TATI", "CAD"): D("0.01")})
    result = failfee.reconcile(theirs, write(tmp_path / "PTM20_20210525.csv", [row()]))
    assert listed(result) == [("rounding", "T1", D("-0.01"))]
    assert "subtotal" in result.notes[0]


ROWS = st.lists(
    st.builds(
        row,
        st.sampled_from("AB"),
        st.sampled_from("SB"),
        st.sampled_from(["0.01", "730365", "9999999999999.99"]),
        st.sampled_from([50, 150]),
        cur=st.sampled_from(["CAD", "USD"]),
        other=st.sampled_from(["TATI", "CDCC"]),
    ).flatmap(
        lambda r: st.sampled_from([r, r, r | {FEE: "$0.00"}, r | {FEE: money(D("0.01") - amount(r[FEE]))}])
    ),
    max_size=6,
)


@settings(max_examples=10, derandomize=True, database=None, deadline=None)
@given(ROWS, ROWS, st.sampled_from(["0", "5"]))
def test_the_bridge_closes_to_the_cent(tmp_path_factory, theirs, ours, tolerance):
    folder = tmp_path_factory.mktemp("bridge")
    files = write_month(folder / MONTH, theirs), write(folder / "PTM20_20210525.csv", ours)
    result = failfee.reconcile(*files, tolerance=tolerance)
    assert {bridge.currency for bridge in result.bridges} == {each["CUR"] for each in theirs + ours}
    for bridge in result.bridges:
        start, end = (
            sum(amount(r[FEE]) for r in rows if r["CUR"] == bridge.currency) for rows in (ours, theirs)
        )
        tolerated = sum(step.difference for step in bridge.steps if step.kind == "within_tolerance")
        explained = sum(b.difference for b in result.breaks if b.currency == bridge.currency)
        assert (bridge.ours, bridge.theirs, explained + tolerated) == (start, end, end - start)


def test_books_may_be_by_day_by_trade_or_unsigned(tmp_path):
    theirs = write_month(tmp_path / MONTH, [row("A"), row("A", bps_days=150), row("B"), row("C", "B")])
    rest = [("B", "-467.31"), ("C", "467.31"), ("NEVER", "0")]
    assert (
        listed(failfee.reconcile(theirs, books(tmp_path, ("A", "-1401.92"), ("A", "-467.31"), *rest))) == []
    )
    assert listed(failfee.reconcile(theirs, books(tmp_path, ("A", "-1869.23"), *rest))) == []
    assert listed(failfee.reconcile(theirs, books(tmp_path, ("A", "-1860.23"), *rest))) == [("fee", "A", -9)]
    assert listed(failfee.reconcile(theirs, books(tmp_path, ("A", "-467.31"), *rest))) == [
        ("missing_in_ours", "A", D("-1401.92"))
    ]
    unsigned = failfee.reconcile(theirs, books(tmp_path, ("A", "1869.23"), ("B", "467.31"), ("C", "467.31")))
    assert (listed(unsigned), "signs" in unsigned.notes[0]) == ([], True)


def test_books_are_read_by_their_plainest_headers_and_their_total_is_no_trade(tmp_path):
    theirs = write(tmp_path / "PTM20_20210525.csv", [row()])
    ours = books(tmp_path, ("T1", "-467.31"), ("Total", "-467.31"), header=("Référence", "Montant"))
    assert listed(failfee.reconcile(theirs, ours, tolerance="0,05")) == []
    header = ("ID", "Trade ID", "Amount", "Fail Fee", "Role")
    ours = books(tmp_path, ("1", "T1", "34113437.50", "467.31", "Sell"), header=header)
    assert listed(failfee.reconcile(theirs, ours)) == []


def test_dated_books_are_cut_to_the_files_day(tmp_path):
    rows = [("T1", "-467.31", "2021-05-25"), ("T1", "-467.31", "2021-05-26")]
    ours = books(tmp_path, *rows, header=("Trade ID", "Fail Fee", "Date"))
    assert listed(failfee.reconcile(write(tmp_path / "PTM20_20210525.csv", [row()]), ours)) == []


def test_mirrors_are_compared_on_the_trades_between_the_two(tmp_path):
    def mirrored(name, role="B", **cells):
        return row(name, role, **{"ledger": "TAT01", "other": "PTML", **cells})

    ours = write_month(tmp_path / MONTH, [row(name) for name in "ABCDE"] + [row("X", other="CDCC")])
    rows = [mirrored("A"), mirrored("B", "S"), mirrored("C", other="CDCC"), mirrored("D", fee="$467.35")]
    theirs = write_month(tmp_path / "TAT01_202105.csv", [*rows, mirrored("F"), mirrored("Y", other="CDCC")])
    result = failfee.reconcile(theirs, ours)
    assert listed(result) == [
        ("counterparty", "C", 0),
        ("missing_in_ours", "F", D("467.31")),
        ("missing_in_theirs", "E", D("-467.31")),
        ("printed_rate", "D", D("0.04")),
        ("wrong_role", "B", D("-934.62")),
    ]
    assert {each.counterparty for each in result.breaks} == {"TAT01"}


def test_mirrors_show_a_wrong_counterparty_or_subtotal_whichever_file_is_first(tmp_path):
    right = write_month(tmp_path / MONTH, [row("A"), row("B"), row("X", other="CDCC")])
    rows = [row("A", "B", ledger="TAT01", other="PTML"), row("B", "B", ledger="TAT01", other="CDCC")]
    wrong = write_month(tmp_path / "TAT01_202105.csv", rows)
    assert listed(failfee.reconcile(right, wrong)) == [("counterparty", "B", 0)]
    write_month(wrong, [each | {"Other-CUID": "PTML"} for each in rows], {("PTML", "CAD"): D(10)})
    for files in ((right, wrong), (wrong, right)):
        assert listed(failfee.reconcile(*files)) == [("subtotal", "", 10)]


def test_mirrors_that_share_no_trade_go_by_name_or_by_the_participants(tmp_path, home):
    ours, theirs = write_month(tmp_path / MONTH, [row()]), write_month(tmp_path / "TAT01_202105.csv", [])
    assert listed(failfee.reconcile(theirs, ours)) == [("missing_in_theirs", "T1", D("-467.31"))]
    ours, theirs = write_month(ours, [row(other="CDCC")]), write_month(tmp_path / "CCP01_202105.csv", [])
    with pytest.raises(failfee.InputRefused, match="--participants"):
        failfee.reconcile(theirs, ours)
    result = failfee.reconcile(theirs, ours, participants=home / "inbox/participants.csv")
    assert listed(result) == [("missing_in_theirs", "T1", D("-467.31"))]


def test_net_file_is_checked_against_month_end_files_and_adjustments(tmp_path, home):
    june = shutil.copytree(home / "out/monthly/2021-06", tmp_path / "2021-06")
    ours, theirs = read(june / "net.csv")
    assert (ours["ledger"], ours["adjustments"]) == ("PTM20", "682.19")
    write(june / "net.csv", [ours | {"adjustments": "0.00", "net": "-" + ours["payable"]}], list(ours))
    result = failfee.reconcile(june / "net.csv", june)
    assert listed(result) == [("missing_in_theirs", "", -D(theirs["net"])), ("net", "", D("-682.19"))]
    write(june / "net.csv", [ours | {"net": D(ours["net"]) + 1}, theirs], list(ours))
    assert listed(failfee.reconcile(june / "net.csv", june / "PTM20_202106.csv")) == [("net", "", 1)]
    write(june / "net.csv", [ours | {"exchanged": 1}, theirs | {"exchanged": -1}], list(ours))
    assert listed(failfee.reconcile(june / "net.csv", home=home)) == [("net", "", 0)] * 2
    own = june / "PTM20_202106.csv"
    write_month(own, [each for each in read(own) if each[ID]], {("TATI", "CAD"): D(1)})
    assert listed(failfee.reconcile(june / "net.csv", own)) == [("subtotal", "", 0)]


def test_workbook_has_real_numbers_no_formula_and_a_sheet_for_each_counterparty(tmp_path, compared):
    ours = {25: [row("=1+1"), row("T2", other="HISTORY"), row("T3", other="A" * 32)]}
    compared([], ours, output=tmp_path / "breaks.xlsx")
    book = openpyxl.load_workbook(tmp_path / "breaks.xlsx")
    assert book.sheetnames == ["Summary", "Breaks", "A" * 25, "HISTORY-2", "TATI"]
    assert not [cell for sheet in book for line in sheet for cell in line if cell.data_type == "f"]
    lines = [line for line in book["TATI"].iter_rows(min_row=5, values_only=True) if line[0]]
    assert [(line[1], line[2], line[8]) for line in lines] == [("=1+1", datetime(2021, 5, 25), 467.31)]
    assert ("Our total", "CAD", None, -1401.93) in book["Summary"].values


def test_a_query_does_not_name_another_counterparty(tmp_path, compared):
    compared([row(other="OTHR")], [row()], output=tmp_path / "breaks.xlsx")
    book = openpyxl.load_workbook(tmp_path / "breaks.xlsx")
    assert ["OTHR" in str([*book[name].values]) for name in ("Breaks", "TATI")] == [True, False]


def test_command_takes_a_pattern_and_writes_csv(cli, tmp_path, dailies, may):
    assert (
        "No breaks"
        in cli("reconcile", may / MONTH, "--against", *dailies[:9], "--against", *dailies[9:]).stdout
    )
    write(tmp_path / "a.csv", [row("=A", fee="-$467.35")])
    write(tmp_path / "b.csv", [row("=A")])
    cli("reconcile", "--against", "b.csv", "a.csv", code=1)
    said = cli("reconcile", "a.csv", "--against=b.csv", "--output", "out.csv", "--json", code=1)
    (found,) = json.loads(said.stdout)["breaks"]
    assert [found[key] for key in ("kind", "transaction_id", "difference", "file", "line")] == [
        *("printed_rate", "=A", "-0.04", "a.csv", 2)
    ]
    assert [(r["transaction_id"], r["difference"]) for r in read(tmp_path / "out.csv")] == [("'=A", "-0.04")]
    for misuse in (["--output", "b.csv"], ["--output", "x.pdf"], ["--tolerance", "-1"]):
        cli("reconcile", "a.csv", "--against", "b.csv", *misuse, code=2)
    write(tmp_path / "b.csv", [row(fee="n/a")])
    assert "b.csv, line 2" in cli("reconcile", "a.csv", "--against", "b.csv", code=3).stderr


def test_sample_has_a_break_of_each_kind_that_books_can_show():
    result = failfee.reconcile(SAMPLES / "WAL01_202003.csv", SAMPLES / "books.csv")
    assert len({each.kind for each in result.breaks}) == len(result.breaks) == 9


def test_workbook_names_its_ledger_and_period_and_keeps_someones_notes(tmp_path, compared):
    output = tmp_path / "breaks.xlsx"
    compared([], [row()], output=output)
    assert compared([], [row(), row("T2")], output=output).notes == []
    book = openpyxl.load_workbook(output)
    assert {sheet["A2"].value for sheet in book} == {"Ledger: PTM20. Period: 2021-05."}
    book["Breaks"]["P5"] = "Ask Ann"
    book.save(output)
    assert "kept-1_breaks.xlsx" in compared([], [row()], output=output).notes[0]
    assert openpyxl.load_workbook(tmp_path / "kept-1_breaks.xlsx")["Breaks"]["P5"].value == "Ask Ann"
