"""How tools word the lines that they put around a table. Each pattern is for text without accents or case."""

import re

_COUNT = r"([0-9]{1,3}(?:[, ][0-9]{3})+|[0-9]{1,18})"
_THINGS = (
    r"(?:(?:rec|record|row|line|trade|transaction|position|observation|enregistrement|ligne)(?:s|\(s\))?)"
)
_DONE = (
    r"(?:selected|affected|exported|extracted|written|returned|fetched|retrieved|(?:selectionn|export)ee?s?)"
)
_LABEL = (
    r"(?:trailer|trlr?|footer|eof|end of (?:file|report)|count"
    r"|records|rows|lines|trades|transactions|enregistrements|lignes)"
)
_WORD = rf"(?:(?:{_LABEL}|{_THINGS}|{_DONE}|total|number|num|no|of|detail|data|nombre|nb|de|d)[\W_]*)"
_COUNTS = (
    rf"\W*{_WORD}{{0,4}}{_LABEL}[\W_]*{_WORD}{{0,4}}(?<=[\W_]){_COUNT}(?: {_THINGS})?\W*",
    rf"\W*(?:total\W+)?{_COUNT} {_THINGS}(?: {_DONE})?(?: in set.*| x \d+ columns| in [\d.]+ ?\w+)?\W*",
    r"total\W+([0-9]{1,4})",  # A larger total is likelier to be a sum.
    r"(?:t |trl|trailer|copy )(?:20\d{6}(?=0))?" + _COUNT,
    r"t(0\d{5,8})",
)
_END = r"\W*(?:trailer|trl|eof|end|fin|end of (?:the )?\w+|fin (?:du|des?) \w+)\W*"
_NO_ROWS = r"no rows selected\.?|empty set.*|aucune ligne selectionnee\.?"
_TAGGED = r"\W*(?:trailer|trlr?|tlr|footer|ftr|eof|end|t|z+|9{1,3})[\s:]+(.*\d.*)"
_DATE = r"\b20\d\d[-/]?[01]\d[-/]?[0-3]\d(?:\d{6})?\b"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?"
_PAGE = r"\b(?:page|pg|p)\.?\s*(?:no\.?|#|:)?\s*\d+(?:\s*(?:of|de|sur|/)\s*\d+)?\b"
_MENTIONED_COUNT = (
    rf"(?<![\d.:-]){_COUNT} {_THINGS}(?!\w| per)|(?:(?<![a-z])(?:{_LABEL}|{_THINGS}_?(?:count|cnt))"
    rf"(?:(?: [a-z]+){{1,3}} ?[:=])?|^total)[\s:=]+{_COUNT}(?![\d:/-]|[.,]\d)"
)
_OTHER_FIGURE = r"\b(?:amount|par|sum|value|hash|montant|reject|skip|discard)"

RULE = r"[\s\-=_+*~#|:─-╿\x1a\ufeff]*"
TOOL_LINE = re.compile(
    rf"\W*(?:{_PAGE}|- \d+ -|\(?(?:continued|suite)(?: [a-z ]*page[a-z ]*)?)\W*|- \d+ -"
    r"|(?:sql|mysql|sqlite|hive|\d+)>.*|[\w-]+=[>#](?: .*)?|go|bye|commit|spool off;?|(?:exit|quit);?"
    r"|(?:elapsed|time|completion time|time taken):.*|(?:real|cpu) time .*"
)
"""A page number, a prompt or a timing."""
BOILERPLATE = re.compile(
    rf"{_PAGE}|confidenti|copyright|©|all rights|tous droits|proprietary|disclaimer"
    r"|internal use|usage interne"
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
)
"""A tool says that it stopped before the last row."""
SCALED = re.compile(r"\b(?:in|en) (?:\W?000s?|thousands|millions|milliers|cents)\b")
IN_USD = re.compile(r"\b(?:in|en|currency|devise)\W+(?:usd|us dollars|us\$|dollars americains)")
IN_UTC = re.compile(r"\b(?:times|timestamps|heures|time ?zone|fuseau)\b.*\b(?:utc|gmt)\b")
BUSINESS_DATE = re.compile(r"business[ _]?da(?:te|y)|\bas[ _]?(?:of|at)\b|date d.affaires|jour ouvrable")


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


def same_on_each_page(text: str) -> str:
    """Take the page number and the time out of a title."""
    return " ".join(re.sub(rf"{_PAGE}|{_CLOCK}|\s\s\d{{1,4}}$", " ", text).split())


def _number(digits: str) -> int:
    return int(re.sub("[, ]", "", digits))
