"""The commands on files: the samples, the extracts that `run` takes from them, and bad input."""

import csv
import json
import shutil
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parents[2] / "data/samples/market"
COMMANDS = {
    "route": "route route_trades.csv --eligible route_eligible.csv --profiles route_profiles.csv"
    " --out out.csv",
    "auction": "auction auction_bids.csv --call auction_call.csv --bidders auction_bidders.csv --out out.csv",
    "requirements": "requirements auction_results.csv --bidders auction_bidders.csv",
    "margin": "margin margin_positions.csv --date 2026-06-01",
    "btc": "btc btc_trades.csv --prices btc_prices.csv",
}


@pytest.fixture
def market(cli, tmp_path):
    """Runs a command on a copy of the samples, and gives its JSON."""
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    return lambda name, *more, code=0: json.loads(
        cli("market", *COMMANDS[name].split(), *more, "--json", code=code).stdout
    )


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new, 1))


def rows(file):
    return list(csv.DictReader(Path(file).read_text().splitlines()))


def booked_fails(cli, extract, day, home="home"):
    cli("run", extract, "--home", home)
    return {row["transaction_id"]: row for row in rows(f"{home}/out/daily/{day}/fails.csv")}


def test_routed_day_goes_through_run_with_the_deadlines_reported(market, cli):
    report = {trade["transaction_id"]: trade for trade in market("route")["trades"]}
    fails = booked_fails(cli, "out.csv", "2026-06-05")
    # Each is proceeds x 0.5% x 3 / 365, for a Friday.
    assert {name: (report[name]["deadline"], row["clearing"], row["fee"]) for name, row in fails.items()} == {
        "C2": ("19:30", "bilateral", "402.74"),
        "C3": ("19:30", "bilateral", "408.90"),
        "L1": ("19:30", "bilateral", "776.71"),
        "N1-2": ("16:00", "ccp", "402.74"),
        "Z4": ("19:30", "bilateral", "294.00"),
    }
    assert fails["L1"]["outcome"] == "seller_hold"
    unsplit = booked_fails(cli, "route_trades.csv", "2026-06-05", home="unrouted")["N1"]
    assert (unsplit["proceeds"], unsplit["fee"]) == (fails["N1-2"]["proceeds"], "402.74")


def test_forecast_takes_a_routed_day(market, cli):
    market("route")
    # The sum of the five fees above.
    assert json.loads(cli("forecast", "out.csv", "--json").stdout)["fees"] == {"CAD": "2285.09"}


def test_trade_that_falls_back_has_until_1930_though_it_was_marked_ccp(market, cli):
    Path("route_trades.csv").write_text(
        "business_date,transaction_id,isin,seller_cuid,buyer_cuid,par,net_amount,status,trade_date,value_date,"
        "mode,ccp,settled_at\n"
        "2026-06-05,=A,CA135087WV25,ALDR,BRCH,100,100,S,2026-06-04,2026-06-05,SNS,Y,19:30:00\n"
        "2026-06-05,=B,CA135087WV25,ALDR,BRCH,100,100,S,2026-06-04,2026-06-05,SNS,Y,19:30:00.000001\n"
    )
    market("route")
    assert [row["transaction_id"] for row in rows("out.csv")] == ["'=A", "'=B"]
    assert list(booked_fails(cli, "out.csv", "2026-06-05")) == ["'=B"]


def test_routed_extract_is_the_same_whatever_the_order_of_the_rows(market):
    market("route")
    first = Path("out.csv").read_bytes()
    header, *lines = Path("route_trades.csv").read_text().splitlines(keepends=True)
    Path("route_trades.csv").write_text(header + "".join(reversed(lines)))
    market("route")
    assert Path("out.csv").read_bytes() == first


def test_due_trade_that_still_waits_is_warned_of_unless_it_is_held(market):
    assert market("route", "--net")["warnings"] == []
    edit("route_trades.csv", "R8,,Y,,IDB1", "R8,,,,IDB1")
    (warning,) = market("route", "--net")["warnings"]
    assert warning.endswith("not charge: R2")


def test_novated_sale_with_no_instruction_is_warned_of(market):
    (warning,) = market("route")["warnings"]
    assert warning.endswith("give --net: C1, R1, Z1")


def sales(*lines):
    """Each line is an ID, the seller, the buyer, par, the net amount, settled_at and the seller's release."""
    header = "transaction_id,seller_cuid,buyer_cuid,par,net_amount,settled_at,seller_release"
    same = ",2026-06-03,CA135087U287,C,2026-06-02,2026-06-03,SNS\n"
    Path("route_trades.csv").write_text(
        header + ",business_date,isin,status,trade_date,value_date,mode\n" + "".join(x + same for x in lines)
    )


def test_seller_who_holds_an_sns_trade_is_charged(market, cli):
    sales("H,ALDR,BRCH,73000000,73000000,,N")
    market("route", "--net")
    ((name, row),) = booked_fails(cli, "out.csv", "2026-06-03").items()
    assert (name, row["outcome"], row["fee"]) == ("H", "seller_hold", "1000.00")


@pytest.mark.parametrize(
    ("settled_at", "fee"), [("", "1000.00"), ("16:00:00", "600.00"), ("16:00:01", "1000.00")]
)
def test_net_instruction_is_settled_as_far_as_its_trades_were_by_1600(market, cli, settled_at, fee):
    sales(
        f"A,ALDR,BRCH,29200000,29200000,{settled_at},",
        "B,ALDR,BRCH,53800000,53800000,,",
        "C,BRCH,ALDR,10000000,10000000,,",
    )
    market("route", "--net")
    fails = booked_fails(cli, "out.csv", "2026-06-03").values()
    # $73 million net costs $1,000 a day, and $43.8 million $600. CDCC passes the fee on.
    assert [(row["seller_cuid"], row["buyer_cuid"], row["fee"]) for row in fails] == [
        ("ALDR", "CDCC", fee),
        ("CDCC", "BRCH", fee),
    ]


def test_netting_again_adds_no_second_instruction(market):
    first = market("route", "--net")["routes"]["instruction"]
    Path("out.csv").replace("route_trades.csv")
    assert market("route", "--net")["routes"]["instruction"] == first


def test_net_cash_that_moves_with_the_securities_gives_way_to_the_average_price(market):
    sales("A,ALDR,BRCH,101000000,98980000,,", "B,BRCH,ALDR,100000000,99000000,,")
    report = market("route", "--net")
    assert "average price" in report["warnings"][0]
    assert [t["net_amount"] for t in report["trades"] if t["reason"] == "net_instruction"] == [
        "980000.00"
    ] * 2


def test_bond_goes_from_its_auction_through_cdcc_to_a_fee(market, cli):
    won = next(sale for sale in market("auction")["deliveries"] if sale["buyer_cuid"] == "ALDR")
    Path("out.csv").replace("deliveries.csv")
    assert won["par"] == "450000000.00"
    # Alder sells $93 million through a broker and buys $10 million back. It has $17 million left to deliver.
    Path("route_trades.csv").write_text(
        "transaction_id,seller_cuid,buyer_cuid,par,net_amount,business_date,isin,status,trade_date,value_date,mode\n"
        + "".join(
            f"{name},{seller},{buyer},{par},{par},2026-02-26,CA135087U287,C,2026-02-25,2026-02-26,SNS\n"
            for name, seller, buyer, par in (
                ("S1", "ALDR", "ZBNK", 93_000_000),
                ("S2", "ZBNK", "BRCH", 93_000_000),
                ("S3", "BRCH", "ALDR", 10_000_000),
            )
        )
    )
    Path("positions.csv").write_text("business_date,cuid,isin,par\n2026-02-26,ALDR,CA135087U287,17000000\n")
    assert market("route", "--net")["routes"] == {"cdcc": 3, "instruction": 2}
    cli("run", "deliveries.csv", "out.csv", "positions.csv")
    fails = {row["seller_cuid"]: row for row in rows("home/out/daily/2026-02-26/fails.csv")}
    # $10 million of the $83 million can go as a partial, and $73 million at 50 bp is $1,000 a day.
    assert (fails["ALDR"]["clearing"], fails["ALDR"]["charged_par"], fails["ALDR"]["fee"]) == (
        "ccp",
        "73000000.00",
        "1000.00",
    )
    assert set(fails) == {"ALDR", "CDCC"}


def test_route_can_stop_before_the_flip(market):
    assert market("route", "--at", "15:29")["trades"][-1]["reason"] == "zero_net_unmatched"


def test_auctions_deliveries_go_through_run(market, cli):
    def owed(*lots):
        """Par at its price, and 3.25% for the 27 days since the first issue."""
        amounts = (par * (Decimal(price) + Decimal("3.25") * 27 / 365) / 100 for par, price in lots)
        return sum(amount.quantize(Decimal("0.01"), ROUND_HALF_UP) for amount in amounts)

    report = market("auction")
    price = {bid["bid_id"]: bid["price"] for bid in report["bids"]}
    assert price["B06"] == price["B08"] == "100.149"  # published for 3.233%
    assert booked_fails(cli, "out.csv", "2026-02-26") == {}
    sold = {row["buyer_cuid"]: row for row in rows("out.csv")}
    # The last 295 million are shared 250 to 100, and customers settle through their distributors.
    assert {cuid: Decimal(row["par"]) / 1000 for cuid, row in sold.items()} == {
        "ALDR": 250_000 + 200_000,
        "BRCH": 200_000 + 50_000,
        "CEDR": 210_714 + 5_000,
        "ELMM": 84_286,
    }
    assert Decimal(sold["ALDR"]["net_amount"]) == owed((250_000_000, price["B01"]), (200_000_000, "100.149"))
    assert [dealer["met"] for dealer in report["minimum_bidding"]] == [True, True, True, False]


def test_bank_of_canada_pays_no_fee_on_a_delivery_that_fails(market, cli):
    market("auction")
    edit("out.csv", ",S,", ",C,")
    (row,) = booked_fails(cli, "out.csv", "2026-02-26").values()
    assert (row["outcome"], row["fee"]) == ("buyer_funds", "0.00")


def test_option_counts_in_a_net_position_by_its_probability(market):
    # The terms' own example: $100 million at 50% is $50 million. A reverse repo is no position.
    edit("auction_bidders.csv", "Alder,PRIMARY,ALDR,0", "Alder,PRIMARY,ALDR,")
    edit("auction_holdings.csv", "-50000000", "230000000")
    alder = market("auction", "--holdings", "auction_holdings.csv")["limits"][0]
    assert (alder["net_position"], alder["auction"]) == ("280000000.00", "220000000.00")


def test_net_position_that_is_not_the_sum_of_its_parts_is_refused(market):
    edit("auction_holdings.csv", "-50000000", "0")
    assert "50000000.00" in market("auction", "--holdings", "auction_holdings.csv", code=3)["error"]


def test_chosen_bids_are_rejected_in_whole_or_in_part(market):
    bids = market("auction", "--reject", "B01", "--reject", "B06=50000000")["bids"]
    assert [(b["allotted"], b["reason"]) for b in bids if b["bid_id"] in ("B01", "B06")] == [
        ("0.00", "rejected_by_minister"),
        ("150000000.00", "rejected_by_minister"),
    ]
    assert "B01" in market("auction", "--reject", "B011", code=2)["error"]


@pytest.mark.parametrize(
    ("received", "reason"),
    [
        ("2026-02-24 15:00", None),
        ("2026-02-25T17:00:00Z", None),
        ("2026-02-25 12:01", "late"),
        ("2026-02-26 09:00", "late"),
    ],
)
def test_time_of_receipt_may_have_a_date_and_a_yield_a_percent_sign(market, received, reason):
    edit("auction_bids.csv", "3.230,11:55", f"3.233%,{received}")
    bid = next(bid for bid in market("auction")["bids"] if bid["bid_id"] == "B01")
    assert (bid["reason"], bid["yield_pct"]) == (reason, "3.233")


def test_call_that_does_not_say_whether_its_bond_is_new_is_warned_of(market):
    edit("auction_call.csv", "2026-01-30,1000000000", ",")
    assert "first_issue" in market("auction")["warnings"][0]


@pytest.mark.parametrize(("maturity", "code"), [("2026-05-25", 0), ("2026-05-26", 3)])
def test_non_fungible_bill_matures_within_three_months(market, maturity, code):
    Path("auction_call.csv").write_text(
        "isin,security,amount,auction_date,settlement_date,maturity_date\n"
        f"CA1350Z7EK68,NON_FUNGIBLE,500000000,2026-02-25,2026-02-26,{maturity}\n"
    )
    assert ("three months" in market("auction", code=code).get("error", "")) == bool(code)


def test_price_with_no_coupon_refuses_a_term_beyond_a_bills(cli):
    dates = ("--settle", "2026-02-26", "--maturity", "2036-06-01")
    assert "--coupon-pct" in cli("market", "price", *dates, "--yield-pct", "3.233%", code=2).stderr


def test_distributor_must_win_each_month_and_50_million_each_quarter(market):
    report = market("requirements")
    missed = [
        (row["distributor"], row["period"]) for row in report["months"] + report["quarters"] if not row["met"]
    ]
    # Birch's January is its customer's, and Elm's quarter is $1,000 short.
    assert missed == [
        *(("Cedar", "2026-01"), ("Cedar", "2026-03")),
        *(("Dogwood", period) for period in ("2026-01", "2026-02", "2026-03", "2026-Q1")),
        ("Elm", "2026-Q1"),
    ]


def test_quarter_that_is_not_over_is_not_failed(market):
    quarters = market("requirements", "--through", "2026-02-28")["quarters"]
    assert [row["met"] for row in quarters] == [True, True, True, None, None]


def test_called_bond_takes_the_term_of_its_call_date(market):
    Path("margin_positions.csv").write_text(
        "position_id,account,category,maturity_date,call_date,market_value\n"
        "P,called,CANADA,2046-06-01,2026-08-13,1000000\nP,other,CANADA,2046-06-01,,1000000\n"
    )
    # 1% x 73/365, against 4% for over 11 years.
    assert [total["margin"] for total in market("margin")["totals"]] == ["2000.00", "40000.00"]


def test_trade_that_cannot_be_reviewed_says_so(market):
    edit("btc_trades.csv", "REGULAR,,,\nT5", "REGULAR,,30,\nT5")
    report = market("btc")
    assert (report["trades"][3]["review"], report["trades"][3]["final_price"]) == ("not_reviewed", "24.05")
    assert report["warnings"][0].startswith("T4 is not reviewed")


def test_bank_of_canadas_own_purchase_is_no_delivery(market):
    edit("auction_bidders.csv", "Gum Trust,CUSTOMER", "Gum Trust,CENTRAL_BANK")
    edit("auction_bids.csv", "Gum Trust,Cedar", "Gum Trust,")
    assert sum(Decimal(sale["par"]) for sale in market("auction")["deliveries"]) == 995_000_000


def test_bids_may_be_in_french_notation_and_a_fourth_decimal_rejects_only_its_bid(market):
    Path("auction_bids.csv").write_text(
        "bid_id;bidder;amount;yield_pct\nA;Alder;1 000 000,00 $;3,233\nB;Alder;1 000 000,00 $;3,2331\n"
    )
    report = market("auction")
    assert [(b["price"], b["reason"]) for b in report["bids"]] == [
        ("100.149", None),
        (None, "yield_decimals"),
    ]
    assert report["warnings"] == ["the bids cover only $1,000,000.00 of $1,000,000,000.00"]


def test_margin_on_a_strip_alone_and_against_a_canada_bond(market):
    margins = {total["account"]: total["margin"] for total in market("margin")["totals"]}
    assert margins == {"alone": "120000.00", "hedged": "80000.00", "provincial": "95000.00"}


@pytest.mark.parametrize(
    ("rating", "margin"),
    [("Ba3", "10.00"), ("B (high)", "50.00"), ("caa1", "50.00"), ("NR", "10.00"), ("R-1 (high)", "10.00")],
)
def test_any_agencys_rating_is_understood(market, rating, margin):
    Path("margin_positions.csv").write_text(
        f"position_id,category,maturity_date,market_value,par,rating\nP,corporate,2040-01-01,-100,-200,{rating}\n"
    )
    assert market("margin")["totals"][0]["margin"] == margin


def test_unread_column_is_warned_of_until_the_rules_file_maps_it(market):
    edit("margin_positions.csv", "form", "kind")
    assert market("margin")["warnings"] == ["margin_positions.csv: column 'kind' is not read"]
    Path("rules.toml").write_text('[columns]\nform = "kind"\n')
    report = market("margin", "--rules", "rules.toml")
    assert (report["warnings"], report["totals"][0]["margin"]) == ([], "120000.00")


def test_basis_trades_of_the_sample(market):
    trades = market("btc")["trades"]
    assert (trades[0]["intermediate_price"], trades[0]["final_price"]) == ("893.41", "892.26")
    assert trades[1]["breaches"] == ["delay_too_short"]
    # 5% of 1% of 894 is 0.447, on each side of 3.7.
    assert (trades[2]["no_review_low"], trades[2]["adjusted_basis"]) == ("3.253", "4.147")
    assert [(t["final_price"], t["final_on"]) for t in trades[3:]] == [
        ("24.05", "2018-06-08"),
        ("61.35", "2018-06-11"),
    ]


@pytest.mark.parametrize("name", ["route", "auction", "margin", "btc"])
def test_table_with_no_rows_gives_an_empty_report(market, cli, name):
    table = Path(COMMANDS[name].split()[1])
    table.write_text(table.read_text().splitlines(keepends=True)[0])
    cli("market", *COMMANDS[name].split())
    assert market(name)[{"auction": "bids", "margin": "lines"}.get(name, "trades")] == []


def test_output_may_not_replace_an_input(market):
    assert "one of the inputs" in market("route", "--out", "route_trades.csv", code=2)["error"]
    assert Path("route_trades.csv").read_bytes() == (SAMPLES / "route_trades.csv").read_bytes()


@pytest.mark.parametrize(
    ("file", "old", "new", "line", "column"),
    [
        ("route_trades", ",C2,", ",C1,", 3, "transaction_id"),
        ("route_trades", ",C1,", ",N1-1,", 2, "transaction_id"),
        ("route_trades", "2026-06-05,C1", "2026-06-06,C1", 2, "business_date"),
        ("route_trades", ",,,,,,TFT", ",,,,,,XYZ", 3, "matched_mode"),
        ("route_profiles", "ZBNK", "BRCH", 5, "cuid"),
        ("route_profiles", "RETAIL,N,,", "RETAIL,N,Y,", 3, "internal_account"),
        ("auction_bids", "B02", "B01", 3, "bid_id"),
        ("auction_bids", "B02,Birch", "B02,Brich", 3, "bidder"),
        ("auction_bids", "3.230", "abc", 2, "yield_pct"),
        ("auction_bidders", "ALDR", "", 2, "cuid"),
        (
            "auction_bidders",
            "DOGW,0,\nElm,DISTRIBUTOR,ELMM,0,",
            "DOGW,0,G\nElm,DISTRIBUTOR,E,0,G",
            6,
            "affiliation",
        ),
        ("auction_call", "NOMINAL,1000000000", "NOMINAL,1000000500", 2, "amount"),
        ("auction_call", "NOMINAL", "REAL_RETURN", 2, "index_ratio"),
        ("auction_call", "NOMINAL", "BILL", 2, "maturity_date"),
        ("auction_call", ",3.25,", ",,", 2, "coupon_pct"),
        ("auction_call", "2026-01-30", "2026-03-30", 2, "first_issue"),
        ("auction_call", "2026-02-26", "2026-02-28", 2, "settlement_date"),
        ("margin_positions", "2051-06-01", "2026-05-31", 2, "maturity_date"),
        ("margin_positions", "bond-2", "strip-2", 4, "position_id"),
        ("margin_positions", "alone,CANADA", "alone,OTHER", 2, "rate_pct"),
        ("margin_positions", "alone,CANADA", "alone,FOREIGN", 2, "issuer"),
        ("margin_positions", "alone,CANADA", "alone,BC_PARITY", 2, "par"),
        ("btc_trades", "T4,ALDER", "T4,CEDAR", 5, "underlying"),
        ("btc_trades", "2018-06-08 11:00", "2018-06-09 11:00", 2, "executed_at"),
        ("btc_trades", "PREARRANGED,2", "PREARRANGED,", 3, "delay_seconds"),
        ("btc_trades", ",894,", ",,", 4, "acceptable_price"),
        ("btc_prices", "2018-06-07 16:00", "2018-06-06 16:00", 4, "published_at"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_nothing_is_written(market, file, old, new, line, column):
    edit(f"{file}.csv", old, new)
    problem = market(file.split("_")[0], code=3)["problems"][0]
    assert (problem["file"], problem["line"], problem["column"]) == (f"{file}.csv", line, column)
    assert not Path("out.csv").exists()
