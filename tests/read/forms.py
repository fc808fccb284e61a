"""A synthetic extract, and ways to save it."""

import csv
import io
import zipfile
from datetime import UTC, date, datetime

import polars as pl
import pytest

from failfee import InputRefused
from failfee.read import TRADES, Column, Kind, ReadSettings, open_tables, read_table

HEADER = [column.name for column in TRADES.columns[:12]] + ["ccp", "submitter_internal_account"]
DAY = "2021-05-25"
ROWS = [
    line.split(",")
    for line in (
        f"{DAY},054926,CA135087J397,PTML,TATI,33000000,34113437.50,C,2021-05-20,{DAY},,,N,Trésorerie",
        f"{DAY},7650E1,CA135087K940,PTML,TATI,37000000,36384062.50,S,2021-05-03,{DAY},{DAY} 19:30:00,,Y,NULL",
        f"{DAY},NA,CA135087J397,TATI,PTML,50000000,54000887.67,DK,2021-05-20,{DAY},,1000.05,,",
    )
]
EXPECTED = {
    "business_date": [date(2021, 5, 25)] * 3,
    "transaction_id": ["054926", "7650E1", "NA"],
    "isin": ["CA135087J397", "CA135087K940", "CA135087J397"],
    "seller_cuid": ["PTML", "PTML", "TATI"],
    "buyer_cuid": ["TATI", "TATI", "PTML"],
    "par_cents": [33_000_000_00, 37_000_000_00, 50_000_000_00],
    "net_amount_cents": [34_113_437_50, 36_384_062_50, 54_000_887_67],
    "status": ["C", "S", "DK"],
    "trade_date": [date(2021, 5, 20), date(2021, 5, 3), date(2021, 5, 20)],
    "value_date": [date(2021, 5, 25)] * 3,
    "settled_at": [None, datetime(2021, 5, 25, 23, 30, tzinfo=UTC), None],
    "settled_par_cents": [0, 0, 1000_05],
    "currency": ["CAD"] * 3,
    "ccp": ["N", "Y", None],
    "submitter_internal_account": ["Trésorerie", "NULL", None],
}


def text(rows=None, separator=",", end="\n", **options):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=end, **options).writerows(rows or [HEADER, *ROWS])
    return out.getvalue()


CLEAN = text()


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def many_rows(count):
    return [HEADER, *([row[0], f"T{n}", *row[2:]] for n in range(count // 3) for row in ROWS)]


def changed(**cells):
    """The extract, with those cells of its second row (line 3) changed."""
    return [
        HEADER,
        ROWS[0],
        [cells.get(name, cell) for name, cell in zip(HEADER, ROWS[1], strict=True)],
        ROWS[2],
    ]


def saved(folder, content, name="extract.csv"):
    content = text(content) if isinstance(content, list) else content
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def trades(path, **settings):
    tables = open_tables(path, ReadSettings(**settings))
    return pl.concat(rows for table in tables for rows in table.batches())


def is_the_extract(rows):
    assert rows.select(*EXPECTED).to_dict(as_series=False) == EXPECTED
    return True


def problems(path, **settings):
    with pytest.raises(InputRefused) as refused:
        trades(path, **settings)
    return refused.value.problems


def only_problem(path, **settings):
    (problem,) = problems(path, **settings)
    return problem


def column_of(folder, cell_type, cells, **settings):
    """The values of one column that holds those cells."""
    kind = Kind(
        "sample",
        [
            Column("n", TRADES.column("transaction_id").type),
            Column("x", cell_type, optional=True, output="x"),
        ],
    )
    path = saved(folder, [["n", "x"], *([f"row{n}", cell] for n, cell in enumerate(cells))])
    return read_table(path, kind, ReadSettings(**settings))["x"].to_list()


def faults_of(folder, cell_type, cells, **settings):
    """Each refused cell -> what was said of it."""
    with pytest.raises(InputRefused) as refused:
        column_of(folder, cell_type, cells, **settings)
    return {problem.value: problem.message for problem in refused.value.problems}
