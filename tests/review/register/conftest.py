import pytest


@pytest.fixture(autouse=True)
def _own_folder(cli, monkeypatch):
    """Each test works in an empty folder, as the account `ann`."""
    monkeypatch.delenv("SUDO_USER", raising=False)
    monkeypatch.setenv("LOGNAME", "ann")
