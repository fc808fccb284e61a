"""Finds the header, and decides which column each of its cells names and which day the rows are for."""
