import json
from decimal import Decimal as D

import pytest

import failfee
from tests.documents.samples import cells, pdf_text
from tests.review.conftest import trade
from tests.review.planting import read, write


def test_each_ledger_is_billed_its_net_and_sees_only_its_own_trades(tmp_path, home, may):
    result = failfee.invoice("2021-05", home=home, output=tmp_path)
    nets = read(may / "net.csv")
    assert {(i.ledger, ccy): net for i in result.invoices for ccy, net in i.net.items()} == {
        (row["ledger"], row["currency"]): D(row["net"]) for row in nets
    }
    text = pdf_text(tmp_path / "TAT01_202105_invoice.pdf")
    own, others = (
        [row["transaction_id"].lstrip("'") for row in read(may / f"detail/{ledger}_202105.csv")]
        for ledger in ("TAT01", "CCP01")
    )
    assert all(text.count(f" {name} ") == own.count(name) for name in {*own, *others})
    assert set(others) - set(own)
    for row in (row for row in nets if row["ledger"] == "TAT01"):
        way = "Payable" if D(row["net"]) < 0 else "Receivable"
        assert f"{way} by you ${abs(D(row['net'])):,f} {row['currency']}" in text
    assert "To Trio Étonné (TAT01) Period May 2021" in text
    assert "From The fail fee administrator" in text
    assert "Provisional" not in text
    assert result.notes == ["the sender is not named; set [participant] name in the rules file"]


def test_an_open_part_of_a_month_says_so_and_carries_its_adjustments(cli, tmp_path, home):
    (tmp_path / "rules.toml").write_text('[participant]\nname = "Fee Office"\n')
    arguments = ("invoice", "2021-06", "--home", home, "--ledger", "ptml", "--rules", "rules.toml")
    assert "2021-06-02, 2021-06-03" in cli(*arguments, "--output", "june.pdf").stderr
    text = pdf_text(tmp_path / "june.pdf")
    # June's one fee is $49,800,000 at 175 bp for a day, and May's waived one was at 50 bp.
    assert "Invoice From Fee Office To =Post Trade Mod, Inc (PTM20) Period 1 June 2021" in text
    assert "Payable by you $1,705.48 CAD" in text
    assert "2021-06-01 JUNE CA135087K940 Seller TATI 49,800,000.00 1.75 1 -2,387.67 CAD" in text
    assert "2021-05-13 WAIVEDLATE CA135087K940 Seller TATI -682.19 0.00 682.19 CAD" in text
    assert "Provisional" in text
    assert "no fees are included for 2 to 30 June 2021" in text
    cli(*arguments, "--format", "xlsx", "--lang", "fr")
    values = {cell.value for cell in cells(tmp_path / "invoices/PTM20_20210601-20210601_invoice_fr.xlsx")}
    assert {"Facture", 1705.48, -2387.67, 682.19} <= values


def test_a_month_of_two_stages_asks_only_for_what_is_exchanged(cli, tmp_path):
    stages = (
        '[[rules]]\nfrom = 2021-01-01\nstage = "trial_1"\n[[rules]]\nfrom = 2021-05-07\nstage = "trial_2"\n'
    )
    (tmp_path / "rules.toml").write_text(stages)
    rows = [trade("EARLY", "2021-05-06"), trade("LATER", "2021-05-07")]
    cli("run", write(tmp_path / "days.csv", rows, list(rows[0])), "--rules", "rules.toml")
    said = json.loads(cli("invoice", "2021-05", "--ledger", "TATI", "--json").stdout)
    (only,) = said["invoices"]
    assert (only["kind"], only["net"], only["exchanged"]) == (
        "credit_note",
        {"CAD": "2728.77"},
        {"CAD": "2046.58"},
    )
    text = pdf_text(tmp_path / only["file"])
    assert "Receivable by you $2,046.58 CAD Indicative credit $682.19 CAD" in text
    assert "Indicative: no payment is due on the fees of the first trial stage" in text


def test_a_ledger_without_fees_gets_a_nil_invoice_when_asked(tmp_path, home):
    (only,) = failfee.invoice("2021-05", ledger="IDL01", home=home, output=tmp_path / "a.pdf").invoices
    assert (only.kind, "Nothing to pay or receive $0.00" in pdf_text(only.file)) == ("nil_invoice", True)


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        (("2021-05", "--output", "all.pdf"), 2, "give --ledger"),
        (("2021-05", "--ledger", "TAT01", "--output", "a.csv"), 2, ".pdf or .xlsx"),
        (("2021-05", "--ledger", "TAT01", "--output", "{home}/inbox"), 2, "the home's own files"),
        (("2021-05-03",), 2, "not a month"),
        (("2021-08",), 3, "nothing is booked"),
    ],
)
def test_what_cannot_be_invoiced_is_refused(cli, tmp_path, home, arguments, code, said):
    arguments = [each.format(home=home) for each in arguments]
    assert said in cli("invoice", *arguments, "--home", home, code=code).stderr
    assert list(tmp_path.iterdir()) == []
