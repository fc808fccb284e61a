"""Trades as one firm writes them."""

import pytest

from failfee import InputRefused
from failfee.read import Kind, read_settings, read_table
from failfee.read.layouts.one_sided import COUNTERPARTY, OUR_SIDE, OWN_CUID
from failfee.rules.file import parse_rules
from tests.read.forms import only_problem, trades
from tests.read.table.header.test_columns import extract

PARTIES = ["seller_cuid", "buyer_cuid"]
OURS = {"side": ["S", "S", "B"], "counterparty": ["TATI"] * 3}


def one_sided(folder, more=(), without=()):
    return extract(folder, OURS | dict(more), without=[*PARTIES, *without])


@pytest.mark.parametrize(
    "sides", ["S B", "Sell Buy", "Deliver Receive", "DELI RECE", "Vente Achat", "V A", "Livraison Réception"]
)
def test_side_and_counterparty_stand_for_seller_and_buyer(tmp_path, sides):
    deliver, receive = sides.split()
    rows = trades(one_sided(tmp_path, {"side": [deliver, deliver, receive]}), own_cuid="PTML")
    assert rows.equals(trades(extract(tmp_path)))


def test_our_cuid_comes_from_its_column_and_else_from_the_rules(tmp_path):
    theirs = {"Role": OURS["side"], "Other-CUID": ["Trio Ltd."] * 3, "CUID": ["PTMX", "", ""]}
    rules = '[participant]\ncuid = "PTML"\n[values.counterparty]\n"trio ltd." = "TATI"'
    settings = vars(read_settings(parse_rules(rules, "rules.toml")))
    rows = trades(extract(tmp_path, theirs, without=PARTIES), **settings)
    assert rows.select(PARTIES).rows() == [("PTMX", "TATI"), ("PTML", "TATI"), ("TATI", "PTML")]
    assert "[participant]" in only_problem(one_sided(tmp_path)).message


def test_a_cusip_stands_for_its_isin(tmp_path):
    path = extract(tmp_path, {"CUSIP": ["135087J39", "135087k94", "912828YK0"]}, without=["isin"])
    assert trades(path)["isin"].to_list() == ["CA135087J397", "CA135087K940", "US912828YK04"]
    for cusip, words in [("135087J38", "check digit"), ("1.35E+72", "Excel"), ("135087J3", "not a CUSIP")]:
        problem = only_problem(
            extract(tmp_path, {"cusip": ["135087J39", cusip, "135087J39"]}, without=["isin"])
        )
        assert (problem.line, problem.column) == (3, "cusip") and words in problem.message


@pytest.mark.parametrize(
    ("side", "codes", "sets"),
    [
        ("S", "LACK LALO COLL LAAW", {"fail_reason": "SECURITIES"}),
        ("B", "CLAC", {"fail_reason": "SECURITIES"}),
        ("B", "MONY", {"fail_reason": "FUNDS"}),
        ("S", "cmon", {"fail_reason": "FUNDS"}),
        ("S", "PREA", {"seller_release": "N"}),
        ("B", "PREA", {"buyer_release": "N"}),
        ("S", "PRCY", {"buyer_release": "N"}),
        ("B", "PRCY", {"seller_release": "N"}),
        ("B", "BOTH", {"seller_release": "N", "buyer_release": "N"}),
        ("S", "CMIS", {"status": "U", "submitter": "S"}),
        ("B", "CMIS", {"status": "U", "submitter": "B"}),
        ("S", "DTRA DKNY", {"status": "DK"}),
    ],
)
def test_an_iso_reason_is_read_by_our_side(tmp_path, side, codes, sets):
    usual = {
        "fail_reason": None,
        "status": "C",
        "submitter": "S",
        "seller_release": "Y",
        "buyer_release": "Y",
    }
    for code in codes.split():
        rows = trades(
            one_sided(tmp_path, {"side": [side] * 3, "fail_reason": [code, "", ""]}), own_cuid="PTML"
        )
        assert rows.select(*usual).to_dicts()[:2] == [usual | sets, usual | {"status": "S"}]


@pytest.mark.parametrize(
    ("side", "code", "words"),
    [
        ("B", "LACK", "contradicts"),
        ("S", "MONY", "contradicts"),
        ("S", "CLAC", "contradicts"),
        ("S", "XYZW", "unknown"),
    ],
)
def test_an_unknown_reason_or_one_of_the_other_side_is_refused(tmp_path, side, code, words):
    path = one_sided(tmp_path, {"side": [side] * 3, "fail_reason": [code, "", ""]})
    problem = only_problem(path, own_cuid="PTML")
    assert (problem.line, problem.column, problem.value) == (
        2,
        "fail_reason",
        code,
    ) and words in problem.message


def test_between_seller_and_buyer_our_side_is_known_from_the_rules(tmp_path):
    path = extract(tmp_path, {"fail_reason": ["PREA", "DKNY", "MONY"]})
    assert "our side is not known" in only_problem(path).message
    rows = trades(path, own_cuid="PTML").select("seller_release", "status", "fail_reason").rows()
    assert rows == [("N", "C", None), ("Y", "S", None), ("Y", "S", "FUNDS")]


@pytest.mark.parametrize(
    ("column", "without"),
    [
        ("settled_on", ["status"]),
        ("Actual Settlement Date", ["business_date"]),
        ("settled_at", ["status", "business_date"]),
    ],
)
def test_a_blotter_is_sent_to_accrue(tmp_path, column, without):
    path = one_sided(tmp_path, {column: ["", "2021-05-21", "2021-05-25"], "cuid": ["PTML"] * 3}, without)
    assert "failfee accrue" in only_problem(path).message


def test_seller_and_buyer_stand_for_side_and_counterparty(tmp_path):
    kind = Kind("ours", [OUR_SIDE, COUNTERPARTY, OWN_CUID])
    rows = read_table(extract(tmp_path, {"cuid": ["PTML"] * 3}), kind)
    assert rows.select(*OURS).to_dict(as_series=False) == OURS
    with pytest.raises(InputRefused, match="neither the seller nor the buyer"):
        read_table(extract(tmp_path, {"cuid": ["OTHR"] * 3}), kind)
