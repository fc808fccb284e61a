from datetime import date
from pathlib import Path

import pytest

from failfee.domain.errors import InputRefused
from failfee.rules.calendar import Calendar, closures, closures_by_library
from tests.reference.inputs import read_rows


def test_closures_equal_quantlibs_canada_settlement_calendar():
    rows = read_rows(Path(__file__).with_name("quantlib_closures.csv"))
    assert {str(day) for year in range(2015, 2031) for day in closures(year)} == {row["date"] for row in rows}


def test_packaged_closures_equal_the_holidays_librarys():
    assert [year for year in range(2009, 2041) if closures(year) != closures_by_library(year)] == []


@pytest.mark.parametrize(
    ("day", "days"), [("2021-05-25", 1), ("2021-05-28", 3), ("2021-05-21", 4), ("2020-12-24", 5)]
)
def test_a_fail_is_charged_up_to_the_next_business_day(day, days):
    assert Calendar().days_charged(date.fromisoformat(day)) == days


def test_a_year_that_is_not_known_is_refused_and_not_taken_for_weekends_only():
    with pytest.raises(InputRefused, match="2002 to 2100"):
        Calendar().is_business_day(date(2101, 1, 3))
