"""How tools word the lines that they put around a table. Each pattern is for text without accents or case."""

import re

_COUNT = r"([0-9]{1,3}(?:[, ][0-9]{3})+|[0-9]{1,18})"
_THINGS = (
    r"(?:(?:(?:data)?record|rec|row|line|trade|transaction|position|observation|fail|item|operation"
    r"|enregistrement|ligne)(?:s|\(s\))?)"
)
_DONE = (
    r"(?:selected|affected|exported|extracted|written|returned|fetched|retrieved|found"
    r"|(?:selectionn|export|affect)ee?s?)"
)
_LABEL = (
    r"(?:trailer|trlr?|footer|eof|end of (?:file|report)|count"
    r"|(?:data)?records|rows|lines|trades|transactions|fails|operations|enregistrements|lignes)"
)
_WORD = rf"(?:(?:{_LABEL}|{_THINGS}|{_DONE}|total|number|num|no|of|detail|data|nombre|nb|de|d)[\W_]*)"
_COUNTS = (
    rf"\W*{_WORD}{{0,4}}{_LABEL}[\W_]*{_WORD}{{0,4}}(?<=[\W_]){_COUNT}(?: {_THINGS})?\W*",
    rf"\W*(?:total\W+)?{_COUNT} {_THINGS}(?: {_DONE})?(?: in set.*| x \d+ columns| in [\d.]+ ?\w+)?\W*",
    r"(?:grand )?total\W+([0-9]{1,4})",  # A larger total is likelier to be a sum.
    r"(?:t |trl|trailer|copy )(?:20\d{6}(?=0))?" + _COUNT,
    r"t(0\d{5,17})",
)
_END = r"\W*(?:trailer|trl|eof|end|fin|end of (?:the )?\w+|fin (?:du|des?) \w+)\W*"
_NO_ROWS = r"no rows selected\.?|empty set.*|aucune ligne selectionnee\.?"
_TAGGED = r"\W*(?:trailer|trlr?|tlr|footer|ftr|eof|end|t|z+|9+)[\s:]+(.*\d.*)"
_DATE = r"\b20\d\d[-/]?[01]\d[-/]?[0-3]\d(?:\d{6})?\b"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?"
_PAGE = r"\b(?:page|pg|p)\.?\s*(?:no\.?|#|:)?\s*\d+(?:\s*(?:of|de|sur|/)\s*\d+)?\b"
_MENTIONED_COUNT = (
    rf"(?<![\d.:-]){_COUNT} {_THINGS}(?!\w| per)|(?:(?<![a-z])(?:{_LABEL}|{_THINGS}_?(?:count|cnt))"
    rf"(?:(?: [a-z]+){{1,3}} ?[:=])?|^total)[\s:=]+{_COUNT}(?![\d:/-]|[.,]\d)"
)
_OTHER_FIGURE = r"\b(?:amount|par|sum|value|hash|montant|reject|skip|discard)"

RULE = r"[\s\-=_+*/~#|:─-╿\x1a\ufeff]*"
TOOL_LINE = re.compile(
    rf"\W*(?:{_PAGE}|- \d+ -|\(?(?:continued|suite)(?: [a-z ]*page[a-z ]*)?)\W*|- \d+ -"
    r"|(?:sql|mysql|sqlite|hive|\d+)>.*|[\w-]+=[>#](?: .*)?|go|(?:good)?bye!?|done\.?"
    r"|commit|spool off;?|(?:exit|quit);?"
    r"|(?:elapsed|time|completion time|time taken):.*|(?:real|cpu) time .*"
)
"""A page number, a prompt or a timing."""
BOILERPLATE = re.compile(
    rf"{_PAGE}|confidenti|copyright|©|all rights|tous droits|proprietary|disclaimer"
    r"|internal use|usage interne|^e\W*&\W*o\W*e\W*$|\b(?:generated|printed) by\b"
    r"|^\W*(?:report )?(?:generated|printed|produced|exported|run (?:date|time|by)|genere|imprime|produit)"
)
"""What may stand at the foot of every page."""
FOOTER_LABEL = re.compile(r"\W*(?:source|user|checksum|hash|md5|sha\d*|sum|notes?)\W*|[a-z]{3,}\s?[:=].*")
FAILURE = re.compile(
    r"^\W*(?:error|erreur|fatal|traceback|exception|killed|abort)(?!\w*(?: count)?\W+0$|s and|s et|s &)"
    r"|\b(?:ora|sp2|tns)-\d{4}|^msg \d+|\bsql\d+n\b|\berror ?[:\d(]|abend"
    r"|truncated|tronque|timed? ?out"
    r"|(?:was|been|query|job|export|extract|report|connection) (?:cancell?ed|terminated|aborted|failed|lost)"
    r"|(?:is|est) incomplet|partial (?:result|data|extract|file)|only showing|more (?:rows|records)"
    r"|(?:first|top) [\d,]+ (?:row|rec)|limit (?:reached|exceeded|of)|no space left|lost connection"
    r"|limited to [\d,]+ (?:row|rec)|\bdata (?:may have been |was )?omitted"
)
"""A tool says that it stopped before the last row."""


def trailer(text: str, *, tagged: bool) -> tuple[int, ...] | None:
    """If the line ends the rows, give its numbers, of which one must be their count. An end mark has none.

    `tagged` allows a record such as `TRL,FAILS,7,174757503.90`.
    """
    # A count of 20 million looks like a date, so one is taken out only if a count is left.
    undated = re.sub(rf"{_DATE}[ ,;|]*", "", text, count=1)
    for each in [undated, text] if re.search("[0-9]", undated) else [undated]:
        for shape in _COUNTS:
            if match := re.fullmatch(shape, each):
                return (_number(match[1]),)
    if re.fullmatch(_END, undated):
        return ()
    if re.fullmatch(_NO_ROWS, text):
        return (0,)
    if tagged and (match := re.fullmatch(_TAGGED, text)):
        words = re.split(r"[\s=]+", re.sub(f"{_DATE}|{_CLOCK}", "", match[1]))
        counts = tuple(int(word) for word in words if re.fullmatch(r"[0-9]{1,18}", word))
        # A row that was cut short may start with T or 9 too.
        return counts if counts or re.match(r"\W*[a-y]{3}", text) else None
    return None


def mentioned_counts(text: str) -> list[int]:
    """Find the numbers of rows that a note speaks of, as in `NOTE: There were 7 observations read`."""
    if re.search(_OTHER_FIGURE, text) and not re.search(r"count|\d.*\b(?:total|amount|par|sum|hash)", text):
        return []
    return [_number(before or after) for before, after in re.findall(_MENTIONED_COUNT, text)]


def count_in_title(text: str) -> int | None:
    """Return the number of rows that a title states. `May 2021 trades` states none."""
    shape = (
        rf"{_THINGS}[ _]?(?:count|cnt)\W+{_COUNT}|\b(?:records|rows) ?[:=] ?{_COUNT}|{_COUNT} rows {_DONE}"
    )
    match = re.search(rf"(?:{shape})(?![\d/:-])", text)
    return _number(match[match.lastindex or 0]) if match else None


def promises_more(text: str) -> bool | None:
    """Tell whether a line such as `Page 1 of 2` or `Rows 1-50 of 120` says that more follows.

    Return None if it says neither that nor that it is the last.
    """
    if match := re.search(
        r"(?:\bpage |\b(?:showing|rows|records) \d+(?: to | ?- ?))(\d{1,9}) ?(?:of|de|sur|/) ?(\d{1,9})", text
    ):
        return int(match[1]) < int(match[2])
    return True if "continued on" in text else None


def same_on_each_page(text: str) -> str:
    """Take the page number and the time out of a title."""
    return " ".join(re.sub(rf"{_PAGE}|{_CLOCK}|\s\s\d{{1,4}}$", " ", text).split())


def _number(digits: str) -> int:
    return int(re.sub("[, ]", "", digits))
