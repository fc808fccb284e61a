import csv
import io
from decimal import Decimal
from random import Random

import polars as pl

from failfee.publish.cds import by_ledger
from failfee.publish.text import plain_csv, pretty_amount

EDGES = [sign * (10**power + step) for power in range(19) for step in (-1, 0, 1) for sign in (1, -1)]
CENTS = EDGES + [Random(n).randrange(-(10 ** (n % 18)), 10 ** (n % 18)) for n in range(500)]


def test_amounts_are_written_as_python_writes_them():
    for cents in (CENTS, [0], [10**25 + 1], []):
        frame = pl.DataFrame({"fee_cents": cents}, {"fee_cents": pl.Int128})
        amounts = [Decimal(f"{n}E-2") for n in cents]
        assert plain_csv(frame).decode().split() == ["fee", *(f"{amount:f}" for amount in amounts)]
        pretty = frame.select(pretty_amount(pl.col("fee_cents"))).to_series().to_list()
        assert pretty == [f"{'-' * (amount < 0)}${abs(amount):,f}" for amount in amounts]


def test_text_that_a_spreadsheet_would_run_gains_an_apostrophe():
    frame = pl.DataFrame({"id": ["=1+1", "+1", "-1", "@A", "'=B", "'C", "D=1"]})
    assert plain_csv(frame).decode().split()[1:] == ["'=1+1", "'+1", "'-1", "'@A", "''=B", "'C", "D=1"]


def test_a_line_end_within_text_does_not_carry_a_row_into_another_ledgers_file():
    rows = pl.DataFrame({"ledger": ["B", "A", "B"], "text": ['two\r\n"lines"\r\n', "plain", "\r\n"]})
    files = by_ledger(rows, rows, ["text"])
    assert {
        ledger: list(csv.reader(io.StringIO(file.decode(), newline="")))[1:] for ledger, file in files.items()
    } == {
        "A": [["A", "plain"]],
        "B": [["B", "\r\n"], ["B", 'two\r\n"lines"\r\n']],
    }
