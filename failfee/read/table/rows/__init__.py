"""Checks the rows below the header, and tells them from the lines that tools put around them."""
