"""Workbooks. fastexcel reads the cells, and a scan for each format finds what it does not tell."""
