"""The rule books around the fee: CDCC routing, auctions, strip margin and basis trades.

Only the command line imports this package, and none of it is public API.
"""
