"""Every header feeds a column, is shown to be something else, or stops the run."""

import json
from datetime import UTC, datetime

import polars as pl
import pytest

from failfee.domain.settings import SavedMapping
from failfee.read import POSITIONS, ReadSettings, TableReceipt, compare_with_previous, open_tables
from tests.read.forms import DAY, only_problem, problems, saved, trades

BASE = {
    "business_date": [DAY] * 3,
    "transaction_id": ["T1", "T2", "T3"],
    "isin": ["CA135087J397", "CA135087K940", "CA135087J397"],
    "seller_cuid": ["PTML", "PTML", "TATI"],
    "buyer_cuid": ["TATI", "TATI", "PTML"],
    "par": ["33000000", "37000000", "50000000"],
    "net_amount": ["34113437.50", "36384062.50", "54000887.67"],
    "status": ["C", "S", "S"],
    "trade_date": ["2021-05-19"] * 3,
    "value_date": ["2021-05-20"] * 3,
}
TIMES = ["", f"{DAY} 15:30:00", f"{DAY} 20:30:00"]
IN_UTC = [None, datetime(2021, 5, 25, 19, 30, tzinfo=UTC), datetime(2021, 5, 26, 0, 30, tzinfo=UTC)]
DECIDING = {
    "settled_at": TIMES,
    "settled_par": ["1000000", "", ""],
    "currency": ["CAD", "CAD", "USD"],
    "delivery": ["DVP", "FOP", "DVP"],
    "mode": ["TFT", "TFT", "SNS"],
    "ccp": ["N", "Y", "Y"],
    "fail_reason": ["FUNDS", "", ""],
    "submitter": ["B", "S", "S"],
    "seller_release": ["N", "Y", "Y"],
    "buyer_release": ["Y", "N", "Y"],
}


def extract(folder, more=(), *, without=(), name="extract.csv", titles=()):
    columns = {key: cells for key, cells in (BASE | dict(more)).items() if key not in without}
    return saved(
        folder, [*([title] for title in titles), list(columns), *zip(*columns.values(), strict=True)], name
    )


def opened(path, **settings):
    (table,) = open_tables(path, ReadSettings(**settings))
    return table


@pytest.mark.parametrize(
    "headers",
    [
        "As Of Date|Trade ID|Security ID|Deliverer|Receiver|Face Value|Net Money|Trade Status"
        "|Transaction Date|Settlement Date|Settlement Time|Par Settled|Currency Code|Delivery Type"
        "|Settlement Mode|CCP Flag|Reason|Submitted By|Seller SCI|Buyer Released",
        "Date d'affaires|N° de transaction|Code ISIN|CUID du vendeur|CUID de l'acheteur|Valeur nominale"
        "|Montant net|Statut|Date de l'opération|Date de valeur|Heure de règlement|Quantité réglée"
        "|Devise de règlement|Type de livraison|Mode de règlement|Contrepartie centrale|Motif d'échec"
        "|Initiateur|Libération vendeur|Libération acheteur",
        "BUS_DT|TXN_NO|ISIN_CD|SLR_CUID|BYR_CUID|PAR_AMT|NET_AMT|STAT_CD|TRD_DT|VAL_DT|STLMT_TS|STLD_QTY"
        "|STL_CCY|DLVRY_TYP|MODE_CD|CCP_IND|FAIL_RSN_CD|SMTR|SLR_RLS_IND|BYR_RLS_IND",
        "COBDATE|TxId|35B|DEAG|REAG|FaceAmt|SttlmAmt|Sts|TradDt|SttlmDt|FctvSttlmDtTm|SttldQty|SETTLCURRENCY"
        "|DVP/FOP|Mode|CDCC Cleared|Pending Reason|Submitter|SellerRelease|BuyerRelease",
        "|".join(f"fails.{name}" for name in BASE | DECIDING),
        "Business Date (YYYY-MM-DD)|Trade ID|ISIN|IDUC vendeur|Buyer / Acheteur|Par / Valeur nominale"
        "|Net Amount|Status / Statut|T/D|S/D|Réglé le|Settled Par|Currency / Devise|Delivery|Mode|CCP (Y/N)"
        "|Fail Reason (if any)|Submitter|Seller Release|Buyer Release",
    ],
    ids=["English", "French", "database", "SWIFT", "prefixed", "bilingual"],
)
def test_the_usual_names_need_no_mapping(tmp_path, headers):
    theirs = dict(zip(headers.split("|"), (BASE | DECIDING).values(), strict=True))
    assert trades(extract(tmp_path, theirs, without=BASE)).equals(trades(extract(tmp_path, DECIDING)))


@pytest.mark.parametrize(
    ("header", "cells", "column"),
    [
        ("Final Time", TIMES, "settled_at"),
        ("Completed At", ["", "15:30", "20:30"], "settled_at"),
        ("Settled Date", ["", DAY, DAY], "settled_at"),
        ("Partial Qty", ["1,000,000", "0", "0"], "settled_par"),
        ("Remaining Par", ["32000000", "0", "0"], "settled_par"),
        ("Cum Qty", ["1000000", "37000000", ""], "settled_par"),
        ("C", ["N", "Y", "Y"], "ccp"),
        ("Cash Ccy", ["CAD", "CAD", "USD"], "currency"),
        ("Currency Code", ["124", "124", "840"], "currency"),
        ("Denomination", ["C$", "C$", "US$"], "currency"),
        ("Instruction Type", ["DVP", "FOP", "DVP"], "delivery"),
        ("DVP Flag", ["Y", "N", "Y"], "delivery"),
        ("Netting Type", ["TFT", "TFT", "SNS"], "mode"),
        ("Cleared", ["No", "Yes", "Yes"], "ccp"),
        ("CCP Name", ["", "CDCC", "CDCC"], "ccp"),
        ("Reason Description", ["Insufficient funds", "", ""], "fail_reason"),
        ("Originator", ["B", "S", "S"], "submitter"),
        ("Buyer Hold", ["Y", "Y", "Y"], "buyer_release"),
        ("Funds", ["CAD", "CAD", "USD"], "currency"),
        ("Type", ["DVP", "FOP", "DVP"], "delivery"),
        ("Settlement Time", ["16:00"] * 3, "settled_at"),
        ("F22", TIMES, "settled_at"),
        ("Time Zone", ["UTC"] * 3, "Time Zone"),
    ],
)
def test_an_unread_column_that_looks_like_an_absent_one_is_refused_until_explained(
    tmp_path, header, cells, column
):
    path = extract(tmp_path, {header: cells} | ({"settled_at": TIMES} if header == column else {}))
    problem = only_problem(path)
    assert problem.column == column and f'ignore_columns = ["{header}"]' in problem.message
    assert trades(path, ignore_columns=(header.upper(),)).height == 3


HARMLESS = {
    "Trader": ["ann", "bo", "cy"],
    "Desk": ["Rates"] * 3,
    "Comment": ["", "funds wired late", "free text"],
    "Last Updated": [f"{DAY} 21:00:00"] * 3,
    "Amended": [f"{DAY} 11:00:00", "", ""],
    "Book": ["USD"] * 3,
    "Trade Time": ["09:30:00"] * 3,
    "Entry Time": ["09:31:00"] * 3,
    "Maturity Date": ["2028-06-01"] * 3,
    "Settlement Date": BASE["value_date"],
    "Contractual Settlement Date": ["2021-05-21"] * 3,
    "Settlement Location": ["CDS"] * 3,
    "Settlement Account": ["123456"] * 3,
    "Settlement Amount": BASE["net_amount"],
    "Settlement Cut-off Time": ["16:00"] * 3,
    "Settled": ["N", "Y", "Y"],
    "Accrued Interest": ["1200.50"] * 3,
    "Quantity": ["33", "37", "50"],
    "Open Qty": ["33000000", "0", "0"],
    "Reporting Currency": ["USD"] * 3,
    "Issue Ccy": ["CAD"] * 3,
    "Fail Days": ["3", "", ""],
    "Fail Flag": ["Y", "N", "N"],
    "Amend Reason": ["", "funds account", ""],
    "Reason": ["client request", "", ""],
    "Delivery Instructions": ["see SSI"] * 3,
    "Transaction Type": ["Outright"] * 3,
    "CCP Eligible": ["Y"] * 3,
    "Is Repo": ["N"] * 3,
    "Side": ["Long", "Long", "Short"],
    "Counterparty": ["Totally Awesome Trio"] * 3,
    "Seller Name": ["Post Trade Mod"] * 3,
    "CUSIP": ["135087J39"] * 3,
    "Run Date": ["2021-05-26"] * 3,
}


def test_harmless_extra_columns_are_only_named(tmp_path):
    name, without = "trades_20210525.csv", ["business_date"]
    plain = trades(extract(tmp_path, without=without, name=name))
    table = opened(extract(tmp_path, HARMLESS, without=without, name=name))
    assert pl.concat(table.batches()).equals(plain) and table.receipt.unread == list(HARMLESS)
    warning = table.receipt.layout_warning(name)
    assert "'Trader'" in warning and "currency (CAD)" in warning and "trade_type" not in warning


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_look_alike_is_found_below_the_first_rows(tmp_path, suffix):
    rows = pl.concat([pl.DataFrame(BASE)] * 200).with_columns(pl.Series("Cash Ccy", ["CAD"] * 599 + ["USD"]))
    getattr(rows, f"write_{suffix}")(tmp_path / f"extract.{suffix}")
    assert 'currency = "Cash Ccy"' in only_problem(tmp_path / f"extract.{suffix}").message


def test_two_usual_names_for_one_column_must_agree(tmp_path):
    same = {"Face Value": BASE["par"], "Nominal": BASE["par"]}
    assert trades(extract(tmp_path, same, without=["par"]))["par_cents"][0] == 33_000_000_00
    path = extract(tmp_path, same | {"Nominal": ["1", "2", "3"]}, without=["par"])
    assert "'Face Value' and 'Nominal'" in only_problem(path).message


def test_a_mapped_header_that_has_gone_is_refused_beside_a_likely_one_and_else_named(tmp_path):
    mapped = {"columns": {"settled_at": ("Stlmt Time",)}}
    message = only_problem(extract(tmp_path, {"COL17": TIMES[::-1]}), **mapped).message
    assert "'Stlmt Time' has gone" in message and 'settled_at = "COL17"' in message
    (warning,) = opened(extract(tmp_path, {"Trader": ["a", "b", "c"]}), **mapped).warnings
    assert "'Stlmt Time'" in warning


def test_a_weak_name_does_not_take_the_place_of_a_mapped_header(tmp_path):
    path = extract(tmp_path, {"Quantity": BASE["par"]}, without=["par"])
    assert "no 'Current Face'" in only_problem(path, columns={"par": ("Current Face",)}).message


def test_a_column_of_the_previous_extract_may_not_turn_into_an_unread_one(tmp_path):
    def receipt(more, **settings):
        stored = json.dumps(opened(extract(tmp_path, more), **settings).receipt.as_json())
        return TableReceipt.from_json(json.loads(stored))

    before = receipt({"ccp": DECIDING["ccp"], "Is Repo": ["N"] * 3})
    renamed = {"X9": DECIDING["ccp"], "Is Repo": ["N"] * 3}
    (problem,), _ = compare_with_previous("b.csv", receipt(renamed), [before])
    assert problem.column == "ccp" and 'ccp = "X9"' in problem.message
    for after in (
        receipt({"Is Repo": ["N"] * 3, "Trader": ["ann"] * 3}),
        receipt(renamed, ignore_columns=("X9",)),
    ):
        found, (warning,) = compare_with_previous("b.csv", after, [before])
        assert not found and "ccp is missing" in warning
    assert compare_with_previous("b.csv", receipt(renamed), [before, receipt(renamed)]) == ([], [])


def test_only_a_mapping_that_could_be_right_is_suggested(tmp_path):
    others = {"Buy/Sell": ["B", "S", "S"], "Seller Name": ["Post Trade Mod"] * 3, "Gross Amount": BASE["par"]}
    found = problems(extract(tmp_path, others, without=["seller_cuid", "net_amount"]))
    assert [problem.column for problem in found] == ["seller_cuid", "net_amount"]
    assert not any("did you mean" in problem.message for problem in found)
    path = extract(tmp_path, others | {"Selling Firm": BASE["seller_cuid"]}, without=["seller_cuid"])
    assert 'seller_cuid = "Selling Firm"' in only_problem(path).message


@pytest.mark.parametrize(
    ("more", "settings"),
    [
        ({"Settled Date": ["", DAY, DAY], "Settled Time": ["", "15:30:00", "203000"]}, {}),
        ({"Date de règlement": ["", DAY, DAY], "Heure de règlement": ["", "15 h 30", "20 h 30"]}, {}),
        ({"Settlement Date": BASE["value_date"], "settled_at": ["", "15:30", "20:30"]}, {}),
        ({"Settled Date": ["", DAY, "2021-05-26"], "Settled Time (UTC)": ["NA", "19:30", "00:30"]}, {}),
        ({"settled_at_utc": ["", f"{DAY} 19:30", "2021-05-26 00:30"]}, {"time_zone": "Europe/Paris"}),
        ({"D9": ["", DAY, DAY], "T9": ["", "3:30 PM", "8:30 PM"]}, {"columns": {"settled_at": ("D9", "T9")}}),
    ],
    ids=["English", "French", "beside the agreed date", "UTC", "UTC over the setting", "mapped"],
)
def test_a_time_may_have_its_date_beside_it_and_its_zone_in_the_header(tmp_path, more, settings):
    assert trades(extract(tmp_path, more), **settings)["settled_at"].to_list() == IN_UTC


def test_the_date_beside_a_time_counts_and_needs_that_time(tmp_path):
    more = {"Settled Date": ["", "2021-05-21", DAY], "Settled Time": ["", "20:30", "20:30"]}
    assert trades(extract(tmp_path, more))["settled_at"][1] == datetime(2021, 5, 22, 0, 30, tzinfo=UTC)
    problem = only_problem(extract(tmp_path, more | {"Settled Time": ["", "", "20:30"]}))
    assert problem.line == 3 and "no time of day" in problem.message


def test_a_title_may_name_the_zone_or_contradict_the_currency(tmp_path):
    times = {"settled_at": ["", f"{DAY} 19:30", "2021-05-26 00:30"]}
    assert trades(extract(tmp_path, times, titles=["All times in UTC"]))["settled_at"].to_list() == IN_UTC
    assert only_problem(extract(tmp_path, titles=["Amounts in USD"])).column == "currency"


def test_a_title_may_name_any_zone(tmp_path):
    path = extract(tmp_path, {"settled_at": ["", "12:30", "17:30"]}, titles=["Time zone: Pacific"])
    assert trades(path)["settled_at"].to_list() == IN_UTC


@pytest.mark.parametrize("name", ["trades_USD.csv", "USD/trades.csv", "US dollar trades.csv"])
def test_a_name_that_speaks_of_usd_needs_a_currency_column(tmp_path, name):
    (tmp_path / "USD").mkdir()
    assert only_problem(extract(tmp_path, name=name)).column == "currency"
    assert trades(extract(tmp_path, {"currency": DECIDING["currency"]}, name=name)).height == 3
    assert trades(extract(tmp_path, name="trades_CAD_USD.csv")).height == 3


def test_a_scale_in_a_title_or_a_mapped_header_is_refused(tmp_path):
    assert "scale" in only_problem(extract(tmp_path, titles=["En milliers de dollars"])).message
    path = extract(tmp_path, {"Par ($000)": BASE["par"]}, without=["par"])
    assert "scale" in only_problem(path, columns={"par": ("Par ($000)",)}).message


def test_a_currency_beside_an_amount_or_in_its_header_must_be_the_rows(tmp_path):
    coded = {
        "net_amount": [
            f"{code} {amount}" for code, amount in zip(DECIDING["currency"], BASE["net_amount"], strict=True)
        ]
    }
    assert (
        trades(extract(tmp_path, coded | {"currency": DECIDING["currency"]}))["net_amount_cents"][2]
        == 54_000_887_67
    )
    assert only_problem(extract(tmp_path, coded)).line == 4
    assert (
        trades(extract(tmp_path, {"Net Amount (CAD)": BASE["net_amount"]}, without=["net_amount"])).height
        == 3
    )
    assert (
        len(problems(extract(tmp_path, {"Net Amount USD": BASE["net_amount"]}, without=["net_amount"]))) == 3
    )


def test_a_folder_gives_a_column_its_value(tmp_path):
    folder = tmp_path / "currency=USD" / f"business_date={DAY}" / "batch=7"
    folder.mkdir(parents=True)
    table = opened(extract(folder, without=["business_date"]))
    rows = pl.concat(table.batches())
    assert rows.select("currency", pl.col("business_date").cast(str)).unique().rows() == [("USD", DAY)]
    assert table.receipt.columns["currency"] == "currency=USD/" and table.receipt.unread == ["batch"]
    problem = only_problem(extract(folder, {"currency": ["USD", "", "CAD"]}))
    assert problem.line == 4 and "currency=USD" in problem.message
    (tmp_path / "ccy=USD").mkdir()
    assert only_problem(extract(tmp_path / "ccy=USD", {"currency": ["USD", "", "CAD"]})).line == 4


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"par": ["33000", "37000", "50000"]}, "1,000 times too high"),
        ({"par": ["33", "37", "50000000"]}, "1,000,000 times too high"),
        ({"net_amount": ["3411343750", "3638406250", "5400088767"]}, "100 times too high"),
        ({"net_amount": ["34113.44", "36384.06", "54000.89"]}, "1,000 times too low"),
    ],
)
def test_prices_that_are_mostly_far_off_are_refused(tmp_path, more, words):
    message = only_problem(extract(tmp_path, more)).message
    assert words in message and "implied_decimals" in message


def test_one_odd_price_strips_and_shares_are_not_refused(tmp_path):
    assert trades(extract(tmp_path, {"par": ["33000", "37000000", "50000000"]})).height == 3
    assert trades(extract(tmp_path, {"net_amount": ["3300000", "9000000", "0"]})).height == 3
    assert trades(extract(tmp_path, {"isin": ["CA7800871021"] * 3, "par": ["330000"] * 3})).height == 3


def test_a_saved_mapping_applies_only_to_its_own_headers(tmp_path):
    path = extract(tmp_path, {"Q": BASE["par"]}, without=["par"])
    headers = (*(name for name in BASE if name != "par"), "Q")
    assert (
        trades(path, saved_mappings=(SavedMapping(headers, {"par": "Q"}),))["par_cents"][0] == 33_000_000_00
    )
    assert only_problem(path, saved_mappings=(SavedMapping(headers[1:], {"par": "Q"}),)).column == "par"


def test_positions_with_more_columns_are_still_positions_and_broken_trades_are_not(tmp_path):
    content = "Participant,ISIN,Quantity,Ledger,Name,Ccy,Status,Val Dt\nPTML,CA135087J397,1000,L,P,CAD,A,\n"
    assert opened(saved(tmp_path, content, "p_20210525.csv")).kind is POSITIONS
    assert (
        only_problem(extract(tmp_path, {"cuid": ["PTML"] * 3}, without=["net_amount"])).column == "net_amount"
    )


def test_a_title_with_usual_names_is_not_the_header(tmp_path):
    content = "Participant,PTML,Ledger,PTM20\n" + extract(tmp_path).read_text()
    assert trades(saved(tmp_path, content))["line"].to_list() == [3, 4, 5]
