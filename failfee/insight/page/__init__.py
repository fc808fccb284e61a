"""The report page: facts from the store, then words, charts and a template."""
