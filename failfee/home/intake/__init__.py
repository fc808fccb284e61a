"""Deciding which files count, and for which days."""
