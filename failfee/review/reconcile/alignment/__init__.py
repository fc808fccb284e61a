"""Bringing the two sides to the same ledger, days, point of view and signs."""
