"""The fee rate and the fee. No files, no clock, no database."""
