"""Why one trade was charged, or was not."""
