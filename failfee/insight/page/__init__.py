"""The report page: facts from the ledger, then words, charts and a template."""
