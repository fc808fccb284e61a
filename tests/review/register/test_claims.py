import json
from datetime import date

import polars as pl
import pytest

from failfee.review.register.claims import LINES, claims_register, earlier_claims


def claim(*shares):
    """Claim shares of one fee of $100.00. Each is a counterparty, a reference and cents."""
    fee = (date(2021, 5, 25), "CA135087J397", 10**8, "T1", 10**9, "CAD", 10_000)
    lines = pl.DataFrame([(who, loan, None, *fee, cents) for who, loan, cents in shares], LINES, orient="row")
    with claims_register(None) as register:
        return register.add("PTM20", lines)


def test_each_counterparty_gets_one_claim_which_only_its_ledger_sees():
    first, second, third = claim(("LMOT", "L1", 6000), ("MUSK", "L2", 3000), ("LMOT", "L3", 1000))["claim_id"]
    assert first == third != second
    assert earlier_claims(None, "PTM20")["claim_cents"].sum() == 10_000
    assert earlier_claims(None, "XYZ01").is_empty()


def test_a_claim_whose_letters_could_not_be_written_is_not_recorded():
    lines = claim(("LMOT", "L1", 6000)).select(list(LINES)).with_columns(reference=pl.lit("L2"))
    with pytest.raises(OSError, match="disk full"), claims_register(None) as register:
        register.add("PTM20", lines)
        raise OSError("disk full")
    assert earlier_claims(None, "PTM20")["reference"].to_list() == ["L1"]


def test_a_claim_is_marked_and_withdrawing_it_frees_its_fee(cli):
    key = claim(("LMOT", "L1", 10_000))["claim_id"][0]
    for status in ("sent", "disputed", "agreed", "paid"):
        cli("breaks", "claims", key, "--status", status)
    (listed,) = json.loads(cli("breaks", "claims", "--json").stdout)["claims"]
    assert (listed["status"], listed["claim"], len(listed["history"])) == ("paid", "100.00", 5)
    cli("breaks", "claims", "C-222222", "--status", "paid", code=3)
    cli("breaks", "claims", key, "--status", "lost", code=2)
    cli("breaks", "claims", key, "--status", "withdrawn")
    assert earlier_claims(None, "PTM20").is_empty()
    cli("breaks", "claims", key, "--status", "sent", code=3)
