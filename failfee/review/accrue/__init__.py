"""Working out a firm's own fees from its blotter."""
