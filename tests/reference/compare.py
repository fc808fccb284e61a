"""Holding a home's published files against the reference."""

import json
from collections import Counter
from itertools import groupby

from tests.reference import layouts
from tests.reference.inputs import read_rows


def csv_files(folder, pattern="**/*.csv"):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.glob(pattern)}


def assert_same_files(actual, expected):
    assert sorted(actual) == sorted(expected)
    for name in expected:
        assert actual[name].decode().split("\r\n") == expected[name].decode().split("\r\n"), name


def assert_plain_file(path, expected):
    """Plain files may gain columns at the end, so only the documented ones are compared."""
    actual = read_rows(path)
    for row, wanted in zip(actual, expected, strict=False):
        assert list(row.items())[: len(wanted)] == list(wanted.items()), path
    assert len(actual) == len(expected), path


def assert_day(out, market, day):
    folder = out / "daily" / str(day.date)
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    assert_plain_file(folder / "fails.csv", layouts.fails(day))
    assert +Counter(summary["outcomes"]) == Counter(row.outcome for row in day.trades), day.date
    assert summary["rows"] == len(day.trades)
    assert_same_files(csv_files(folder, f"*_{day.date:%Y%m%d}.csv"), layouts.daily_files(market, day))


def assert_month(out, market, days):
    folder = out / "monthly" / f"{days[0].date:%Y-%m}"
    assert_same_files(csv_files(folder, f"*_{days[0].date:%Y%m}.csv"), layouts.month_end_files(market, days))
    assert_plain_file(folder / "net.csv", layouts.net(market, days))


def by_month(days):
    return {month: list(group) for month, group in groupby(days, key=lambda day: f"{day.date:%Y-%m}")}


def assert_published(out, market, days):
    """Every day and every month, for a home in which no month is closed."""
    assert sorted(path.name for path in (out / "daily").iterdir()) == [str(day.date) for day in days]
    assert_plain_file(out / "fail_rates.csv", layouts.fail_rates(days))
    for day in days:
        assert_day(out, market, day)
    for month in by_month(days).values():
        assert_month(out, market, month)
