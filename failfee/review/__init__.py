"""Checking, explaining and passing on the fees that a participant is billed. Nothing here changes a home."""
