"""Each file format, read as rows of text."""
