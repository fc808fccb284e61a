"""Outcomes, position allocation, the fail rate and its trigger. No files, no clock, no database."""
