"""Looking at a home: its status, its history, and whether it is sound."""
