"""Passing a ledger's fees on to its clients."""
