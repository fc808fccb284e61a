"""The layout of each document: from plain data to a `Document`."""
