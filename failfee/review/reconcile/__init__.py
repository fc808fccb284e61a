"""Comparing two sets of fees."""
