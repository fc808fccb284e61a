from collections import Counter
from decimal import Decimal as D

import failfee
from tests.documents.samples import cells
from tests.review.planting import read, row, write, write_month
from tests.review.received.files import TWO_STAGES, adjustments


def balances(path):
    """Debits less credits, by account and currency."""
    sums = Counter()
    for line in read(path):
        sums[line["account"], line["currency"]] += D(line["debit"] or 0) - D(line["credit"] or 0)
    return dict(sums)


def test_a_month_posts_its_gross_amounts_alike_from_files_and_from_a_home(tmp_path, home, may):
    due = {}
    for net in (each for each in read(may / "net.csv") if each["ledger"] == "PTM20"):
        currency, receivable, payable = net["currency"], D(net["receivable"]), D(net["payable"])
        due["Fail fees receivable", currency], due["Fail fee income", currency] = receivable, -receivable
        due["Fail fee expense", currency], due["Fail fees payable", currency] = payable, -payable
    failfee.journal(may / "PTM20_202105.csv", output=tmp_path / "files.csv")
    result = failfee.journal(home=home, ledger="PTM20", month="2021-05", output=tmp_path / "home.csv")
    assert balances(tmp_path / "files.csv") == balances(tmp_path / "home.csv") == due
    assert (result.period, result.notes) == ("2021-05", [])


def test_a_refund_lowers_the_expense_in_the_month_that_carries_it(cli, tmp_path):
    (tmp_path / "rules.toml").write_text('[accounts]\npayable = 2100\nexpense = "6400-FAILS"\n')
    file = write_month(tmp_path / "PTM20_202105.csv", [row("=T1")])
    cli("journal", file, adjustments(tmp_path, "202106", "2021-05-25"), "--rules", "rules.toml")
    lines = read(tmp_path / "journal.csv")
    assert list(lines[0]) == ["date", "account", "currency", "debit", "credit", "reference", "memo"]
    assert [tuple(line.values())[:6] for line in lines] == [
        ("2021-05-31", "6400-FAILS", "CAD", "467.31", "", "'=T1"),
        ("2021-05-31", "2100", "CAD", "", "467.31", "'=T1"),
        ("2021-06-30", "2100", "CAD", "27.26", "", "OLD"),
        ("2021-06-30", "6400-FAILS", "CAD", "", "27.26", "OLD"),
    ]
    assert lines[2]["memo"] == "Adjustment to a fail fee charged, 2021-05-25, PTM20, CA135087J397, TATI"


def test_adjustments_can_be_posted_alone_and_as_a_workbook(tmp_path):
    file = adjustments(tmp_path, "202106", "2021-05-25")
    result = failfee.journal(file, output=tmp_path / "j.xlsx", lang="fr")
    values = [cell.value for cell in cells(tmp_path / "j.xlsx")]
    assert (result.totals, values[0], values.count(27.26)) == ({"CAD": D("27.26")}, "date", 2)
    assert values[-1].startswith("Rajustement de frais")


def test_indicative_fees_are_memo_entries_and_touch_no_real_account(cli, tmp_path):
    (tmp_path / "rules.toml").write_text(TWO_STAGES)
    days = [write(tmp_path / f"PTM20_202105{day}.csv", [row(f"T{day}", "B")]) for day in (25, 26)]
    cli("journal", *days, "--rules", "rules.toml")
    assert balances(tmp_path / "journal.csv") == {
        ("Memo: indicative fail fees offset", "CAD"): D("467.31"),
        ("Memo: indicative fail fees", "CAD"): D("-467.31"),
        ("Fail fees receivable", "CAD"): D("467.31"),
        ("Fail fee income", "CAD"): D("-467.31"),
    }
    marked = [line["reference"] for line in read(tmp_path / "journal.csv") if "Indicative" in line["memo"]]
    assert marked == ["T25", "T25"]


def test_what_cannot_be_posted_is_refused(cli, tmp_path):
    (tmp_path / "rules.toml").write_text(TWO_STAGES)
    file, undated = (write_month(tmp_path / name, [row()]) for name in ("PTM20_202105.csv", "fees.csv"))
    assert "give the daily files" in cli("journal", file, "--rules", "rules.toml", code=3).stderr
    assert "give --month" in cli("journal", undated, code=3).stderr
    assert "one of the inputs" in cli("journal", file, "--output", file, code=2).stderr
    assert ".csv or .xlsx" in cli("journal", file, "--output", "j.pdf", code=2).stderr
    assert not (tmp_path / "journal.csv").exists()
    cli("journal", undated, "--month", "2021-05")
    assert {line["date"] for line in read(tmp_path / "journal.csv")} == {"2021-05-31"}
