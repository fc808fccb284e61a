"""Keeping out/ in line with the store."""
