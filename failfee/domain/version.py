"""The program version, recorded with every ledger entry."""

__version__ = "1.0.0"
