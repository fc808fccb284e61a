"""From rows of text to a checked table: its header, the rows that are not data, and its cells."""
