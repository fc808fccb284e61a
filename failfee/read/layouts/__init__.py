"""The columns of each kind of table."""
