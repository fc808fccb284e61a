"""The rules for one cell: text, amounts, dates and times."""
