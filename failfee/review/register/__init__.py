"""The register: breaks, sign-offs and claims, kept in a home's store.

model, state         what the register holds, and how it is read from the hash chain and added to
identity             which known break a finding is, and the IDs of new ones
bridges              the bridges of a run, split by ledger and day, and added up again
tracking/            opening and clearing breaks
breaks, export       listing and updating them, and writing the list or a query
workbook, importing  the workbook to fill in, and reading it back
signoff/             the month's sign-off
claims               the claims that were made
"""
