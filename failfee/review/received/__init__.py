"""One ledger's bill, from the files that it was sent or from a home, for the commands that pass it on."""
