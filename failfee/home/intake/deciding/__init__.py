"""Decides which files make up each day."""
