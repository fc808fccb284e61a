import json
from decimal import Decimal as D

import pytest

import failfee
from tests.review.conftest import OTHER_BOND, trade
from tests.review.planting import read, write

MILLION = 1_000_000


def recalls(folder, *rows):
    """Each is a counterparty, millions of par, the day of May when it was due, and perhaps when it came."""
    header = ["counterparty", "par", "date", "delivered_on", "isin"]
    cells = [(who, par * MILLION, *(f"2021-05-{day:02}" for day in days)) for who, par, *days in rows]
    lines = [dict(zip(header, each, strict=False), isin=OTHER_BOND) for each in cells]
    return write(folder / "recalls.csv", lines, header)


def claimed(result):
    return {each.counterparty: each.claim for each in result.claims}


# On the 6th, PTM20 paid $682.19 on 50 million of this bond and $100.00 on 10 million.
# On the 7th, it paid $2,046.58 on 50.
@pytest.mark.parametrize(
    ("rows", "whole_tranche", "due"),
    [
        ([("A", 5, 7)], False, {"A": "204.66"}),
        ([("A", 5, 7)], True, {"A": "2046.58"}),
        ([("A", 500, 7)], False, {"A": "2046.58"}),
        ([("A", 50, 7), ("B", 50, 7), ("C", 50, 7)], False, {"A": "682.20", "B": "682.19", "C": "682.19"}),
        ([("A", 1, 7), ("B", 3, 7)], True, {"A": "511.65", "B": "1534.93"}),
        ([("A", 30, 6)], False, {"A": "391.10"}),
        ([("A", 50, 6)], True, {"A": "682.19"}),
        ([("A", 51, 6)], True, {"A": "782.19"}),
        ([("A", 60, 6, 7)], False, {"A": "782.19"}),
        ([("A", 60, 6, 10)], False, {"A": "2828.77"}),
        ([("A", 50, 12), ("B", 50, 13), ("C", 50, 14)], False, {}),  # waived; waived once billed; no fail
    ],
)
def test_claims_never_exceed_what_was_paid(tmp_path, home, rows, whole_tranche, due):
    result = failfee.claims(recalls(tmp_path, *rows), home=home, ledger="PTM20", whole_tranche=whole_tranche)
    assert claimed(result) == {who: D(amount) for who, amount in due.items()}
    assert len(result.unclaimed) == len(rows) - len(due)


def test_a_fee_received_is_not_claimed(tmp_path, home):
    assert claimed(failfee.claims(recalls(tmp_path, ("A", 5, 7)), home=home, ledger="TAT01")) == {}


def test_an_indicative_fee_was_not_paid(cli, tmp_path):
    (tmp_path / "rules.toml").write_text('[[rules]]\nfrom = 2021-01-01\nstage = "trial_1"\n')
    row = trade("T1", "2021-05-07", isin=OTHER_BOND)
    cli("run", write(tmp_path / "day.csv", [row], list(row)), "--rules", "rules.toml")
    said = json.loads(cli("claims", recalls(tmp_path, ("A", 5, 7)), "--ledger", "PTML", "--json").stdout)
    assert (said["claims"], "indicative" in said["notes"][0]) == ([], True)


def test_daily_files_serve_with_a_table_of_par(cli, tmp_path, dailies, may):
    incoming = recalls(tmp_path, ("=A/B", 5, 7), ("C", 10, 7))
    assert "give --par" in cli("claims", incoming, "--fees", *dailies[3:5], code=3).stderr
    assert "daily files" in cli("claims", incoming, "--fees", may / "PTM20_202105.csv", code=3).stderr
    (tmp_path / "par.csv").write_text("transaction_id,par\nWEEKEND,50000000\n")
    assert "$613.97 CAD" in cli("claims", incoming, "--fees", *dailies[3:5], "--par", "par.csv").stdout
    (line,) = read(tmp_path / "claims/claim_A-B.csv")
    assert (line["counterparty"], line["paid"], line["claim"]) == ("'=A/B", "2046.58", "204.66")


@pytest.mark.parametrize(
    "rows", [[("A", 5, 7), ("A", 5, 7)], [("A", 5, 6, 10), ("A", 5, 7)], [("B", 1, 6), ("A", 5, 7, 7)]]
)
def test_a_repeated_or_punctual_delivery_is_refused(cli, tmp_path, home, rows):
    assert (
        "line 3"
        in cli("claims", recalls(tmp_path, *rows), "--home", home, "--ledger", "PTM20", code=3).stderr
    )


def test_an_empty_table_gives_no_claim(cli, tmp_path, home):
    cli("claims", recalls(tmp_path), "--home", home, "--ledger", "PTM20")
    assert read(tmp_path / "claims/summary.csv") == []
