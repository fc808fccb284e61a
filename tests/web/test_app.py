import re
import threading
from pathlib import Path
from string import Formatter

import pytest

from failfee.documents.language import phrases
from failfee.read.layouts.registry import all_kinds, mappable_columns
from failfee.review.breaks.model import CAUSES
from failfee.review.register import claims
from failfee.review.register.model import STATUSES
from failfee.web.jobs import Job
from failfee.web.uploads import KINDS
from failfee.web.wording import WORDS, Wording
from tests.web.page import text

TABS = ("/", "/register", "/signoff", "/documents", "/nightly", "/nightly/trade?id=T1")


@pytest.mark.parametrize("lang", ["en", "fr"])
def test_every_tab_opens_on_an_empty_home_and_creates_nothing(page, lang):
    for address in TABS:
        assert f'<html lang="{lang}-CA">' in page.get(address, headers={"Accept-Language": f"{lang}-CA"}).text
    assert not Path("home").exists()


def test_the_chosen_language_is_remembered_and_writes_the_figures(page):
    page.get("/?lang=fr")
    assert "Écart net −25,00 $ CAD" in text(page.drop_month())


def test_each_phrase_has_both_languages_with_the_same_blanks():
    for key, phrase in phrases(WORDS).items():
        english, french = (
            {name for _, name, _, _ in Formatter().parse(phrase[code]) if name} for code in ("en", "fr")
        )
        assert english == french, key


def test_every_phrase_that_is_used_exists():
    files = [path for pattern in ("*.py", "*.html") for path in WORDS.parent.rglob(pattern)]
    source = "".join(path.read_text(encoding="utf-8") for path in files)
    keys = set(re.findall(r"""\b(?:say|step)\(['"](\w+)['"](?! ~)""", source))
    assert len(keys) > 150
    mapped = {name for names in KINDS.values() for name in names} - {"cds"}
    keys |= {
        f"column_{each.name}"
        for kind in all_kinds()
        if kind.name in mapped
        for each in mappable_columns(kind)
    }
    keys |= {f"kind_{each}" for each in CAUSES} | {f"choice_{each}" for each in STATUSES}
    keys |= {f"claim_is_{each}" for each in claims.STATUSES} | {f"use_{each}" for each in KINDS}
    assert sorted(key for key in keys if not Wording("fr").knows(key)) == []


def test_long_work_shows_its_progress_and_takes_no_other_change(page):
    begun, go_on = threading.Event(), threading.Event()

    def work(job):
        job.step("doing_read", 1, 4, name="large.csv")
        begun.set()
        go_on.wait()

    job = page.workspace.job = Job(work, "/documents")
    begun.wait()
    assert "Reading large.csv Step 2 of 4" in text(page.get("/register"))
    assert page.send("/files/clear").status_code == 409
    go_on.set()
    job.wait(None)
    assert page.get("/working").request.path == "/documents"


def test_a_fault_in_some_work_is_said_once_and_the_page_goes_on(page):
    page.workspace.job = Job(lambda job: 1 // 0, "/")
    assert "unexpected ZeroDivisionError" in text(page.get("/working"))
    assert "unexpected" not in text(page.get("/"))
