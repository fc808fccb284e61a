"""Money, outcomes, schemas and errors. Imports nothing else of ours."""
