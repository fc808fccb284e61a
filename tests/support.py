"""Small extracts for tests that tell one story each."""

import json
import re
import shlex
import sys
from pathlib import Path

from tests.reference.inputs import COLUMNS, read_rows, write_rows

ROOT = Path(__file__).parents[1]
FAILFEE = [sys.executable, "-m", "failfee"]


def trade(transaction_id="T1", **cells):
    """A fail of $7.3 million, whose fee at 50 bp is $100.00 a day."""
    return {
        "transaction_id": transaction_id,
        "isin": "CA135087J397",
        "seller_cuid": "AAAA",
        "buyer_cuid": "BBBB",
        "par": "7000000",
        "net_amount": "7300000.00",
        "status": "C",
        "trade_date": "2020-01-02",
        "value_date": "2020-01-06",
        **cells,
    }


def extract(day, *trades, folder="home/inbox", name=None):
    rows = [
        [({"business_date": day} | row).get(column, "") for column in COLUMNS.split(",")] for row in trades
    ]
    return write_rows(Path(folder) / (name or f"trades_{day}.csv"), COLUMNS, rows)


def table(name, header, *rows, folder="home/inbox"):
    return write_rows(Path(folder) / name, header, [row.split(",") for row in rows])


def rules(text):
    Path("home").mkdir(exist_ok=True)
    Path("home/failfee.toml").write_text(text)


def published(name):
    return read_rows(Path("home/out") / name)


def fees(day):
    return {row["transaction_id"]: row["fee"] for row in published(f"daily/{day}/fails.csv")}


def nets(month, column="net"):
    return {row["ledger"]: row[column] for row in published(f"monthly/{month}/net.csv")}


def summary(day):
    return json.loads(Path(f"home/out/daily/{day}/summary.json").read_text())


def warnings(result):
    return json.loads(result.stdout)["warnings"]


def printed_command(refusal):
    """The arguments of the command that a refusal says to run."""
    (command,) = re.findall(r"failfee (run .*)", refusal)
    return shlex.split(command)


def contents(folder, pattern="**/*"):
    folder = Path(folder)
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.glob(pattern) if p.is_file()}
