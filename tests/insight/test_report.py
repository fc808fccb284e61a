import json
import re
from collections import Counter
from datetime import date
from decimal import Decimal
from string import Formatter

import pytest

import failfee
from failfee.documents.language import Language, phrases
from failfee.insight.page.render import WORDS
from tests.insight.pages import Page, bare
from tests.reference.inputs import read_rows
from tests.support import contents, extract, nets, rules, table, trade

NETS = ("net", "receivable", "payable", "adjustments", "exchanged")


def report(cli, *arguments):
    return Page(cli("report", *arguments).stdout)


@pytest.fixture(scope="module")
def page(march, tmp_path_factory):
    return Page(failfee.report("2020-03", home=march, output=tmp_path_factory.mktemp("page") / "m.html").path)


def daily(march, name):
    return [row for path in sorted(march.glob(f"out/daily/*/{name}")) for row in read_rows(path)]


def test_net_amounts_equal_net_csv(march, page):
    published = read_rows(march / "out/monthly/2020-03/net.csv")
    for currency in ("CAD", "USD"):
        rows = [row for row in published if row["currency"] == currency]
        shown = {who: [bare(cell) for cell in cells] for who, *cells in page.rows(f"net-{currency}")[:-1]}
        assert shown == {f"{row['ledger']} {row['name']}": [row[name] for name in NETS] for row in rows}
        assert f"${sum(Decimal(row['payable']) for row in rows):,} {currency}" in page.card("fees")


def test_rates_and_daily_fees_equal_the_csv_files(march, page):
    fees = Counter()
    for row in daily(march, "fails.csv"):
        fees[row["business_date"], row["currency"]] += Decimal(row["fee"])
    names = ("business_date", "fail_rate_pct", "moving_average_pct", "level", "target_pct", "fee_rate_bps")
    assert [[bare(cell).lower() for cell in row] for row in page.rows("daily")] == [
        [*(row[name] for name in names), *(f"{fees[row['business_date'], c]:.2f}" for c in ("CAD", "USD"))]
        for row in read_rows(march / "out/fail_rates.csv")
    ]


def age(row):
    days = (date.fromisoformat(row["business_date"]) - date.fromisoformat(row["value_date"])).days
    return next(last for last in (0, 3, 7, 14, 30, 9999) if days <= last)


@pytest.mark.parametrize("name", ["cause", "age", "product", "clearing", "isin"])
def test_each_breakdown_equals_fails_csv(march, page, name):
    groups = {}
    for row in daily(march, "fails.csv"):
        groups.setdefault(age(row) if name == "age" else row.get(name, row["outcome"]), []).append(row)
    sums = [
        (
            *(sum(Decimal(row["fee"]) for row in rows if row["currency"] == c) for c in ("CAD", "USD")),
            len(rows),
            sum(Decimal(row["failed_par"]) for row in rows),
        )
        for rows in groups.values()
    ]
    if name == "isin":
        sums.sort(key=lambda group: -group[3])
        sums[10:] = [tuple(map(sum, zip(*sums[10:], strict=True)))]
    assert sorted(tuple(Decimal(bare(c)) for c in row[1:5]) for row in page.rows(f"by-{name}")) == sorted(
        sums
    )


@pytest.mark.parametrize(
    "control", ["lack_of_funds", "settled_after_payment_exchange", "deleted_while_failing"]
)
def test_monitored_counts_equal_exceptions_csv(march, page, control):
    pars = [Decimal(row["par"]) for row in daily(march, "exceptions.csv") if row["control"] == control]
    assert page.card(f"count-{control}").endswith(f" {len(pars)} Par: {sum(pars):,.0f}")
    assert Decimal(bare(page.rows(control)[0][-1])) == max(pars)


def test_headline_gives_the_stage_the_fee_rate_and_both_distances(march, page):
    average = Decimal(read_rows(march / "out/fail_rates.csv")[-1]["moving_average_pct"])
    assert "Permanent stage" in page.text
    assert "125 bp Dynamic component active Target rate: 0.25%" in page.card("fee-rate")
    assert f"Warning: {average - 4} points above 4.00% Trigger: {average - 5} points" in page.card("average")


def test_average_that_only_rounds_to_a_threshold_is_below_it(cli):
    rules("[[rules]]\nfrom = 2020-01-01\nwindow_days = 1\n")
    table("rates.csv", "business_date,fail_rate_pct", "2021-05-25,3.99999")
    extract("2021-05-25", trade())
    cli("run")
    assert "4.0000% Normal Warning: 0.0001 points below 4.00%" in report(cli, "2021-05").card("average")


def test_month_in_progress_is_reported_without_being_published(cli):
    rules('[[rules]]\nfrom = 2020-01-01\nstage = "trial_1"\n')
    extract("2021-05-25", trade(), trade("T2", currency="USD", net_amount="14600000.00"))
    cli("run")
    before = contents("home")
    written = json.loads(cli("report", "2021-05", "--json").stdout)
    page = Page(written["path"])
    assert written["fees"] == {"CAD": "100.00", "USD": "200.00"}
    assert "Trial stage 1: fees are indicative Month in progress" in page.text
    assert page.rows("net-USD")[0] == ["BBBB", "200.00", "200.00", "0.00", "0.00", "0.00"]
    assert "300.00" not in page.text
    after = contents("home")
    assert after.pop("out/reports/market_202105_en.html") and after == before
    cli("verify")


def test_month_with_no_fail_says_so(cli):
    table("participants.csv", "cuid,ledger,name", "AAAA,A1,Alpha")
    extract("2021-05-25")
    cli("run")
    assert "$0.00 No trade failed" in report(cli, "2021-05").card("fees")
    assert "Rien à payer ni à recevoir" in report(cli, "2021-05", "--ledger", "a1", "--lang", "fr").text


def test_closed_month_stays_as_billed_and_its_corrections_fall_in_the_next(cli):
    extract("2021-05-31", trade(), trade("T2"), trade("T3"))
    cli("run")
    cli("waive", "T3", "--reason", "outage")
    cli("close", "2021-05")
    cli("reinstate", "T3", "--reason", "no outage after all")
    fixed = extract("2021-05-31", trade(status="S"), trade("T2", status="S"), trade("T3"), folder="late")
    cli("run", fixed, "--restate", "--reason", "sent again")
    may, june = report(cli, "2021-05"), report(cli, "2021-06")

    assert nets("2021-05") == {"AAAA": "-200.00", "BBBB": "200.00"}
    assert [row[:2] for row in may.rows("net-CAD")[:2]] == [["BBBB", "200.00"], ["AAAA", "−200.00"]]
    assert may.rows("waivers") == [["2021-05-31", "T3", "AAAA → BBBB", "1", "$100.00 CAD", "outage"]]
    assert [[row[1], *row[3:]] for row in may.rows("restatements")] == [
        ["Fee waived", "1", "−$100.00 CAD", "outage"],
        ["Fee reinstated after the close", "1", "$100.00 CAD", "no outage after all"],
        ["Restated after the close", "2", "−$200.00 CAD", "sent again"],
    ]
    assert (may.rows("daily")[0][1], may.rows("corrected-rates")[0][1]) == ("‡ 100.0000%", "‡ 33.3333%")
    corrections = [("T1", "−$100.00 CAD"), ("T2", "−$100.00 CAD"), ("T3", "$100.00 CAD")]
    assert [(row[1], row[-1]) for row in may.rows("later")] == corrections
    assert june.rows("carried") == may.rows("later")
    assert june.rows("net-CAD")[0] == ["AAAA", "100.00", "0.00", "0.00", "100.00", "100.00"]


def test_statement_equals_the_ledgers_rows_of_net_and_bilateral_csv(march, tmp_path):
    page = Page(failfee.report("2020-03", ledger="HUA10", home=march, output=tmp_path / "s.html").path)
    net, bilateral = (
        [row for row in read_rows(march / f"out/monthly/2020-03/{name}.csv") if row["ledger"] == "HUA10"]
        for name in ("net", "bilateral")
    )
    assert {name.lower(): list(map(bare, cells)) for name, *cells in page.rows("net")} == {
        name: [row[name] for row in net] for name in NETS
    }
    assert {cuid: list(map(bare, cells)) for cuid, *cells in page.rows("bilateral-CAD")} == {
        row["other_cuid"]: [row[name] for name in NETS[:3]] for row in bilateral if row["currency"] == "CAD"
    }
    assert sum(Decimal(bare(row[1])) for row in page.rows("by-cause")) == Decimal(net[0]["net"])


def statement_beside(cli, home, others):
    """A1's statement, from a home in which `others` also happen between other participants."""
    inbox = f"{home}/inbox"
    listed = ("AAAA,A1,Alpha", "BBBB,B1,Secret name", "CCCC,C1,Other name")
    table("participants.csv", "cuid,ledger,name", *listed, folder=inbox)
    table("rates.csv", "business_date,fail_rate_pct", "2021-05-31,1.5", "2021-06-01,2", folder=inbox)
    extract("2021-05-31", trade(), trade("T2"), *others, folder=inbox)
    extract("2021-06-01", trade(), *({**other, "status": "D"} for other in others[:1]), folder=inbox)
    cli("run", "--home", home)
    for other in others[:1]:
        cli("waive", other["transaction_id"], "--reason", "Secret waiver", "--home", home)
    cli("close", "2021-05", "--home", home)
    fixed = extract("2021-05-31", trade(), *others[2:], folder=f"{home}-late")
    cli("run", fixed, "--restate", "--reason", f"Secret reason of {home}", "--home", home)
    return [report(cli, month, "--ledger", "A1", "--home", home).html for month in ("2021-05", "2021-06")]


def test_statement_is_the_same_whatever_anyone_else_did(cli):
    theirs = {"seller_cuid": "BBBB", "buyer_cuid": "CCCC", "isin": "CA135087H722", "currency": "USD"}
    others = [
        trade("SECRET1", **theirs),
        trade("SECRET2", **theirs),
        trade("SECRET3", **theirs, fail_reason="FUNDS"),
        trade("SECRET4", **theirs, status="S", settled_at="17:00:00"),
    ]
    alone, beside = (
        [re.sub(r"20(?!21)..-..-..", "", html) for html in statement_beside(cli, *case)]
        for case in (("alone", []), ("beside", others))
    )
    assert beside == alone
    assert "T2" in beside[0] and "BBBB" in beside[0]
    assert not re.search("Secret|Other name|B1<|CCCC", "".join(beside))


def test_french_has_canadian_numbers_and_dates(cli):
    extract("2021-06-01", trade(par="700000000", net_amount="730000365.00"))
    cli("run")
    page = report(cli, "2021-06", "--lang", "fr")
    assert '<html lang="fr-CA">' in page.html and "10\u00a0000,01\u00a0$" in page.html
    assert "1 jour ouvrable, au 1er juin 2021" in page.text
    assert "50 pb Le plancher s’applique Taux cible : 0,25 %" in page.card("fee-rate")
    assert not re.search(r"\b(fail|fee|fees|day|the)\b", page.text, re.IGNORECASE)


def test_every_phrase_has_both_languages_and_the_same_blanks():
    for key, phrase in phrases(WORDS).items():
        english, french = ({part[1] for part in Formatter().parse(phrase[c])} - {None} for c in ("en", "fr"))
        assert english == french, key


def test_amounts_too_large_for_a_float_keep_their_cents():
    assert Language("en").money(-900719925474099301) == "−$9,007,199,254,740,993.01"


def test_users_text_stays_text(cli):
    name, reason, transaction = "<script>$x_1$ & {{ 7*7 }}</script>", '"><img src=x>', "<b>T1</b>"
    table("participants.csv", "cuid,ledger,name", f"AAAA,A1,{name}", "BBBB,B1,Beta")
    extract("2021-05-25", trade(transaction), trade("T2"))
    cli("run")
    cli("waive", transaction, "--reason", reason)
    page = report(cli, "2021-05")
    assert not re.search("<script|<img|<b>T1", page.html)
    assert page.rows("net-CAD")[1][0] == f"A1 {name}"
    assert page.rows("waivers")[0][1::4] == [transaction, reason]


def test_page_stays_small_with_many_participants_and_fails(cli):
    parties = [{"seller_cuid": f"S{n % 100}", "buyer_cuid": f"S{n % 7}"} for n in range(3000)]
    reasons = ("", "FUNDS", "")
    extract("2021-05-25", *(trade(f"T{n}", **p, fail_reason=reasons[n % 3]) for n, p in enumerate(parties)))
    cli("run")
    page = report(cli, "2021-05")
    assert len(page.rows("net-CAD")) == 101 and "The 5 largest of 1,000." in page.text
    assert len(page.html) < 200_000


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["2020-3"], 2, "write it as 2021-05"),
        (["2020-07"], 3, "this home holds 2020-03-02 to 2020-03-31"),
        (["2020-03", "--ledger", "HUA01"], 2, "did you mean 'HUA10'"),
        (["2020-03", "--output", "."], 2, "not a plain file"),
        (["2020-03", "--output", "{home}/ledger.duckdb"], 2, "among the home's own files"),
    ],
)
def test_wrong_request_is_refused_clearly(cli, march, arguments, code, message):
    result = cli("report", *(a.format(home=march) for a in arguments), "--home", march, code=code)
    assert message in result.stderr


def test_demo_ends_with_the_path_of_the_page_for_march(cli, monkeypatch):
    def two_days(folder):
        return [extract(day, trade(), folder=folder) for day in ("2020-03-31", "2020-04-01")]

    monkeypatch.setattr("failfee.synthetic_demo.write_market", two_days)
    page = Page(cli("demo").stdout.split()[-1])
    assert "Settlement fail fees, March 2020" in page.text
    assert "Latest booked day, 1 April 2020. Fee rate: 50 bp, the floor." in page.text


def test_withdrawn_day_negative_target_and_a_net_of_zero_can_all_be_shown(cli):
    table("targets.csv", "date,target_pct", "2021-05-01,-0.50", "2021-05-31,-0.50")
    extract("2021-05-25", trade(buyer_cuid="AAAA"))
    extract("2021-05-26", trade(buyer_cuid="AAAA"))
    cli("run")
    rules("[calendar]\nclosed = [2021-05-26]\n")
    cli("run", "--restate", "--reason", "CDSX was shut")
    page = report(cli, "2021-05")
    assert page.rows("daily") == [["2021-05-25", "‡ 100.0000%", "—", "Normal", "−0.50%", "50 bp", "200.00"]]
    assert page.rows("net-CAD")[0][:4] == ["AAAA", "0.00", "200.00", "200.00"]
    assert [row[1] for row in page.rows("restatements")] == ["Restated", "Day withdrawn"]


def test_page_says_why_the_trigger_cannot_fire_in_place_of_a_distance(cli):
    rules('[[rules]]\nfrom = 2021-01-01\nstage = "trial_2"\nwindow_days = 1\n')
    extract("2021-05-25", trade())
    cli("run")
    page = failfee.report("2021-05").path.read_text(encoding="utf-8")
    assert "the trial has no dynamic component" in page
    assert "points above" not in page
