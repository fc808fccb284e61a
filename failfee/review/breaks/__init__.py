"""Breaks, their causes, and the bridge between two totals."""
