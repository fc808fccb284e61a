"""However a delivery is damaged, the run gives the clean fees or else names what was changed."""

import gzip
import shutil
from datetime import date
from random import Random

import pytest

import failfee
from tests.reference.inputs import COLUMNS, read_rows
from tests.support import extract, table, trade

EVE, DAY = "2021-05-25", "2021-05-26"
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
CLEAN = {f"T-{column}": fee for column, (_, fee) in TRADES.items() if fee} | {"T-late": "100.00 CAD"}
HEADERS = COLUMNS.split(",")
MONEY_COLUMNS = [*TRADES, "status", "par", "value_date", "seller_cuid"]


def deliver(day, inbox):
    extract(day, *(trade(f"T-{column}", **cells) for column, (cells, _) in TRADES.items()), folder=inbox)
    extract(day, trade("T-late"), folder=inbox, name=f"part2_{day}.csv")
    position = f"{day},AAAA,{OTHER_BOND},7000000"
    table(f"positions_{day}.csv", "business_date,cuid,isin,par", position, folder=inbox)


def drop_the_extracts(rng, inbox):
    for name in (f"trades_{DAY}.csv", f"part2_{DAY}.csv"):
        (inbox / name).unlink()
    return [DAY]


def drop_a_file(rng, inbox):
    """Only the day before can show that a file is missing: it had positions, and the part's trade failed."""
    name, word = rng.choice([(f"positions_{DAY}.csv", "no positions"), (f"part2_{DAY}.csv", "T-late")])
    (inbox / name).unlink()
    return [word]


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
    """Apply `edit` to the lines of the extract, with the place of a column that decides money."""
    path, column = inbox / f"trades_{DAY}.csv", rng.choice(MONEY_COLUMNS)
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


def booked_fees(home, day):
    rows = (row for path in home.glob(f"out/daily/{day}/fails.csv") for row in read_rows(path))
    return {row["transaction_id"]: f"{row['fee']} {row['currency']}" for row in rows if row["fee"] != "0.00"}


@pytest.fixture(scope="module")
def home_on_the_eve(tmp_path_factory):
    """An undamaged delivery gives the clean fees, and no word of its files."""
    home, inbox = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("inbox")
    deliver(EVE, inbox)
    assert [warning for warning in failfee.run(inbox, home=home).warnings if ".csv" in warning] == []
    assert booked_fees(home, EVE) == CLEAN
    return home


SEEDS = {
    drop_the_extracts: 2,
    drop_a_file: 4,
    rename_a_file: 6,
    damage_a_file: 12,
    drop_a_column: 5,
    rename_a_header: 8,
    damage_a_cell: 6,
}


@pytest.mark.parametrize(
    ("damage", "seed"),
    [(damage, seed) for damage, count in SEEDS.items() for seed in range(count)],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_a_damaged_delivery_gives_the_clean_fees_or_names_the_change(home_on_the_eve, tmp_path, damage, seed):
    home, inbox = tmp_path / "home", tmp_path / "inbox"
    if seed % 2 or damage is drop_a_file:  # Otherwise there is no earlier extract to compare with.
        shutil.copytree(home_on_the_eve, home)
    deliver(DAY, inbox)
    changed = damage(Random(f"{damage.__name__} {seed}"), inbox)
    try:
        messages = failfee.run(inbox, home=home, expect=date.fromisoformat(DAY)).warnings
    except failfee.InputRefused as refused:
        messages = list(map(str, refused.problems))
        assert booked_fees(home, DAY) == {}
    if booked_fees(home, DAY) != CLEAN:
        assert any(all(word in message for word in changed) for message in messages), (changed, messages)
