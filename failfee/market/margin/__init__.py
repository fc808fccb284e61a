"""Margin on debt securities under article 7204 of the Bourse de Montréal, as proposed in May 2008."""
