"""Fee files and books of May 2021. A day's fee on $7.3 million at 50 bp is $100.00."""

from pathlib import Path

import failfee
from tests.review import planting

TUESDAY, WEDNESDAY = "2021-05-25", "2021-05-26"
ADJUSTMENT_COLUMNS = (
    "business_date,ledger,name,role,cuid,other_cuid,transaction_id,isin,currency,exchanged,"
    "billed_fee,corrected_fee,adjustment"
)


def charged(trade, dollars=100, **cells):
    """A row that is right in itself, and debits us that many dollars."""
    return planting.row(trade, proceeds=str(73_000 * dollars), **cells)


def daily(day, *rows, folder=".", ledger="PTM20"):
    Path(folder).mkdir(exist_ok=True)
    return planting.write(Path(folder) / f"{ledger}_{day.replace('-', '')}.csv", rows)


def month_end(*rows, month="202105", folder="."):
    return planting.write_month(Path(folder) / f"PTM20_{month}.csv", rows)


def books(*lines, name="books.csv"):
    """Each line is a date, a trade and the dollars that we expect to pay."""
    rows = "".join(f"{day},{trade},-{dollars}.00,S,TATI\n" for day, trade, dollars in lines)
    Path(name).write_text("business_date,transaction_id,fee,role,other_cuid\n" + rows)
    return name


def adjustments(*lines):
    """June's adjustments. Each line is a date, a trade, and the dollars billed and owed."""
    rows = "".join(
        f"{day},PTM20,Post Trade Mod Inc,S,PTML,TATI,{trade},CA135087J397,CAD,Y,-{billed}.00,-{owed}.00,"
        f"{billed - owed}.00\n"
        for day, trade, billed, owed in lines
    )
    Path("adjustments").mkdir(exist_ok=True)
    Path("adjustments/PTM20_202106.csv").write_text(f"{ADJUSTMENT_COLUMNS}\n{rows}")
    return "adjustments/PTM20_202106.csv"


def track(theirs, against="books.csv", **options):
    return failfee.reconcile(theirs, against, track=True, **options).tracked


def statuses():
    return {each.id: each.status for each in failfee.breaks(all=True).breaks}


def head():
    return failfee.status().chain_head
