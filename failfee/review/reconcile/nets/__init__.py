"""Checking a month's `net.csv`."""
