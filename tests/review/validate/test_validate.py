import json
import subprocess
import sys
from collections import Counter
from decimal import Decimal as D

import pytest

import failfee
from tests.review.planting import HEADER, amount, fee, listed, money, rate, read, row, write, write_month

TUESDAY, FRIDAY, MONTH = "PTM20_20210525.csv", "PTM20_20210528.csv", "PTM20_202105.csv"


def test_all_that_we_publish_is_valid(home):
    chosen = [*home.glob("out/daily/2021-05-[02][1678]"), home / "out/monthly"]
    result = failfee.validate(chosen)
    assert listed(result) == []
    assert Counter(file.layout for file in result.files) == {"daily": 24, "month_end": 8, "adjustments": 3}
    assert any("175 bp" in note for note in result.notes)


@pytest.mark.parametrize(
    ("wrong", "kind", "difference"),
    [
        (row(fee="-$467.35"), "printed_rate", "-0.04"),
        (row(fee="-$467.30"), "rounding", "0.01"),
        (row(fee="-$476.31"), "fee", "-9.00"),
        (row(fee="$467.31"), "sign", "934.62"),
        (row(role="B", fee="-$467.31"), "sign", "-934.62"),
        (row(bps_days=150), "rate_or_days", "-934.61"),
        (row(fee="-$1,401.92"), "rate_or_days", "-934.61"),
        (row(rate="0.0000411"), "rate_or_days", "0"),
        (row(rate="0.0000139"), "rate_or_days", "0"),
        (row(isin="CA135087J398"), "isin", "0"),
        (row(isin="US0378331005"), "isin", "0"),
        (row(due="20210526"), "date", "0"),
        (row(traded="20210526"), "date", "0"),
        (row(status="D"), "layout", "0"),
        (row(role="X", fee="$467.31"), "layout", "0"),
        (row(fee="about 467"), "layout", "0"),
        (row(due="20210532"), "layout", "0"),
        (row(proceeds="0"), "proceeds", "0"),
    ],
)
def test_one_wrong_row_is_one_break_on_its_line(tmp_path, wrong, kind, difference):
    result = failfee.validate(write(tmp_path / TUESDAY, [row("A"), wrong, row("B", "B")]))
    assert listed(result) == [(kind, "T1", D(difference))]
    assert result.breaks[0].line == 3


def test_half_a_cent_rounds_up(tmp_path):
    rows = [row("UP", proceeds="730365", fee="-$10.01"), row("EVEN", proceeds="730365", fee="-$10.00")]
    assert listed(failfee.validate(write(tmp_path / TUESDAY, rows))) == [("rounding", "EVEN", D("0.01"))]


def test_a_trade_is_charged_once_a_day_on_each_side(tmp_path):
    result = failfee.validate(write(tmp_path / TUESDAY, [row(), row(role="B"), row()]))
    assert listed(result) == [("duplicate", "T1", D("-467.31"))]
    assert result.breaks[0].line == 4


def test_friday_must_be_charged_three_days(tmp_path):
    assert listed(failfee.validate(write(tmp_path / FRIDAY, [row()]))) == [
        ("rate_or_days", "T1", D("934.61"))
    ]


def test_long_weekend_must_be_charged_four_days(tmp_path):
    file = write(tmp_path / "fees.csv", [row(bps_days=150, due="20210521")])
    assert listed(failfee.validate(file, period="2021-05-21")) == [("rate_or_days", "T1", D("467.31"))]
    assert "give --date" in failfee.validate(file).notes[-1]


@pytest.mark.parametrize("name", [FRIDAY, MONTH])
def test_one_days_rate_with_the_days_due_is_accepted_with_a_note(tmp_path, name):
    rows = [row(bps_days=150, rate="0.0000137", due="20210528")]
    result = failfee.validate((write_month if name == MONTH else write)(tmp_path / name, rows))
    assert listed(result) == []
    assert "prints one day's rate" in result.notes[0]


def test_a_tripled_fee_is_no_weekend_if_the_trade_failed_only_on_a_tuesday(tmp_path):
    file = write_month(tmp_path / MONTH, [row(fee="-$1,401.92")])
    assert listed(failfee.validate(file)) == [("rate_or_days", "T1", D("-934.61"))]


def test_a_rate_that_only_another_target_could_give_is_a_note_unless_strict(tmp_path):
    file = write(tmp_path / TUESDAY, [row(bps_days=175)])
    result = failfee.validate(file)
    assert (listed(result), "175 bp" in result.notes[0]) == ([], True)
    assert listed(failfee.validate(file, strict=True)) == [("rate_or_days", "T1", D("-1168.27"))]
    (tmp_path / "targets.csv").write_text("date,target_pct\n2021-05-25,-0.25\n")
    assert listed(failfee.validate(file, strict=True, target_rates=tmp_path / "targets.csv")) == []


@pytest.mark.parametrize(
    ("name", "bps_days", "difference"),
    [
        ("PTM20_20261110.csv", 75, "233.65"),  # Remembrance Day follows, so two days are due
        ("PTM20_20261124.csv", 150, "-934.61"),
        ("PTM20_20261124.csv", 125, "-700.96"),
        ("PTM20_202611.csv", 250, "-934.62"),
    ],
)
def test_a_rate_that_no_rule_could_give_is_a_break(tmp_path, name, bps_days, difference):
    file = (write_month if len(name) == len(MONTH) else write)(tmp_path / name, [row(bps_days=bps_days)])
    assert [(b.kind, b.difference) for b in failfee.validate(file).breaks] == [
        ("rate_or_days", D(difference))
    ]


def test_an_adjustments_file_is_checked_by_itself(tmp_path, home):
    (right,) = read(home / "out/monthly/2021-06/adjustments/PTM20_202106.csv")
    rows = [right, right, right | {"transaction_id": "SUM", "adjustment": "700.00"}]
    rows.append(right | {"transaction_id": "SOON", "business_date": "2021-06-01"})
    result = failfee.validate(write(tmp_path / "PTM20_202106.csv", rows, list(right)))
    assert listed(result) == [
        ("adjustment", "SUM", D("17.81")),
        ("date", "SOON", 0),
        ("duplicate", "WAIVEDLATE", D("682.19")),
    ]


def test_a_daily_file_cannot_be_for_a_holiday(tmp_path):
    file = write(tmp_path / "PTM20_20210524.csv", [row(due="20210521")])
    assert listed(failfee.validate(file)) == [("date", "T1", 0)]


def test_a_month_has_no_more_rows_for_a_trade_than_days_to_fail_on(tmp_path):
    rows = [row(due="20210528", bps_days=150), row(due="20210528"), row(due="20210528")]
    assert listed(failfee.validate(write_month(tmp_path / MONTH, rows[:2]))) == []
    assert listed(failfee.validate(write_month(tmp_path / MONTH, rows))) == [
        ("duplicate", "T1", D("-467.31"))
    ]


def test_subtotals_are_checked_for_each_currency_and_must_be_there_once(tmp_path):
    file = write_month(tmp_path / MONTH, [row("A"), row("B", cur="USD")], {("TATI", "USD"): D("0.01")})
    assert [(b.kind, b.currency, b.difference, b.line) for b in failfee.validate(file).breaks] == [
        ("subtotal", "USD", D("0.01"), 5)
    ]
    lines = file.read_text().splitlines(keepends=True)
    file.write_text("".join([*lines[:3], lines[2], lines[3]]))
    assert [b.message[:12] for b in failfee.validate(file).breaks] == ["a second sub", "no subtotal "]
    file.write_text("".join([*lines[:2], lines[2].replace("-$467.31", "")]))
    assert [b.message[:12] for b in failfee.validate(file).breaks] == ["no subtotal "]


def test_day_count_comes_from_the_rules_and_may_change_within_a_month(tmp_path):
    rules = tmp_path / "rules.toml"
    rules.write_text("[[rules]]\nfrom = 2021-05-26\nday_count = 360\n")
    later = row(rate=rate(50, 360), fee=money(-fee(D("34113437.50"), 50, 360)))
    file = write_month(tmp_path / MONTH, [row(), later])
    assert listed(failfee.validate(file, rules=rules)) == []
    assert "--rules" in failfee.validate(file).breaks[0].message


def test_appendix_form_is_read_as_printed(tmp_path):
    def section(ledger, rows):
        header = "\t".join(HEADER).replace("Other-CUID", "Other-C UID")
        return [
            f"Daily File Extract for {ledger}" + "\t" * 16,
            header,
            *("\t".join(r.values()) for r in rows),
        ]

    other = row("T202114 04521U", "B", ledger="TAT01", other="PTML")
    file = tmp_path / "appendix.txt"
    file.write_text("\n".join([*section("PTM20", [row("T202114 04521U")]), *section("TAT01", [other]), ""]))
    result = failfee.validate(file)
    assert (listed(result), result.files[0].ledgers, result.files[0].rows) == ([], ["PTM20", "TAT01"], 2)
    file.write_text("\n".join([*section("PTM20", [other]), *section("TAT01", [row("X")]), ""]))
    assert [b.line for b in failfee.validate(file).breaks] == [3, 6]


def test_a_file_saved_again_by_french_excel_is_valid_and_reconciles(tmp_path, may):
    def french(name, cell):
        if "$" in cell:
            return f"{amount(cell):,.2f}\u00a0$".replace(",", "\u00a0").replace(".", ",")
        return cell.replace(".", ",") if name == "Fail Fee Rate" else cell

    rows = read(may / "TAT01_202105.csv")
    lines = [";".join(rows[0]), *(";".join(french(*cell) for cell in each.items()) for each in rows)]
    file = tmp_path / "TAT01_202105.csv"
    file.write_bytes("\r\n".join([*lines, ""]).encode("cp1252"))
    assert listed(failfee.validate(file)) == listed(failfee.reconcile(file, may / file.name)) == []


def test_exit_codes_and_json(cli, tmp_path):
    assert json.loads(cli("validate", write(tmp_path / TUESDAY, []), "--json").stdout)["breaks"] == []
    write(tmp_path / TUESDAY, [row(fee="-$467.35")])
    (found,) = json.loads(cli("validate", TUESDAY, "--json", code=1).stdout)["breaks"]
    assert list(found)[:6] == ["kind", "transaction_id", "difference", "message", "file", "line"]
    assert (found["difference"], found["file"], found["line"]) == ("-0.04", TUESDAY, 2)
    assert "should be $467.31" in cli("validate", TUESDAY, code=1).stdout
    (tmp_path / "junk.csv").write_bytes(bytes(range(256)))
    for unreadable in ("junk.csv", "absent.csv"):
        assert unreadable in cli("validate", unreadable, code=3).stderr
    assert not (tmp_path / "home").exists()


def test_checking_files_does_not_load_the_database(may):
    script = (
        "import sys, failfee as f; a = sys.argv[1]; f.validate(a); f.reconcile(a, a); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script, may / MONTH], text=True).split()
    assert "polars" in loaded
    assert "duckdb" not in loaded


def test_another_ledgers_row_and_a_friday_fee_for_one_day_are_named(tmp_path):
    rows = [row(rate="0.0000411"), row("T2", bps_days=150, ledger="PTM21")]
    result = failfee.validate(write(tmp_path / "PTM20_20210528.csv", rows))
    assert listed(result) == [("layout", "T2", 0), ("rate_or_days", "T1", D("934.61"))]
