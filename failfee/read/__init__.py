"""Turns users' files into typed and checked frames. Each package rests on those below it.

    opening     a path -> its tables; says why anything else is passed over or refused
    table       finds the header, and checks the rows below it
    formats     CSV, workbooks, Parquet and Valet JSON, as rows of text
    sources     finds, unpacks and decodes files
    layouts     the columns of each kind of table, and their usual names
    values      the rules for one cell

To read a table of your own, declare it:

    BIDS = Kind(
        "bids",
        [
            Column("bid_id", Identifier()),
            Column("amount", Amount("positive")),                  # amount_cents
            Column("yield_pct", Fixed(3), output="yield_e3"),      # 3.23 is 3230
            Column("role", Choice("PRIMARY", "CUSTOMER"), default="CUSTOMER"),
            Column("received_at", TimeOfDay(), optional=True),
        ],
        key=("bid_id",),
    )
    bids = read_table(path, BIDS)
"""

from failfee.domain.settings import ReadSettings
from failfee.read.fee_files import CdsFile, read_cds, read_cds_tables
from failfee.read.layouts.columns import Column, Kind, RowRule
from failfee.read.layouts.kinds import FAIL_RATES, PARTICIPANTS, POSITIONS, TARGET_RATES, TRADES
from failfee.read.opening import open_tables, read_table
from failfee.read.problems import NotATable, duplicate_problems, problems_csv
from failfee.read.settings import read_settings
from failfee.read.sources.files import list_inputs, spooled
from failfee.read.table.receipt import TableReceipt, compare_with_previous
from failfee.read.table.table import Table
from failfee.read.values.amounts import Amount, Fixed, Whole
from failfee.read.values.dates import Date, date_in_name
from failfee.read.values.text import Choice, Code, Identifier, Isin, Text, YesNo, is_isin, valid_isins
from failfee.read.values.times import TimeOfDay, Timestamp

__all__ = [
    "FAIL_RATES",
    "PARTICIPANTS",
    "POSITIONS",
    "TARGET_RATES",
    "TRADES",
    "Amount",
    "CdsFile",
    "Choice",
    "Code",
    "Column",
    "Date",
    "Fixed",
    "Identifier",
    "Isin",
    "Kind",
    "NotATable",
    "ReadSettings",
    "RowRule",
    "Table",
    "TableReceipt",
    "Text",
    "TimeOfDay",
    "Timestamp",
    "Whole",
    "YesNo",
    "compare_with_previous",
    "date_in_name",
    "duplicate_problems",
    "is_isin",
    "list_inputs",
    "open_tables",
    "problems_csv",
    "read_cds",
    "read_cds_tables",
    "read_settings",
    "read_table",
    "spooled",
    "valid_isins",
]
