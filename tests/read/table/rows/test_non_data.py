import pytest

from failfee.read import PARTICIPANTS, read_table
from tests.read.formats.test_typed_formats import TYPED, workbook
from tests.read.forms import CLEAN, HEADER, ROWS, is_the_extract, only_problem, problems, saved, text, trades

HEAD, *LINES = CLEAN.splitlines(keepends=True)

COUNTED = {
    "SQL*Plus": "\n{} rows selected.\n\nElapsed: 00:00:01.20\nSQL> spool off\n",
    "psql": "({} rows)\n\nTime: 1.203 ms\nfails=> \\q\n",
    "sqlcmd": "\n({} rows affected)\n\nCompletion time: 2021-05-25T21:02:11.1234567-04:00\n1> \n",
    "MySQL": "+----+----+\n{} rows in set (0.00 sec)\n\nmysql> exit\nBye\n",
    "Db2": "\n  {} record(s) selected.\n",
    "SAS": "NOTE: 9 records were written to OUT.\nNOTE: There were {} observations read from WORK.F.\n",
    "pandas": "\n[{} rows x 14 columns]\n",
    "Spark": "Time taken: 1.2 seconds, Fetched {} row(s)\n",
    "control total": "TRL,{},124498387.67\n",
    "tagged": "TRAILER,FAILS,20210525,210211,000000{},120000000\n",
    "record type": "99,{},124498387.67\n",
    "packed": "TRL20210525000000{}\n",
    "block": "*****\nRecord count: {}\nTotal par: 1200\nChecksum,9f2c\n** END OF REPORT **\n",
    "keys": "RECORD_COUNT={}\nCONTROL_TOTAL=124498387.67\nEOF\n",
    "end first": "END OF DATA\nNumber of detail records,{}\n",
    "own words": "Bond records in this file: {}\n",
    "French": "{} lignes sélectionnées.\nFin du rapport\n",
}


@pytest.mark.parametrize("tool", COUNTED)
def test_a_trailer_is_accepted_and_its_count_is_checked(tmp_path, tool):
    assert is_the_extract(trades(saved(tmp_path, CLEAN + COUNTED[tool].format(3))))
    assert "but the file has 3" in only_problem(saved(tmp_path, CLEAN + COUNTED[tool].format(4))).message


@pytest.mark.parametrize(
    "footer",
    [
        "Confidential",
        "Generated 2021-05-25 21:02 UTC",
        "If you received this in error, please tell the sender, and delete it.",
        "Errors and omissions excepted.\n© 2021 Example Inc.",
        "Ce rapport est réservé à son destinataire." + "," * 13,
        "Source: CDSX\nPrepared by,jsmith",
        "# exported by job 12",
        "Total par 120000000\nRejected records: 0\nAccount: 12345",
        ",,,,,,Page 1 of 1,,,,,,,",
        "Disconnected from Oracle Database 19c Enterprise Edition Release 19.0.0.0.0 - Production",
    ],
)
def test_a_note_below_the_table_is_accepted(tmp_path, footer):
    assert is_the_extract(trades(saved(tmp_path, f"{CLEAN}\n{footer}\n")))


def test_each_page_may_repeat_its_title_and_its_footer(tmp_path):
    pages = [
        f"\fThe SAS System   21:0{n} May 25, 2021   {n}\n{HEAD}---+---\n{line}Fails desk\nPage {n} of 3\n"
        for n, line in enumerate(LINES, 1)
    ]
    assert is_the_extract(trades(saved(tmp_path, "".join(pages))))


def test_notes_below_a_sheet_are_accepted(tmp_path):
    rows = [*TYPED, [], ["Confidential", None, None, "Page 1"], ["Prepared by", "jsmith"]]
    assert is_the_extract(trades(saved(tmp_path, workbook(a=rows))))


@pytest.mark.parametrize(
    "line",
    [
        "2021-05-25,T10",
        "2021-05-25",
        "FUNDS",
        "9,2021-05-25,T1",
        ",,N,Head office",
        "37.50,C,2021-05-20",
        "...",
        LINES[0].replace(",", " ").strip(),
        "# " + LINES[0].strip(),
        "Grand total,,,,,120000000,,,,,,,,",
        "," * 13 + "Head office",
    ],
)
def test_what_could_be_a_damaged_row_is_refused(tmp_path, line):
    assert {problem.line for problem in problems(saved(tmp_path, f"{CLEAN}{line}\n"))} == {5}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("ORA-01555: snapshot too old", "failure"),
        ("Msg 1205, Level 13, State 51, Line 1", "failure"),
        ("ERROR:  canceling statement due to statement timeout", "failure"),
        ("only showing top 3 rows", "failure"),
        ("Output truncated", "failure"),
        ("All amounts are in thousands.", "what the rows mean"),
        ("Amounts in US dollars", "what the rows mean"),
        ("All times are UTC", "what the rows mean"),
        ("END\nRecord count 0", "counts 0 rows"),
    ],
)
def test_a_note_that_puts_the_rows_in_doubt_is_refused(tmp_path, line, words):
    assert words in only_problem(saved(tmp_path, f"{CLEAN}{line}\n")).message


def test_a_heading_among_the_rows_is_refused(tmp_path):
    problem = only_problem(saved(tmp_path, HEAD + LINES[0] + "Cancelled trades\n" + LINES[1]))
    assert problem.line == 3 and "among the rows" in problem.message


def test_a_footer_may_not_contradict_the_date_in_the_name(tmp_path):
    content = text([row[1:] for row in (HEADER, *ROWS)]) + "Business date: 2021-05-25\n"
    assert is_the_extract(trades(saved(tmp_path, content, "trades_20210525.csv")))
    assert "business date" in only_problem(saved(tmp_path, content, "trades_20210526.csv")).message


def test_a_participant_is_never_taken_for_a_note(tmp_path):
    content = (
        "name,cuid,ledger\nProprietary Trading Inc,PTML,PTM20\nError Free Ltd,END,END20\nConfidential,,\n"
    )
    assert read_table(saved(tmp_path, content), PARTICIPANTS)["cuid"].to_list() == ["PTML", "END"]
    assert only_problem(saved(tmp_path, "name,cuid,ledger\nBig Bank,A,B\nSmall Bank,C\n")).line == 3
