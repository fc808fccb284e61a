"""Which trades CDSX sends to CDCC, under phase 2 of their interface (December 2012)."""
