"""A column that is read at once gives, for every text, what the rule for one cell gives."""

import random
from datetime import date

import polars as pl
import pytest

from failfee.read import Amount, Column, Date, Fixed, Identifier, ReadSettings, Text, Timestamp, Whole, YesNo
from failfee.read.table import cells
from failfee.read.values import cell_type as lookups
from failfee.read.values.ambiguity import Conventions

NUMBERS = (
    '|||||-|$|-$|+| |(|CAD |US$|="',
    "0|1|12|123|1234|34113437|1,234|1 234|1.234.567|1,234,567|012|000|9999999999999|92233720368547758|"
    "9999999999999999|999999999999999999|٣|",
    "||.|.|,",
    "||5|50|50|05|500|505|5000|5050|e1|E-5|E+1|00000|0000000000000000000001",
    '|||||| $|-| |)| DR|CR|%| USD|"|\n|\0',
)
MOMENTS = (
    '||||| |="',
    "2021-05-25 |2021-05-25T|2021-05-26 |2021-03-14 |2021-11-07 |2021-02-30 |1970-01-01 |25 août 2021 "
    "|05/25/2021 |25MAY2021:|",
    "00|01|02|04|09|9|12|19|23|24",
    ":00|:00|:30|:30|:59|:60",
    "|:00|:00|:01|:59|:60|:5",
    "|||||.5|.000|.123456|.1234567|.1000000|.0000000001|,5|:250|.",
    '|||||Z|-04:00|+05:30|+14:30| PM|AM| | EST| EDT| America/Toronto| Asia/Kolkata|"',
)
TEXTS = (
    "|||| |=\"|'|#|\\|Err:|\u00a0",
    "a|1|7|E|é|N|N/A|502|",
    "||.|,| |:|e\u0301|\t",
    "||65|E|e",
    '||E+04|E5|+| |"|\x01',
)
SETTLED = Timestamp(on="day")
CASES = {
    "signed": (Amount("signed", debit=-1), NUMBERS, {"decimal_mark": "."}),
    "positive": (Amount("positive"), NUMBERS, {}),
    "French": (Amount(), NUMBERS, {"decimal_mark": ","}),
    "implied": (Amount("signed"), (*NUMBERS[:2], NUMBERS[4]), {"implied_decimals": 3}),
    "yield": (Fixed(3, percent=True), NUMBERS, {}),
    "rate": (Fixed(7, most=1), NUMBERS, {}),
    "tenths": (Fixed(1), NUMBERS, {}),
    "whole": (Whole(), NUMBERS, {}),
    "entered": (Timestamp(), MOMENTS, {}),
    "settled": (SETTLED, MOMENTS, {}),
    "settled in UTC": (SETTLED, MOMENTS, {"time_zone": "UTC"}),
    "settled in Newfoundland": (SETTLED, MOMENTS, {"time_zone": "America/St_Johns"}),
    "identifier": (Identifier(), TEXTS, {}),
    "text": (Text(), TEXTS, {}),
    "account": (Text(repeats=True), TEXTS, {}),
    "date": (Date(), (MOMENTS[0], MOMENTS[1], "||00:00"), {}),
    "yes or no": (YesNo(), ("|| ", "Y|n|oui|1|NA|X|"), {}),
}


def texts_of(rng, pieces, count):
    """Some columns are written one way throughout, and others in every way."""
    choices = [piece.split("|") for piece in pieces]
    if rng.random() < 0.5:
        choices = [rng.choices(choice, k=rng.choice([1, 1, 3])) for choice in choices]
    return ["".join(map(rng.choice, choices)) if rng.random() < 0.95 else None for _ in range(count)]


@pytest.mark.parametrize("case", CASES)
def test_both_paths_agree_on_every_text(monkeypatch, case):
    monkeypatch.setattr(cells, "_BULK_ROWS", 1)
    monkeypatch.setattr(cells, "_mostly_repeats", lambda _: False)
    monkeypatch.setattr(lookups, "_MANY_ROWS", 10)
    cell_type, pieces, settings = CASES[case]
    rng, conventions, values_read = random.Random(case), Conventions(ReadSettings(**settings)), 0
    conventions.day = date(2021, 5, 25)
    for _ in range(6):
        reader = cells.ColumnReader(Column("x", cell_type, optional=True), conventions, {"12": ""})
        monkeypatch.setattr(reader, "_without_mixed_marks", lambda _, read: read)
        for _ in range(3):  # a reader remembers the texts of its earlier batches
            texts = pl.Series(texts_of(rng, pieces, 100), dtype=pl.String)
            values, faults = reader.read(texts, pl.Series([conventions.day] * len(texts)))
            found = zip(texts, values, texts.clear(100) if faults is None else faults, strict=True)
            assert list(found) == [(text, *reader.one(text or "")) for text in texts]
            values_read += values.count()
    assert values_read > 20


@pytest.mark.parametrize(
    ("cell_type", "text"),
    [
        (Amount(), "34113437,50"),
        (Amount(), "34113437.5000"),
        (Amount(), "000034113437.50"),
        (Amount("signed"), "($34,113,437.50)"),
        (Amount(), "34 113 437,50 $"),
        (Amount(), "CAD 34,113,437.50"),
        (Timestamp(), "2021-05-25T19:30:05.123456789Z"),
        (Timestamp(), "5/25/2021 3:30:05 PM"),
        (Timestamp(), "2021-05-25 15:30:05 America/Toronto"),
        (SETTLED, "15:30:05"),
        (Identifier(), "20210525.00012"),
    ],
)
def test_the_usual_forms_are_read_in_bulk(cell_type, text):
    assert not cell_type.bulk_reader(Conventions(ReadSettings()))(pl.Series([text])).has_nulls()
