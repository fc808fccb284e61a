"""Working out days and months, booking them, and revising them."""
