import csv
import gzip
import json
import random
from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest

from failfee import InputRefused
from failfee.read import open_tables, read_cds
from tests.read.formats.test_typed_formats import TYPED, frame, parquet, typed, workbook
from tests.read.forms import CLEAN, HEADER, saved, text, zipped
from tests.read.layouts.test_other_kinds import MONTH_END, VALET

FRENCH_MONTHS = {4: "avr.", 5: "mai"}
SPELLED = {"C": "Confirmed", "S": "settled", "Y": "Oui", "N": "no"}


def extract(rng):
    """Synthetic trades of Tuesday 25 May 2021, and the fee of each in cents by the framework's formula."""
    rows, fees = [], {}
    for number in range(25):
        cents, ccp = rng.randrange(10**4, 10**10), rng.choice("YN")
        clock = rng.choice([None, "09:05:00", "16:00:00", "16:00:01", "19:30:00", "19:30:01"])
        trade_date = date(2021, rng.choice([4, 5]), rng.randint(1, 20))
        row = [
            "2021-05-25",
            f"{number:05}",
            "CA135087J397",
            "PTML",
            "TATI",
            "100000000",
            f"{Decimal(cents) / 100:.2f}",
            "S" if clock else "C",
            str(trade_date),
            "2021-05-25",
            f"2021-05-25 {clock}" if clock else "",
            "",
            ccp,
            "Dépôt",
        ]
        rows.append(row)
        if not clock or clock > ("16:00:00" if ccp == "Y" else "19:30:00"):
            fees[row[1]] = (cents * 50 * 2 + 3_650_000) // 7_300_000
    return rows, fees


def retyped(rng, rows):
    """The same rows as a person or a system might write them."""
    french = rng.random() < 0.5
    order = rng.choice(["%Y-%m-%d", "%Y%m%d", "%d-%b-%Y", "%d/%m/%Y", "%m/%d/%Y"])

    def day(cell):
        value = date.fromisoformat(cell)
        return (
            f"{value.day} {FRENCH_MONTHS[value.month]} 2021"
            if french and rng.random() < 0.3
            else f"{value:{order}}"
        )

    def cell(name, value):
        if value and name.endswith("_date"):
            return day(value)
        if value and name == "settled_at":
            hour, rest = int(value[11:13]), value[13:]
            clocks = [
                f"{hour}{rest}",
                f"{hour % 12}{rest} {'AP'[hour > 11]}M",
                f"{hour + 4:02}{rest}.000Z",
                f"{hour:02}{rest}-04:00",
            ]
            return rng.choice(["", day(value[:10]) + " "]) + rng.choice(clocks)
        if name in ("par", "net_amount"):
            grouped = f"{Decimal(value):,.2f}"
            forms = [value.replace(".", ","), grouped.replace(",", "\u00a0").replace(".", ",") + " $"]
            return rng.choice(forms if french else [value, f"${grouped}"])
        if name in ("status", "ccp", "isin", "seller_cuid"):
            return rng.choice([value, f" {value.lower()} ", SPELLED.get(value, value)])
        return value

    return [[cell(*pair) for pair in zip(HEADER, row, strict=True)] for row in rows]


def resaved(rng, rows):
    if rng.random() < 0.2:
        return workbook(a=typed([HEADER, *rows]))
    places = rng.sample(range(len(HEADER)), len(HEADER))
    header = [rng.choice([name, name.upper(), name.replace("_", " ").title()]) for name in HEADER]
    table = [[row[place] for place in places] for row in (header, *retyped(rng, rows))]
    table = (
        [["Synthetic extract"], []] * rng.randint(0, 1)
        + table
        + [[f"Trailer record count {len(rows)}"]] * rng.randint(0, 1)
    )
    content = text(table, rng.choice(",;\t|"), rng.choice(["\n", "\r\n", "\r"]))
    content = content.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return rng.choice([content, gzip.compress(content), zipped(a=content)])


@pytest.mark.parametrize("seed", range(6))
def test_an_extract_saved_in_mixed_forms_gives_the_same_fees(cli, tmp_path, seed):
    rng = random.Random(seed)
    rows, fees = extract(rng)
    rng.shuffle(rows)
    cli("run", *(saved(tmp_path, resaved(rng, rows[n::3]), f"part{n}") for n in range(3)))
    fails = csv.DictReader((tmp_path / "home/out/daily/2021-05-25/fails.csv").read_text().splitlines())
    assert {fail["transaction_id"]: Decimal(fail["fee"]) * 100 for fail in fails} == fees


SOUND = {
    "csv": CLEAN.encode,
    "utf-16": lambda: CLEAN.encode("utf-16"),
    "gz": lambda: gzip.compress(CLEAN.encode(), mtime=0),
    "zip": lambda: zipped(a=CLEAN),
    "xlsx": lambda: workbook(a=TYPED),
    "parquet": lambda: parquet(frame()),
    "valet": json.dumps(VALET).encode,
    "cds": MONTH_END.read_bytes,
}


def damaged(rng, content):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(content) + 1)
        length = rng.choice([0, 1, 1, 1, 8, len(content)])
        content[place : place + length] = rng.choice(
            [b"", b'"', b",", b"\r", b"\n", b"\0", b"9", rng.randbytes(1)]
        )
    return bytes(content)


def read_or_refuse(path, form):
    with suppress(InputRefused):
        if form == "cds":
            return read_cds(path).rows.height
        return sum(rows.height for table in open_tables(path) for rows in table.batches())
    return None


@pytest.mark.parametrize("form", SOUND)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, form):
    rng, content = random.Random(form), SOUND[form]()
    assert read_or_refuse(saved(tmp_path, content), form)
    outcomes = [read_or_refuse(saved(tmp_path, damaged(rng, content)), form) for _ in range(15)]
    assert None in outcomes
