"""Basis trades on close, under articles 6379 to 6381 of the Bourse de Montréal as of June 2018."""
