"""Checking a fee file by itself."""
