"""Claiming fees back from those who failed to deliver to us."""
