"""Fee rows in one shape, whether they come from files or from a home."""
