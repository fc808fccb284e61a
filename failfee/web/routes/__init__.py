"""The page's addresses, a file for each part of the page."""
