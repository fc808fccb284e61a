"""The home on disk: the DuckDB ledger and the Parquet archive. All SQL lives here."""
