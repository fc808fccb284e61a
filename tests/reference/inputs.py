"""A market to and from the clean CSV files that `run` reads."""

import csv
import json
from datetime import date, time

from tests.reference.model import Market

COLUMNS = (
    "business_date,transaction_id,isin,seller_cuid,buyer_cuid,par,net_amount,status,trade_date,value_date,"
    "settled_at,settled_par,currency,delivery,mode,ccp,fail_reason,submitter,seller_release,buyer_release,"
    "entered_at,trade_type,seller_account,buyer_account,repo_tag,submitter_internal_account,"
    "acceptor_internal_account"
)


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write_rows(path, header, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def read_market(folder):
    """A folder laid out like the samples."""
    market = Market()
    for path in sorted(folder.glob("trades_*.csv")):
        for row in read_rows(path):
            market.trades.setdefault(date.fromisoformat(row["business_date"]), []).append(row)
    for path in folder.glob("positions*.csv"):
        for row in read_rows(path):
            market.positions[date.fromisoformat(row["business_date"]), row["cuid"], row["isin"]] = row["par"]
    for row in read_rows(folder / "participants.csv"):
        market.participants[row["cuid"]] = row["ledger"], row["name"]
    return market


def write_day(market, day, folder, suffix=""):
    """A day's extract, and its positions if it has any."""
    rows = [[row.get(name, "") for name in COLUMNS.split(",")] for row in market.trades[day]]
    files = [write_rows(folder / f"trades_{day:%Y%m%d}{suffix}.csv", COLUMNS, rows)]
    if held := [(*key, par) for key, par in market.positions.items() if key[0] == day]:
        path = folder / f"positions_{day:%Y%m%d}{suffix}.csv"
        files.append(write_rows(path, "business_date,cuid,isin,par", held))
    return files


def write_reference_data(market, folder):
    tables = {
        "participants": ("cuid,ledger,name", [(cuid, *rest) for cuid, rest in market.participants.items()]),
        "targets": ("date,target_pct", market.targets_pct.items()),
        "published": ("business_date,fail_rate_pct", market.published_pct.items()),
    }
    return [write_rows(folder / f"{name}.csv", *table) for name, table in tables.items() if table[1]]


def write_rules(market, home):
    lines = []
    for start, changes in sorted(market.rules.items()):
        lines += ["[[rules]]", f"from = {start}"]
        lines += [f"{key} = {v if isinstance(v, time) else json.dumps(v)}" for key, v in changes.items()]
    lines.append("[calendar]")
    for key, days in (("open", market.opened), ("closed", market.closed)):
        lines.append(f"{key} = [{', '.join(map(str, sorted(days)))}]")
    home.mkdir(parents=True, exist_ok=True)
    (home / "failfee.toml").write_text("\n".join(lines) + "\n")


def write_inbox(market, home):
    """Put the whole market where `run` finds it with no arguments."""
    write_rules(market, home)
    write_reference_data(market, home / "inbox")
    for day in market.trades:
        write_day(market, day, home / "inbox")
