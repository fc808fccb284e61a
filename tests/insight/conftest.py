import shutil

import pytest

import failfee
from tests.support import ROOT


@pytest.fixture(scope="session")
def march(tmp_path_factory):
    """The synthetic March of 2020, booked once. No test may change it."""
    inbox = tmp_path_factory.mktemp("march") / "inbox"
    shutil.copytree(ROOT / "data/samples/market-2020", inbox, ignore=shutil.ignore_patterns("trades_202004*"))
    failfee.run(home=inbox.parent)
    return inbox.parent
