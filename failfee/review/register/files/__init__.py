"""The files that `breaks --output` writes: a plain table, a workbook to fill in, and queries to send."""
