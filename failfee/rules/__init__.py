"""Dated parameters, the calendar and target rates."""
