"""The register: breaks, sign-offs and claims, kept in a home's store.

model, state         what the register holds, and how it is read from the hash chain and added to
identity             which known break a finding is, and the IDs of new ones
bridges              the bridges of a run, split by ledger and day, and added up again
tracking/            opening and clearing breaks
breaks, listing      listing them with their ages, and updating them
files/, importing    writing them as a table, a workbook or queries, and reading the workbook back
signoff/             the month's sign-off
claims               the claims that were made
"""
