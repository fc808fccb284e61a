"""However a delivery is damaged, the run gives the clean fees or else names what was changed."""

import gzip
from datetime import date
from random import Random

import pytest

import failfee
from tests.reference.inputs import COLUMNS, read_rows
from tests.support import extract, table, trade

DAYS = ("2021-05-25", "2021-05-26", "2021-05-27")
OTHER_BOND = "CA135087K940"
# Each column that decides money decides the fee of one trade. None stands for no fee.
TRADES = {
    "net_amount": ({}, "100.00 CAD"),
    "currency": ({"currency": "USD"}, "100.00 USD"),
    "settled_at": ({"status": "S", "settled_at": "20:15:00"}, "100.00 CAD"),
    "ccp": ({"status": "S", "settled_at": "17:00:00", "ccp": "Y"}, "100.00 CAD"),
    "settled_par": ({"settled_par": "3500000"}, "50.00 CAD"),
    "delivery": ({"delivery": "FOP"}, None),
    "mode": ({"mode": "SNS"}, None),
    "fail_reason": ({"fail_reason": "FUNDS"}, None),
    "submitter": ({"status": "U", "submitter": "B"}, "100.00 CAD"),
    "buyer_release": ({"buyer_release": "N"}, None),
    "seller_release": ({"seller_release": "N", "isin": OTHER_BOND}, "100.00 CAD"),
    "isin": ({"isin": OTHER_BOND}, None),
}
CLEAN = {f"T-{column}": fee for column, (_, fee) in TRADES.items() if fee}
LAST_PART = trade("T-late")
HEADERS = COLUMNS.split(",")
MONEY_COLUMNS = [*TRADES, "status", "par", "value_date", "seller_cuid"]


def deliver(inbox):
    rows = [trade(f"T-{column}", **cells) for column, (cells, _) in TRADES.items()]
    for day in DAYS:
        extract(day, *rows, folder=inbox)
        extract(day, LAST_PART, folder=inbox, name=f"part2_{day}.csv")
        table(
            f"positions_{day}.csv",
            "business_date,cuid,isin,par",
            f"{day},AAAA,{OTHER_BOND},7000000",
            folder=inbox,
        )


def drop_a_day(rng, inbox):
    day = rng.choice(DAYS[1:])
    for name in (f"trades_{day}.csv", f"part2_{day}.csv"):
        (inbox / name).unlink()
    return [day]


def rename_a_file(rng, inbox):
    path = rng.choice(sorted(inbox.iterdir()))
    name = rng.choice(
        ["{}", "{}.txt", "{}.pdf", "{}.ctl", "{}.md5", "{}.csv.part", ".{}.csv", "{}.xlsx", "README"]
    )
    return [path.rename(path.with_name(name.format(path.stem))).name]


def damage_a_file(rng, inbox):
    path = rng.choice(sorted(inbox.iterdir()))
    content = path.read_bytes()
    damaged = [
        b"",
        b"\x85\x01\x0c\x03" + rng.randbytes(600),
        gzip.compress(content)[:-30],
        content.partition(b"\n")[2],
        content.replace(b",", b"~"),
        content.replace(b",", b"   "),
        content[: content.rindex(b"CA1350") + 7],
        b"<html><table><tr><td>" + content.replace(b",", b"</td><td>"),
    ]
    path.unlink()
    path = path.with_suffix(rng.choice([".csv", ".dat", ".txt"]))
    path.write_bytes(rng.choice(damaged))
    return [path.name]


def edited(rng, inbox, edit):
    """Apply `edit` to the lines of one day's extract, with the place of a column that decides money."""
    path, column = inbox / f"trades_{rng.choice(DAYS)}.csv", rng.choice(MONEY_COLUMNS)
    lines = [line.split(",") for line in path.read_text().splitlines()]
    edit(lines, HEADERS.index(column))
    path.write_text("".join(",".join(cells) + "\n" for cells in lines))
    return path.name, column


def drop_a_column(rng, inbox):
    return edited(rng, inbox, lambda lines, place: [cells.pop(place) for cells in lines])


def rename_a_header(rng, inbox):
    def rename(lines, place):
        name = lines[0][place]
        lines[0][place] = rng.choice(["X7", "", name[:-1], f"our {name} 2", name.replace("_", " ").title()])

    return edited(rng, inbox, rename)


def damage_a_cell(rng, inbox):
    def damage(lines, place):
        cells = rng.choice([cells for cells in lines[1:] if cells[place]])
        cells[place] = rng.choice(
            ["#REF!", "#####", f"{cells[place]},", f'"{cells[place]}', f"{cells[place]}?!"]
        )

    name, _ = edited(rng, inbox, damage)
    return [name, "line"]


def booked_fees(home):
    return {
        path.parent.name: {
            row["transaction_id"]: f"{row['fee']} {row['currency']}"
            for row in read_rows(path)
            if row["fee"] != "0.00"
        }
        for path in home.glob("out/daily/*/fails.csv")
    }


def test_the_undamaged_delivery_gives_the_clean_fees_and_no_word_of_its_files(tmp_path):
    deliver(tmp_path / "inbox")
    result = failfee.run(home=tmp_path)
    assert booked_fees(tmp_path) == dict.fromkeys(DAYS, CLEAN | {"T-late": "100.00 CAD"})
    assert [warning for warning in result.warnings if ".csv" in warning] == []


DAMAGES = {
    drop_a_day: 2,
    rename_a_file: 6,
    damage_a_file: 12,
    drop_a_column: 5,
    rename_a_header: 8,
    damage_a_cell: 6,
}


@pytest.mark.parametrize(
    ("damage", "seed"),
    [(damage, seed) for damage, count in DAMAGES.items() for seed in range(count)],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_a_damaged_delivery_gives_the_clean_fees_or_names_the_change(tmp_path_factory, damage, seed):
    home = tmp_path_factory.mktemp("home")
    deliver(home / "inbox")
    changed = damage(Random(f"{damage.__name__} {seed}"), home / "inbox")
    clean = CLEAN | {"T-late": "100.00 CAD"}
    try:
        messages = failfee.run(home=home, expect=date.fromisoformat(DAYS[-1])).warnings
    except failfee.InputRefused as refused:
        assert any(all(word in str(problem) for word in changed) for problem in refused.problems), changed
        messages = refused.report["warnings"]
    else:
        assert sorted(booked_fees(home)) == list(DAYS)
    if any(fees != clean for fees in booked_fees(home).values()):
        assert any(all(word in message for word in changed) for message in messages), changed
