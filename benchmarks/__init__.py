"""The benchmark: its synthetic days, the scripts that failfee is measured against, and the harness."""
