from datetime import date

import pytest

from failfee.domain.errors import InputRefused
from failfee.rules.file import TEMPLATE, load_rules, parse_rules
from failfee.rules.targets import TargetRates
from failfee.rules.terms import Terms


def test_the_template_states_the_defaults():
    assert load_rules(TEMPLATE).on(date(2021, 5, 25)) == Terms()


def test_an_entry_changes_only_its_keys_from_its_date_on():
    rules = parse_rules(
        "[[rules]]\nfrom=2022-01-01\nday_count=360\n[[rules]]\nfrom=2021-01-01\nfloor_bps=25", "f"
    )
    assert rules.on(date(2020, 12, 31)) == Terms()
    assert rules.on(date(2021, 1, 1)) == Terms(floor_bps=25)
    assert rules.on(date(2022, 1, 1)) == Terms(floor_bps=25, day_count=360)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("flor_bps = 50", "did you mean 'floor_bps'"),
        ('stage = "trail_1"', "did you mean 'trial_1'"),
        ("floor_bps = 50.5", "whole number"),
        ("window_days = 0", "from 1 to"),
        ('ccp_deadline = "4pm"', "16:00:00"),
        ("warning_bps = 600", "above activation_bps"),
        ("floor_bps =", "not valid TOML"),
    ],
)
def test_a_wrong_key_or_value_is_named_with_its_line(line, words):
    with pytest.raises(InputRefused) as refused:
        parse_rules(f"[[rules]]\nfrom = 2021-01-01\n{line}\n", "failfee.toml")
    assert "failfee.toml, line 3" in str(refused.value)
    assert words in str(refused.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_rules_file_is_read_as_notepad_saves_it(tmp_path, encoding):
    (tmp_path / "r").write_bytes(
        "# règles\r\n[[rules]]\r\nfrom=2021-01-01\r\nfloor_bps=25\r\n".encode(encoding)
    )
    assert load_rules(tmp_path / "r").on(date(2021, 1, 4)).floor_bps == 25


def test_a_supplied_series_replaces_the_packaged_targets_between_its_ends():
    targets = TargetRates().with_series({date(2020, 3, 10): 200, date(2020, 3, 20): 300})
    days = (date(2020, 3, day) for day in (9, 10, 16, 20, 27))
    assert [targets.bps_on(day) for day in days] == [125, 200, 200, 300, 25]
