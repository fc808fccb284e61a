import json
from decimal import Decimal as D

import pytest

import failfee
from tests.documents.samples import pdf_text
from tests.review.planting import read, row, write, write_month


def table(folder, *lines):
    (folder / "clients.csv").write_text("\n".join(["account,client,weight", *lines, ""]), encoding="utf-8")
    return folder / "clients.csv"


def nets(result, currency="CAD"):
    return {each.client: each.net for each in result.clients if each.currency == currency}


def test_a_home_splits_by_our_own_sides_account(home, may):
    due = {}
    for each in read(may / "detail/PTM20_202105.csv"):
        side = "submitter" if each["submitter"] == each["role"] else "acceptor"
        key = each[f"{side}_internal_account"].lstrip("'") or None, each["currency"]
        due[key] = due.get(key, 0) + D(each["fee"])
    result = failfee.passthrough(home=home, ledger="PTM20", month="2021-05")
    assert {(c.client, c.currency): c.net for c in result.clients if c.rows} == due
    assert result.totals == {
        r["currency"]: D(r["net"]) for r in read(may / "net.csv") if r["ledger"] == "PTM20"
    }


def test_a_correction_to_a_closed_month_goes_to_the_client_whose_trade_it_was(home):
    # June's one fee is $49,800,000 at 175 bp for a day, and May's waived one was at 50 bp.
    result = failfee.passthrough(home=home, ledger="PTML")
    assert nets(result) == {"DESK": D("-2387.67") + D("682.19"), None: 0}


def test_a_file_relies_on_the_table_and_reports_what_is_unclear(tmp_path):
    rows = [
        row("SUBMITTED", submitter="A", acceptor="THEIRS"),
        row("ACCEPTED", "B", submitter="THEIRS", acceptor="B"),
        row("SAME", submitter="A", acceptor="A2"),
        row("BOTH", submitter="A", acceptor="B"),
        row("NEITHER", submitter="X"),
        row("BLANK"),
        *(row("SELF", role, submitter="A", acceptor="X") for role in "SB"),
    ]
    file = write_month(tmp_path / "PTM20_202105.csv", rows)
    result = failfee.passthrough(file, clients=table(tmp_path, "A,Ann,", "A2,Ann,", "B,Bob,"))
    assert nets(result) == {"Ann": D("-934.62"), "Bob": D("467.31"), None: D("-1401.93")}
    assert {u.transaction_id: u.reason[:7] for u in result.unallocated} == {
        "BOTH": "unclear",
        "SELF": "unclear",
        "NEITHER": "no acco",
        "BLANK": "our sid",
    }


@pytest.mark.parametrize(
    ("weights", "cents", "shares"),
    [
        (("1", "1", "1"), "1.00", ("0.34", "0.33", "0.33")),
        (("14%", "43%", "43%"), "0.10", ("0.02", "0.04", "0.04")),
        (("0.1", "0.25", "0.65"), "-0.07", ("-0.01", "-0.02", "-0.04")),
        (("0", "999999999", "1"), "9999999999999.99", ("0", "9999999989999.99", "10000.00")),
    ],
)
def test_a_pooled_account_splits_by_largest_remainder(tmp_path, weights, cents, shares):
    file = write_month(tmp_path / "PTM20_202105.csv", [row(fee=cents, submitter="P")])
    clients = table(tmp_path, *(f"P,{name},{weight}" for name, weight in zip("ABC", weights, strict=True)))
    assert nets(failfee.passthrough(file, clients=clients)) == dict(
        zip("ABC", map(D, shares), strict=True)
    ) | {None: 0}


def test_statements_and_the_unallocated_line_add_up_and_no_name_steers_a_path(cli, tmp_path, may):
    clients = table(tmp_path, "SUB-0,../../x,1", "SUB-0,=Évry,2", "SUB-1,evry,", "DESK,CON,")
    said = json.loads(cli("passthrough", may / "PTM20_202105.csv", "--clients", clients, "--json").stdout)
    files = sorted((tmp_path / "statements").iterdir())
    assert [file.name.removeprefix("PTM20_202105_") for file in files] == [
        *(
            "client_CON.csv",
            "client_Evry.csv",
            "client_evry-2.csv",
            "client_x.csv",
            "summary.csv",
            "unallocated.csv",
        )
    ]
    assert {each["client"] for each in read(files[1])} == {"'=Évry"}
    rows = [each for file in files if file != files[4] for each in read(file)]
    for net in (r for r in read(may / "net.csv") if r["ledger"] == "PTM20"):
        assert sum(D(r["fee"]) for r in rows if r["currency"] == net["currency"]) == D(net["net"])
        assert sum(D(r["net"]) for r in read(files[4]) if r["currency"] == net["currency"]) == D(net["net"])
        assert said["totals"][net["currency"]] == net["net"]


def test_a_file_without_rows_gives_empty_statements(cli, tmp_path, may):
    cli("passthrough", may / "IDL01_202105.csv", "--clients", table(tmp_path))
    assert read(tmp_path / "statements/IDL01_202105_summary.csv") == []


def test_what_cannot_be_split_is_refused(cli, tmp_path, home, may):
    file = may / "PTM20_202105.csv"
    assert "--clients" in cli("passthrough", file, code=2).stderr
    assert "line 3" in cli("passthrough", file, "--clients", table(tmp_path, "P,A,1", "P,B,"), code=3).stderr
    assert "is 0" in cli("passthrough", file, "--clients", table(tmp_path, "P,A,0"), code=3).stderr
    copy = write_month(tmp_path / file.name, [row()])
    assert "only one" in cli("passthrough", file, copy, "--clients", table(tmp_path), code=3).stderr
    assert "'PTM20'" in cli("passthrough", "--home", home, "--ledger", "PTM02", code=2).stderr


def test_a_statement_gives_each_fees_date_days_and_rate_and_nothing_of_another_client(cli, tmp_path):
    rows = [row("POOLED", bps_days=150, submitter="P"), row("BOBS", "B", bps_days=150, submitter="B")]
    friday = write(tmp_path / "PTM20_20210528.csv", rows)
    clients = table(tmp_path, "P,Zoé,1", "P,Bob,2", "B,Bob,")
    cli("passthrough", friday, "--clients", clients, "--format", "pdf")
    text = pdf_text(tmp_path / "statements/PTM20_20210528-20210528_client_Zoe.pdf")
    # $34,113,437.50 at 0.50% for 3 days is $1,401.92, and a third of that is $467.31.
    assert "From Post Trade Mod Inc (PTM20) To Zoé Period 28 May 2021" in text
    assert "2021-05-28 POOLED CA135087J397 P Seller TATI 34,113,437.50 0.50 3 -1,401.92 -467.31 CAD" in text
    assert "Payable by you $467.31 CAD" in text
    assert "bob" not in text.lower()


def test_a_statement_with_someones_notes_is_kept_and_a_stale_one_is_named(cli, tmp_path):
    file = write_month(tmp_path / "PTM20_202105.csv", [row(submitter="A")])
    cli("passthrough", file, "--clients", table(tmp_path, "A,Ann,"))
    with open(tmp_path / "statements/PTM20_202105_summary.csv", "a") as summary:
        summary.write("Ann was told\n")
    said = cli("passthrough", file, "--clients", table(tmp_path, "A,Bob,")).stderr
    assert "Ann was told" in (tmp_path / "statements/kept-1_PTM20_202105_summary.csv").read_text()
    assert ("kept-1_" in said, "no part of this one: PTM20_202105_client_Ann.csv" in said) == (True, True)
    assert "kept" not in cli("passthrough", file, "--clients", table(tmp_path, "A,Bob,1", "A,Ann,1")).stderr
