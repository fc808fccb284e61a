import re
from decimal import Decimal as D

import failfee
from failfee.synthetic import write_participant
from tests.support import ROOT, contents

SAMPLE = ROOT / "data/samples/participant"


def mistakes_in_the_readme():
    table = re.findall(
        r"\| (\S+) \| [^|]+ \| `(\w+)` \| (-?[0-9.]+) \|", (SAMPLE.parent / "README.md").read_text()
    )
    assert len(table) == 6
    return [(trade, kind, D(difference)) for trade, kind, difference in table]


def test_the_sample_is_the_generators_output(tmp_path):
    assert len(write_participant(tmp_path)) == 24
    assert contents(tmp_path) == contents(SAMPLE)


def test_the_blotter_shows_the_six_mistakes_and_the_books_the_senders_three():
    planted = mistakes_in_the_readme()
    for theirs in ("WAL01_202611.csv", "daily"):
        breaks = failfee.reconcile(SAMPLE / theirs, SAMPLE / "blotter.csv").breaks
        assert sorted((b.kind, b.difference) for b in breaks) == sorted(each[1:] for each in planted)
        assert {trade for trade, _, _ in planted[3:]} <= {b.our_reference for b in breaks}
    breaks = failfee.reconcile(SAMPLE / "WAL01_202611.csv", SAMPLE / "books.csv").breaks
    assert [(b.transaction_id, b.kind, b.difference) for b in breaks] == planted[:3]
