"""Time zones, times without separators, and midnight."""

from datetime import UTC, datetime, time

import pyarrow
import pyarrow.parquet
import pytest

from failfee import InputRefused
from failfee.read import Column, Date, Kind, TimeOfDay, Timestamp, read_table
from failfee.read.values.zones import header_zone, without_zone
from tests.read.forms import (
    HEADER,
    ROWS,
    changed,
    column_of,
    faults_of,
    is_the_extract,
    only_problem,
    saved,
    trades,
)

HALF_PAST_SEVEN = datetime(2021, 5, 25, 23, 30, tzinfo=UTC)


def settled(folder, *cells, header="settled_at", day="2021-05-25", **settings):
    """Return the moments that are read from an extract with those cells in `settled_at`."""
    rows = [[day, f"T{n}", *ROWS[1][2:10], cell] for n, cell in enumerate(cells)]
    path = saved(folder, [[*HEADER[:10], header], *rows])
    return trades(path, columns={"settled_at": (header,)}, **settings)["settled_at"].to_list()


def test_a_zone_may_be_named(tmp_path):
    forms = [
        "2021-05-25 19:30:00 America/Toronto",
        "25-MAY-21 07.30.00.000000 PM AMERICA/TORONTO",
        "2021-05-25 19:30 Canada/Eastern",
        "2021-05-25 19:30 Eastern Time",
        "2021-05-25 19 h 30 (heure de l'Est)",
        "2021-05-25 16:30:00 PDT",
        "2021-05-26 00:30:00 Europe/London",
        "2021-05-25 23:30:00 Etc/UTC",
        "2021-05-25T19:30-04:00[America/Toronto]",
        "2021-05-25T23:30Z[UTC]",
        "2021-05-25 19:30:00 -0400 EDT",
        "2021-05-25 19:30:00 UTC-4",
        "Tue May 25 19:30:00 EDT 2021",
        "Tue May 25 2021 19:30:00 GMT-0400 (Eastern Daylight Time)",
        "May 25 2021  7:30:00:000PM",
        "25.05.21 19:30",
        "19:30:00 America/Toronto",
    ]
    assert settled(tmp_path, *forms, date_order="DMY") == [HALF_PAST_SEVEN] * len(forms)


def test_a_zone_that_is_unknown_or_contradicted_is_refused(tmp_path):
    zones = ["Mars/Olympus", "IST", "PST", "-07:00[America/Toronto]", "late", "../../UTC"]
    forms = [f"2021-05-25 19:30:00 {zone}" for zone in zones]
    assert list(faults_of(tmp_path, Timestamp(), forms)) == forms


def test_the_setting_gives_the_zone_of_times_that_state_none(tmp_path):
    forms = ["2021-05-25 23:30:00", "23:30", "233000", "2021-05-25 19:30:00-04:00", "44341.979166667"]
    assert settled(tmp_path, *forms, time_zone="UTC") == [HALF_PAST_SEVEN] * len(forms)
    # Half past midnight in London is still the evening of the business date in Toronto.
    assert settled(tmp_path, "00:30", time_zone="Europe/London") == [HALF_PAST_SEVEN]


@pytest.mark.parametrize("setting", [None, "America/Toronto"])
@pytest.mark.parametrize("header", ["settled_at_utc", "Settled (GMT)", "settledAtUtc", "UTC time settled"])
def test_a_header_that_says_utc_is_never_read_as_toronto_time(tmp_path, header, setting):
    assert settled(tmp_path, "2021-05-25 23:30:00", header=header, time_zone=setting) == [HALF_PAST_SEVEN]


@pytest.mark.parametrize(
    ("header", "zone", "rest"),
    [
        ("SETTLEDATUTC", "UTC", "settledat"),
        ("Settled At (ET)", "America/Toronto", "settled at"),
        ("Heure (HNE)", "America/Toronto", "heure"),
        ("Time America/Vancouver", "America/Vancouver", "time"),
        ("Time UTC-05:00", "UTC-05:00", "time"),
        ("Time UTC+44", "None", "Time UTC+44"),
        ("Date et heure", "None", "Date et heure"),
        ("Est. settlement", "None", "Est. settlement"),
        ("Outcome time", "None", "Outcome time"),
    ],
)
def test_the_zone_in_a_header(header, zone, rest):
    assert (str(header_zone(header)), without_zone(header).strip()) == (zone, rest)


def int96(folder, metadata=None):
    columns = {name: [row[place] for row in ROWS] for place, name in enumerate(HEADER)}
    columns["settled_at"] = [None, HALF_PAST_SEVEN.replace(tzinfo=None), None]
    table = pyarrow.table(columns, metadata=metadata)
    pyarrow.parquet.write_table(table, folder / "extract.parquet", use_deprecated_int96_timestamps=True)
    return folder / "extract.parquet"


def test_an_int96_time_is_never_read_as_toronto_time(tmp_path):
    assert is_the_extract(trades(int96(tmp_path, {"org.apache.spark.version": "3.5.0"})))
    assert is_the_extract(trades(int96(tmp_path), time_zone="UTC"))
    for setting in (None, "America/Toronto"):
        assert 'time_zone = "UTC"' in only_problem(int96(tmp_path), time_zone=setting).message


def test_a_time_needs_no_colons(tmp_path):
    forms = ["193000", "1930", "193000.0", "19.30.00", "7.30 PM", "20210525 193000", "1899-12-30 19:30:00"]
    assert settled(tmp_path, *forms) == [HALF_PAST_SEVEN] * len(forms)
    assert settled(tmp_path, "93000", "093000") == [datetime(2021, 5, 25, 13, 30, tzinfo=UTC)] * 2


@pytest.mark.parametrize("cell", ["210525", "052521", "21.05.25", "44341", "21145", "19.30", "246000"])
def test_digits_that_may_be_a_date_are_not_taken_for_a_time(tmp_path, cell):
    assert only_problem(saved(tmp_path, changed(settled_at=cell))).column == "settled_at"


def test_other_cells_show_that_six_digits_are_a_time(tmp_path):
    assert settled(tmp_path, "210525", "193000")[0] == datetime(2021, 5, 26, 1, 5, 25, tzinfo=UTC)


@pytest.mark.parametrize(
    "cell",
    ["2021-05-25 00:00:00", "5/25/2021 12:00 AM", "2021-05-25T00:00:00.000Z", "2021-05-25T04:00Z", "000000"],
)
def test_midnight_is_a_date_without_its_time(tmp_path, cell):
    assert "no time of day" in only_problem(saved(tmp_path, changed(settled_at=cell))).message


def test_midnight_in_utc_is_a_true_time_on_the_evening_of_the_business_date(tmp_path):
    seven = datetime(2021, 1, 16, tzinfo=UTC)
    forms = ["2021-01-16T00:00:00Z", "2021-01-16 00:00:00"]
    assert settled(tmp_path, *forms, day="2021-01-15", time_zone="UTC") == [seven] * 2
    assert column_of(tmp_path, Timestamp(), ["2021-01-16 00:00:00Z"]) == [seven]


def test_a_time_of_day_may_carry_a_date(tmp_path):
    forms = ["2021-05-25 10:29:58", "2021-05-25T14:29:58Z", "10:29:58 ET", "102958"]
    assert column_of(tmp_path, TimeOfDay(), forms) == [time(10, 29, 58)] * len(forms)
    assert list(faults_of(tmp_path, TimeOfDay(), ["14:29:58"], time_zone="UTC")) == ["14:29:58"]


def test_a_time_alone_does_not_borrow_another_rows_date(tmp_path):
    kind = Kind("times", [Column("day", Date(), optional=True), Column("at", Timestamp(on="day"))])
    with pytest.raises(InputRefused, match="line 3, column at: '19:30': is a time with no date"):
        read_table(saved(tmp_path, [["day", "at"], ["2021-05-25", "19:30"], ["", "19:30"]]), kind)
