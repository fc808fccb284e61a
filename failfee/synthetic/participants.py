"""The market's participants. All are invented."""

from typing import NamedTuple


class Participant(NamedTuple):
    """One CUID, and the internal accounts that it enters on its side of a trade."""

    cuid: str
    ledger: str
    name: str
    share: int
    """Its weight among buyers and sellers."""
    accounts: tuple[str, ...]
    clears: bool = False
    """Whether it is a member of the central counterparty."""


def _clients(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}-{1001 + 17 * number}" for number in range(count))


_DESKS = ("BONDS-01", "BONDS-02", "REPO-01")
_PUPITRES = ("OBLIG-01", "TRÉSORERIE")

# The CUID is the default of `ccp_cuids`, so that the samples need no rules file.
CCP = Participant("CDCC", "CCP01", "Synthetic Central Counterparty", 0, ("",))

FIRMS = (
    Participant("TBVB", "TBV01", "Third Beaver Bank", 16, _DESKS, clears=True),
    Participant("TBVR", "TBV01", "Third Beaver Bank", 7, ("REPO-01", "REPO-02"), clears=True),
    Participant("HUAR", "HUA10", "Banque du Huard Étonné", 13, _PUPITRES, clears=True),
    Participant("HUAG", "HUA10", "Banque du Huard Étonné", 4, _clients("GARDE", 4)),
    Participant("LMOT", "LMO01", "Lantern Moth Markets Corp.", 12, _DESKS, clears=True),
    Participant("MUSK", "MUS20", "Muskeg, Mitten & Moraine Ltd.", 9, _DESKS, clears=True),
    Participant("TUQE", "TUQ01", "Valeurs mobilières Tuque-à-Pompon inc.", 7, _PUPITRES, clears=True),
    Participant("WALR", "WAL01", "Idle Walrus Custody Co.", 10, _clients("CLIENT", 6)),
    Participant("WALP", "WAL01", "Idle Walrus Custody Co.", 3, ("POOLED-01",)),
    Participant("PCAN", "PCA01", "Paper Canoe Trust Company", 6, _clients("FUND", 5)),
    Participant("MARM", "MAR30", "Fiducie de la Marmotte Pressée", 4, _clients("CPTE", 3)),
    Participant("PTAR", "PTA01", "Sleepy Ptarmigan Securities Inc.", 4, ("004410", "004428")),
    Participant("KETL", "KET01", "Northern Teakettle Pension Fund", 3, ("LDI-01", "CASH-01")),
    Participant("CAIL", "CAI01", "Caisse des Trois-Cailloux", 2, ("",)),
    Participant("TOBO", "TOB01", "Uphill Toboggan Brokers Ltd.", 2, ("",)),
)
