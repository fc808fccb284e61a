"""What follows from a month's bill: invoices for the ledgers, and entries for a general ledger."""
