"""Reading a report page back, as its reader would."""

import re
from html import unescape
from pathlib import Path


def words(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", "", html)).replace("\u00a0", " ").split())


def bare(figure):
    """An English figure as a plain file has it."""
    return re.sub(r"[$,%]| bp$|^dynamic |^—$", "", figure).replace("−", "-")


class Page:
    def __init__(self, path):
        self.html = Path(str(path).strip()).read_text(encoding="utf-8")
        self.text = words(re.sub(r"<style.*?</style>", "", self.html, flags=re.DOTALL))

    def rows(self, table):
        body = re.search(rf'<table id="{table}".*?<tbody>(.*?)</tbody>', self.html, re.DOTALL)[1]
        rows = re.findall(r"<tr.*?</tr>", body, re.DOTALL)
        return [[words(cell) for cell in re.findall(r"<t[hd].*?</t[hd]>", row, re.DOTALL)] for row in rows]

    def card(self, name):
        return words(re.search(rf'id="{name}">(.*?)</div>', self.html, re.DOTALL)[1])
