import csv
import gzip
from collections import Counter
from datetime import date

import pytest

from failfee.domain import schemas
from failfee.read import POSITIONS, TRADES, limits, open_tables, read_table
from failfee.read.formats import delimited
from failfee.read.table import cells
from tests.read.forms import (
    CLEAN,
    HEADER,
    ROWS,
    changed,
    is_the_extract,
    many_rows,
    only_problem,
    problems,
    saved,
    text,
    trades,
    zipped,
)

TITLES = "Relevé des opérations\nAs of, 25 May 2021\n\n"
MONEY = changed(net_amount="36,384,062.50")


def in_one_column(content, excels=";"):
    """Return a CSV file as Excel saves it again when its separator is another."""
    rows = [line.split(excels) for line in content.splitlines()]
    width = max(map(len, rows))
    return text([row + [""] * (width - len(row)) for row in rows], excels, "\r\n")


FORMS = {
    "every line in quotes": text([[line] for line in text(MONEY).splitlines()]),
    "one column, with only one line in quotes": in_one_column(text(MONEY)),
    "one column, and a line that spilt over": in_one_column(
        text([[note, *row] for note, row in zip(["note", "a;b", "", "c"], MONEY, strict=True)])
    ),
    "one column of semicolons, split at its decimal commas": in_one_column(
        text(separator=";").replace(".", ","), ","
    ),
    "every cell kept as text": text([[f'="{cell}"' for cell in row] for row in MONEY]),
    "every cell kept as text, without quoting": "".join(
        ",".join(f'="{cell}"' for cell in row) + "\n" for row in MONEY
    ),
    "clean": CLEAN,
    "UTF-8 with a BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a BOM": CLEAN.encode("utf-16-le"),
    "big-endian UTF-16": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": text(end="\r\n"),
    "CR": text(end="\r"),
    "doubled CR": text(end="\r\r\n"),
    "no last line end": CLEAN.rstrip("\n"),
    "DOS end of file": CLEAN + "\x1a",
    "semicolons": text(separator=";"),
    "tabs": text(separator="\t"),
    "pipes": text(separator="|"),
    "sep= line": "sep=;\r\n" + text(separator=";", end="\r\n"),
    "sep= line with another separator": "sep=~\n" + text(separator="~"),
    "all quoted": text(quoting=csv.QUOTE_ALL, end="\r\n"),
    "spaces around quotes": text(quoting=csv.QUOTE_ALL).replace('","', '" , "'),
    "titles": TITLES + CLEAN,
    "titles with commas over semicolons": TITLES + text(separator=";"),
    "a title with an open quote": '"Daily extract\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n" + "," * 13 + "\n"),
    "empty columns": text([["", *row[:3], "", *row[3:], "", ""] for row in (HEADER, *ROWS)]),
    "a separator after every row": text([HEADER, *([*row, ""] for row in ROWS)]),
    "a separator after the header": text([[*HEADER, ""], *ROWS]),
    "extra columns": text([["note", *HEADER], *(['5" tall,\nand more', *row] for row in ROWS)]),
    "a quote inside a bare field": "".join(f'note 5",{line}\n' for line in CLEAN.splitlines()),
    "columns reversed": text([row[::-1] for row in (HEADER, *ROWS)]),
    "headers in any case": text([[f" {name.replace('_', ' ').title()} " for name in HEADER], *ROWS]),
    "headers run together": text([[name.replace("_", "").upper() for name in HEADER], *ROWS]),
    "padded cells": text([HEADER, *([f" {cell}\u00a0 " for cell in row] for row in ROWS)]),
    "lower case codes": changed(isin="ca135087k940", seller_cuid="ptml", status="s", ccp="y"),
    "spelled-out codes": changed(status="Settled", ccp="Yes"),
    "French codes": changed(status="RÉGLÉE", ccp="oui"),
    "accents as a Mac writes them": CLEAN.replace("é", "e\u0301"),
    "a database's NULL": changed(settled_par="NULL"),
    "an ID kept as text": CLEAN.replace("054926", '="054926"'),
    "a rule under the header": text([HEADER, ["-----"] * 14, *ROWS]),
    "a header on every page": text([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
    "trailer": CLEAN + "Trailer record count 3\n",
    "trailer padded by Excel": CLEAN + "Trailer record count 3" + "," * 13 + "\n",
    "trailer in cells": CLEAN + "TRAILER,000003\n",
    "trailer of a database": CLEAN + "\n(3 rows affected)\n",
    "trailer in French": CLEAN + "Nombre d'enregistrements : 3",
    "two files joined": text([HEADER, ROWS[0], ["TRL", "1"], HEADER, *ROWS[1:], ["TRL", "2"]]),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "zip": zipped(**{"a/trades.csv": CLEAN, "README.txt": "Sent daily.", "__MACOSX/._trades.csv": "x,y"}),
    "a day in two members": zipped(a=text([HEADER, ROWS[0]]), b=text([HEADER, *ROWS[1:]])),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_as_the_clean_one(tmp_path, form):
    assert is_the_extract(trades(saved(tmp_path, FORMS[form])))


@pytest.mark.parametrize(
    "form", ["CRLF", "CR", "UTF-16", "Windows-1252", "extra columns", "two files joined"]
)
def test_where_blocks_are_cut_changes_nothing(tmp_path, monkeypatch, form):
    path = saved(tmp_path, FORMS[form])
    lines = trades(path)["line"].to_list()
    for size in (7, 400):
        monkeypatch.setattr(limits, "BLOCK_BYTES", size)
        monkeypatch.setattr(limits, "BATCH_CELLS", 20)
        assert is_the_extract(rows := trades(path)) and rows["line"].to_list() == lines


def test_a_damaged_row_in_one_column_is_refused(tmp_path):
    content = FORMS["every line in quotes"].replace("PTML,TATI,37", "PTML,37")
    assert only_problem(saved(tmp_path, content)).line == 3


def test_frames_are_those_of_the_domain():
    assert TRADES.schema == schemas.TRADES
    assert POSITIONS.schema == schemas.POSITIONS


def test_absent_columns_take_their_defaults(tmp_path):
    row = read_table(saved(tmp_path, [HEADER[:10], ROWS[0][:10]]), TRADES).row(0)
    assert row[10:] == (
        None,
        0,
        "CAD",
        "DVP",
        "TFT",
        None,
        None,
        "S",
        "Y",
        "Y",
        None,
        "C",
        "GA",
        "GA",
        None,
        None,
        None,
        2,
    )


def test_lines_count_titles_blanks_and_line_breaks_in_cells(tmp_path):
    content = TITLES + FORMS["extra columns"].replace(",N,Trésorerie\n", ",N,Trésorerie\n\n")
    assert trades(saved(tmp_path, content))["line"].to_list() == [5, 8, 10]
    assert only_problem(saved(tmp_path, content.replace(",DK,", ",X,"))).line == 10


@pytest.mark.parametrize("options", [{}, {"end": "\r\n"}, {"quoting": csv.QUOTE_ALL}])
def test_clean_csv_takes_the_fast_path(tmp_path, monkeypatch, options):
    singly = []
    rule = cells._value
    monkeypatch.setattr(cells, "_value", lambda *given: singly.append(given[-1]) or rule(*given))
    monkeypatch.setattr(delimited.Delimited, "_irregular", None)
    assert trades(saved(tmp_path, text(many_rows(900), **options))).height == 900
    assert "PTML" in singly and len(singly) < 50 and "T1" not in singly


def test_a_large_file_is_checked_to_its_last_row(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 1_300_000)
    rows = many_rows(36_000)
    rows[15_000][7], rows[35_999][7] = "pending", "X"
    (table,) = open_tables(saved(tmp_path, rows))
    counts = Counter()
    with pytest.raises(Exception, match="line 36000, column status"):
        for batch in table.batches():
            counts.update(batch.select("status", "ccp").rows())
    assert counts == {("C", "N"): 12_000, ("S", "Y"): 11_999, ("DK", None): 11_999, ("P", None): 1}


def test_the_encoding_is_settled_by_the_first_accent_wherever_it_is(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 100)
    rows = trades(saved(tmp_path, text([HEADER, *ROWS[::-1]]).encode("cp1252")))
    assert rows["submitter_internal_account"][2] == "Trésorerie"


@pytest.mark.parametrize("encoding", ["cp850", "mac-roman"])
def test_another_code_page_needs_the_setting(tmp_path, encoding):
    path = saved(tmp_path, CLEAN.encode(encoding))
    problem = only_problem(path)
    assert problem.line == 2 and "set encoding" in problem.message
    assert is_the_extract(trades(path, encoding=encoding))


def test_another_script_is_not_taken_for_accents(tmp_path):
    assert (
        "set encoding"
        in only_problem(saved(tmp_path, CLEAN.replace("Trésorerie", "Казна").encode("cp1251"))).message
    )


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_header_may_be_wrapped_over_several_lines(tmp_path, end):
    wrapped = CLEAN.replace("business_date", '"Business\nDate"').replace("net_amount", '"Net\nAmount"')
    rows = trades(saved(tmp_path, wrapped.replace("\r\n", "\n").replace("\n", end)))
    assert is_the_extract(rows) and rows["line"].to_list() == [4, 5, 6]


def test_accounts_that_hardly_repeat_are_read_too(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 1000)
    monkeypatch.setattr("failfee.read.values.cell_type._MANY_ROWS", 3)
    monkeypatch.setattr("failfee.read.table.cells._BULK_ROWS", 1)
    accounts = [f"GA {n}" if n % 5 else "" for n in range(30)]
    rows = [
        [*row, account] for row, account in zip(many_rows(30), ["seller_account", *accounts], strict=True)
    ]
    assert trades(saved(tmp_path, rows))["seller_account"].to_list() == [name or "GA" for name in accounts]


def test_a_mainframes_code_page_is_read_by_the_setting(tmp_path):
    assert is_the_extract(trades(saved(tmp_path, CLEAN.encode("cp037")), encoding="cp037"))


@pytest.mark.parametrize("encoding", ["cp850", "cp037", "utf-16"])
def test_the_encoding_setting_leaves_utf8_files_alone(tmp_path, encoding):
    assert is_the_extract(trades(saved(tmp_path, CLEAN), encoding=encoding))


@pytest.mark.parametrize("block_bytes", [100, 10_000])
def test_mixed_encodings_are_refused(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(limits, "BLOCK_BYTES", block_bytes)
    (problem,) = problems(saved(tmp_path, CLEAN.encode().replace(b"NULL", b"Pr\xeats")))
    assert problem.line == 3 and "0xEA" in problem.message


def test_rows_without_a_date_take_the_one_given_or_in_the_name(tmp_path):
    content = text([row[1:] for row in (HEADER, *ROWS)])
    assert is_the_extract(trades(saved(tmp_path, content, "trades_20210525.csv")))
    assert is_the_extract(trades(saved(tmp_path, zipped(trades=content), "2021-05-25.zip")))
    (table,) = open_tables(tmp_path / "trades_20210525.csv", business_date=date(2021, 5, 26))
    assert next(table.batches())["business_date"][0] == date(2021, 5, 26) and table.used_default_date
    assert "--date" in only_problem(saved(tmp_path, content)).message


def test_a_rows_own_date_beats_the_name(tmp_path):
    (table,) = open_tables(saved(tmp_path, CLEAN + ",,," * 4 + ",\n", "trades_20210526.csv"))
    assert is_the_extract(*table.batches()) and not table.used_default_date


def test_a_header_alone_is_an_empty_day_if_its_date_is_known(tmp_path):
    (table,) = open_tables(saved(tmp_path, [HEADER], "trades_20210525.csv"))
    assert list(table.batches()) == [] and table.default_date == date(2021, 5, 25)
    assert "which day" in only_problem(saved(tmp_path, [HEADER])).message
