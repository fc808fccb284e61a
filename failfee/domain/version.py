"""The program version, recorded with every ledger entry."""

__version__ = "1.1.0"
