"""One small month-end file against a firm's own books and blotter, written in many ways.

A sells $7.3 million and fails for two days, B buys $14.6 million and waits one, and C sells $3.65 million
and fails over a weekend.
"""

import pytest

import failfee
from tests.review.planting import listed, row, write, write_month

ISIN = "CA135087J397"
A = row("TA", proceeds="7300000", traded="20261123", due="20261124")
B = row("TB", "B", "14600000", traded="20261123", due="20261124", other="KETL")
C = row("TC", proceeds="3650000", bps_days=150, traded="20261123", due="20261127")
BLOTTER = (
    "reference,side,counterparty,isin,par,net_amount,value_date,settled_on"
    f"|a,S,TATI,{ISIN},7000000,7300000,2026-11-24,2026-11-26"
    f"|b,B,KETL,{ISIN},14000000,14600000,2026-11-24,2026-11-25"
    f"|c,S,TATI,{ISIN},3500000,3650000,2026-11-27,2026-11-30"
)


@pytest.fixture
def against(tmp_path):
    """Ours is given as text, with `|` between its lines."""

    def run(ours, theirs=(A, A, B, C), also=(), **options):
        (tmp_path / "ours.csv").write_text(ours.replace("|", "\n") + "\n", encoding="utf-8")
        month = write_month(tmp_path / "PTM20_202611.csv", theirs)
        return failfee.reconcile([month, *also], tmp_path / "ours.csv", **options)

    return run


@pytest.mark.parametrize(
    "books",
    [
        "Date comptable;No de transaction;Débit;Crédit|30/11/2026;TA;200,00 $;|30/11/2026;TB;;200,00 $"
        "|30/11/2026;TC;150,00 $;0,00 $",
        "id;Montant;Sens|TA;200;D|TB;200;C|TC;150;D",
        "id,Amount,Pay/Receive|ta,200,Pay|TB,200,Receive|TC,150,Pay",
        "Ref,Memo,Debit,Credit|,Opening balance,,|TA,x,200,|TB,x,,200|TC,x,150,|Total,,350,200",
        "id,fee,date|TA,-230,2026-11-30|TA,30,2026-11-30|TB,200,2026-11-30|TC,-150,2026-11-30",
        "id,fee,posted|TA,-70,2026-11-03|TA,-200,2026-12-02|TB,200,2026-12-02|TC,-150,2026-12-03",
        # An accrual stands, although it is reversed on the first of next month.
        "id,fee,date|TA,-100,2026-11-24|TA,-100,2026-11-25|TB,200,2026-11-24"
        "|TC,-150,2026-11-27|TC,150,2026-12-01",
    ],
)
def test_books_that_agree_have_no_break(against, books):
    result = against(books)
    assert (listed(result), result.unchecked) == ([], ["counterparty"])


@pytest.mark.parametrize(
    ("books", "breaks"),
    [
        ("id,fee|TA,-200|TB,300|TC,-150", [("fee", "TB", -100)]),
        ("id,fee|TA,-200|TA,-200|TB,200|TC,-150", [("duplicate", "TA", 200)]),
        ("id,fee|TA,-200|TB,200|TB,-200|TC,-150", [("missing_in_ours", "TB", 200)]),
        ("id,fee|TA,-100|TA,100|TB,200|TC,-150", [("wrong_role", "TA", -200)]),
        ("id,fee,side|TA,200,Sell|TB,200,Sell|TC,150,Sell", [("wrong_role", "TB", 400)]),
        ("id,fee,Counterparty|TA,-200,TATI|TB,200,TOBO|TC,-150,TATI", [("counterparty", "TB", 0)]),
        ("id,fee,cusip|TA,-200,135087K94|TB,200,|TC,-150,", [("isin", "TA", 0)]),
        ("id,fee,days,fee_rate_bps|TA,-200,3,50|TB,200,1,50|TC,-150,3,50", [("rate_or_days", "TA", 0)]),
        ("id,fee,Net Amount|TA,-400,14600000|TB,200,|TC,-150,", [("proceeds", "TA", 200)]),
        # Reversing October's fee needs an adjustment of theirs.
        (
            "id,fee,date|TX,-9,2026-10-30|TX,9,2026-11-02|TA,-200,2026-11-30|TB,200,2026-11-30"
            "|TC,-150,2026-11-30",
            [("missing_in_theirs", "TX", -9)],
        ),
    ],
)
def test_books_that_disagree_have_one_break(against, books, breaks):
    assert listed(against(books)) == breaks


def test_a_currency_in_the_header_of_the_fee_is_compared(against):
    assert {each.kind for each in against("id,Fee (USD)|TA,-200|TB,200|TC,-150").breaks} == {"currency"}


def test_reversed_signs_are_one_note_and_leave_the_side_unchecked_until_confirmed(against):
    books = "id,fee,other_cuid|TA,100,TATI|TA,100,TATI|TB,-200,KETL|TC,150,TATI"
    inferred, confirmed = against(books), against(books, reverse_signs=True)
    assert (listed(inferred), len(inferred.notes), inferred.unchecked) == ([], 1, ["side"])
    assert (listed(confirmed), confirmed.notes, confirmed.unchecked) == ([], [], [])
    assert {each.kind for each in against(books, reverse_signs=False).breaks} == {"wrong_role"}


def test_no_breaks_never_stands_alone_when_something_went_unchecked(cli, against):
    against("id,fee,Counterparty,days,Desk|TA,200,Trio Bank,2,X|TB,200,Kettle,1,X|TC,150,Trio Bank,3,X")
    said = cli("reconcile", "PTM20_202611.csv", "--against", "ours.csv").stdout
    assert "Compared: transaction_id, fee.\nColumns not compared: Desk, Counterparty, days." in said
    assert said.endswith("No breaks in what was compared; not checked: side, counterparty\n")


@pytest.mark.parametrize(
    ("ours", "message"),
    [
        ("ref,fee|X-1,-200|X-2,200", "names trades as X-1"),
        ("id,fee,date|TA,-200,2026-10-30", "ours is for 2026-10-30"),
        ("id,debit,credit|TA,200,|TA,,200|TB,200,|TB,,200", "both legs"),
        (BLOTTER.replace("2026-11", "2025-11"), "give the blotter for that month"),
    ],
)
def test_what_cannot_be_compared_is_refused(against, ours, message):
    with pytest.raises(failfee.InputRefused, match=message):
        against(ours)


def test_books_under_our_own_references_are_matched_by_their_details(against):
    result = against(
        f"Trade ID,fee,isin,counterparty,value_date,net_amount|X-1,-200,{ISIN},TATI,2026-11-24,7300000"
        f"|X-2,200,{ISIN},KETL,2026-11-24,14600000|X-3,-150,{ISIN},TOBO,2026-11-27,3650000"
    )
    assert [(b.kind, b.transaction_id, b.our_reference) for b in result.breaks] == [
        ("counterparty", "TC", "X-3")
    ]


def test_each_match_says_how_it_was_made(against):
    ours = BLOTTER.replace("settled_on", "settled_on,cds_id").replace("|b", ",|b").replace("|c", ",TB|c")
    ours = ours.replace("3650000", "3650001") + f",|d,S,TATI,{ISIN},7000000,7300000,2026-11-24,2026-11-25,"
    result = against(ours, [A | {"Transaction ID": "TD"}, A, A, B, C])
    assert sorted((m.our_reference, m.transaction_id, m.matched_by) for m in result.matches) == [
        ("a", "TA", "group"),
        ("b", "TB", "transaction_id"),
        ("c", "TC", "all but proceeds"),
        ("d", "TD", "group"),
    ]
    assert listed(result) == [("proceeds", "TC", 0)]


def test_a_near_match_that_is_not_unique_is_not_made(against):
    rivals = "".join(
        f"|{name},B,{name},{ISIN},14000000,14600000,2026-11-24,2026-11-25" for name in ("AAAA", "BBBB")
    )
    result = against(BLOTTER.split("|")[0] + rivals, [B])
    assert [each[0] for each in listed(result)] == ["missing_in_ours", *["missing_in_theirs"] * 2]


def test_a_trade_that_we_hold_whole_matches_its_tranches(against):
    ours = f"{BLOTTER.split('|')[0]}|a,S,TATI,{ISIN},14000000,14600000,2026-11-24,2026-11-25"
    result = against(ours, [A, A | {"Transaction ID": "TD"}])
    assert (listed(result), result.match_counts()) == ([], {"tranches": 2})


def test_an_extra_row_is_another_day_if_it_could_be_and_else_a_duplicate(against):
    result = against(BLOTTER, [A, A, A, B, C, C])
    assert listed(result) == [("duplicate", "TC", -150), ("missing_in_ours", "TA", -100)]
    assert result.breaks[1].message.endswith("we have a as settled on 2026-11-26")


def test_an_impossible_rate_is_a_break_even_if_the_books_copy_it(against):
    wrong = row("TA", proceeds="7300000", bps_days=125, traded="20261123", due="20261124")
    assert listed(against("id,fee|TA,-250", [wrong])) == [("rate_or_days", "TA", 0)]


def test_a_fee_and_its_refund_cancel_in_the_bridge(against, tmp_path):
    refund = {"business_date": "2026-11-24", "ledger": "PTM20", "transaction_id": "TB", "adjustment": -200}
    also = [write(tmp_path / "adjustments_202612.csv", [refund], list(refund))]
    result = against("id,fee|TA,-200|TC,-150", also=also)
    (bridge,) = result.bridges
    assert (listed(result), bridge.ours, bridge.theirs) == ([], -350, -350)


def test_an_adjustment_is_held_to_our_records(against, tmp_path):
    refund = {"business_date": "2026-10-29", "ledger": "PTM20", "role": "S", "other_cuid": "TATI"}
    refund |= {
        "transaction_id": "TX",
        "isin": ISIN,
        "billed_fee": -100,
        "corrected_fee": 0,
        "adjustment": 100,
    }
    (tmp_path / "adjustments").mkdir()
    also = [write(tmp_path / "adjustments/PTM20_202611.csv", [refund], list(refund))]
    october = f"{BLOTTER}|x,S,TATI,{ISIN},7000000,7300000,2026-10-29,2026-10-"
    assert listed(against(october + "29", also=also)) == []
    assert listed(against(october + "30", also=also)) == [("adjustment", "TX", 100)]
    books = "id,fee|TA,-200|TB,200|TC,-150"
    assert listed(against(books + "|TX,100", also=also)) == []
    assert listed(against(books, also=also)) == [("adjustment", "TX", 100)]
    with pytest.raises(failfee.InputRefused, match="cannot be compared"):
        failfee.reconcile(also, tmp_path / "PTM20_202611.csv")


def test_an_unread_currency_in_the_books_is_refused_unless_it_is_the_one_assumed(against):
    books = "id,fee,Booking Ccy|TA,-200,CAD|TB,200,CAD|TC,-150,"
    assert listed(against(books + "CAD")) == []
    with pytest.raises(failfee.InputRefused, match="'Booking Ccy', which holds 'USD'"):
        against(books + "USD")


def test_a_file_on_both_sides_is_warned_of_and_a_copy_is_not(tmp_path):
    (tmp_path / "copy").mkdir()
    month, copy = (write_month(tmp_path / folder / "PTM20_202611.csv", [A, B]) for folder in ("", "copy"))
    for ours, warned in ((month, True), (copy, False)):
        assert any("on both sides" in note for note in failfee.reconcile(month, ours).notes) == warned
